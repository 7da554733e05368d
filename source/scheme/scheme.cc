#include <kinemesh/scheme/scheme.h>

namespace kinemesh::internal {

const Key<Registry<Scheme>::Entry> scheme_key("Scheme/Type", "fd", Registry<Scheme>::reader(),
                                              "fd for finite differences, fe for finite elements.");

const Key<int> degree_key("Scheme/Degree", "1", readers::integer(1, max_degree),
                          "For fe: the polynomial degree of the elements. In a flow it is the "
                          "velocity's, and 2 by default.");
const EquationDefault taylor_hood_degree("Scheme/Degree", flow_equation, "2");

const Key<std::optional<double>> step_key(
    "Time/Step", "auto", readers::unless("auto", readers::positive_real()),
    "The time step. auto keeps it stable, and its error in proportion to that of the mesh.");
const Key<double> tolerance_key("Time/Tolerance", "1", readers::real(1e-8, 1000),
                                "Scales the error that automatic steps may make, relative to the "
                                "error in space. A quarter of it halves the steps' length.");

} // namespace kinemesh::internal
