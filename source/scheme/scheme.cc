#include <kinemesh/scheme/scheme.h>

namespace kinemesh::internal {

const Key<Registry<Scheme>::Entry> scheme_key("Scheme/Type", "fd", Registry<Scheme>::reader(),
                                              "fd for finite differences, fe for finite elements.");

const Key<int> degree_key("Scheme/Degree", "1", readers::integer(1, max_degree),
                          "For fe: the polynomial degree of the elements.");

} // namespace kinemesh::internal
