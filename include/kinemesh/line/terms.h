#pragma once

#include <kinemesh/equation/equation.h>
#include <kinemesh/equation/line_function.h>

namespace kinemesh::internal {

/// A problem in one dimension as u_t + F_x = (D u_x)_x + S. The velocity term b u_x has been split
/// into (b u)_x, which is part of F, and -b_x u, which is part of S.
struct LineTerms {
  struct End {
    BoundaryKind kind;
    int outward;
    LineFunction data;
  };

  explicit LineTerms(const Equation &equation);

  /// F - D u_x through an end that is at rest and has no Dirichlet data.
  double wall_flux(const End &end, double x, double time, double u) const {
    return flux(x, time, u) - end.outward * diffusivity(x, time, u) * end.data(x, time, u);
  }

  LineFunction flux;
  LineFunction speed; ///< dF/du
  LineFunction diffusivity;
  LineFunction source;
  LineFunction initial;
  std::array<End, 2> ends;
};

} // namespace kinemesh::internal
