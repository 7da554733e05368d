// Cases with several fields.
#pragma once

#include "support.h"

namespace kinemesh::internal {

/// Keys such as "Source=1" in the subsection of a field.
inline Keys field(const std::string &name, Keys keys) {
  for (std::string &key : keys)
    key.insert(0, "Equation/Field " + name + "/");
  return keys;
}

inline Keys exact(const std::string &name, const std::string &formula) {
  return field(name, {"Exact solution=" + formula, "Source=manufactured"});
}

inline Keys crossed() {
  return Keys{"Equation/Fields=a, b", "Time/End=0.2", "Boundary/Field a/X max=flux: exact",
              "Boundary/Field b/Y max=robin: 2; exact"} +
         exact("a", "2 + sin(3*x + t) * cos(2*y)") +
         field("a", {"Diffusivity=0.1*b", "Flux=0.3*a*b_x + b/3; 0.3*a*b_y"}) +
         exact("b", "2 + cos(2*x - y + t)") +
         field("b", {"Diffusivity=0.2", "Capacity=1 + a/4", "Velocity=a/3; 1"});
}

inline Keys elliptic() {
  return Keys{"Dimension=1", "Equation/Fields=a, b", "Domain/Coordinates=spherical",
              "Domain/Upper corner=1 + t/2", "Time/End=0.3"} +
         exact("a", "2 + cos(3*x) * exp(-t)") + field("a", {"Diffusivity=1", "Flux=x*b"}) +
         exact("b", "cos(2*x) * (1 + t)") + field("b", {"Diffusivity=a", "Capacity=0"});
}

} // namespace kinemesh::internal
