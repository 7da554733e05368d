#include <kinemesh/measure/warnings.h>

namespace kinemesh::internal {

std::string Warning::kind() const {
  constexpr std::array names = {"out-of-bounds",       "open-balance",          "unresolved-data",
                                "unresolved-solution", "unsettled-order",       "moving-mesh-worse",
                                "schemes-disagree",    "unstable-steady-state", "weak-steady-state",
                                "beyond-table",        "undefined-quantity"};
  return names.at(static_cast<std::size_t>(doubt));
}

} // namespace kinemesh::internal
