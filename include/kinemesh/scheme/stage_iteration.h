#pragma once

#include <kinemesh/equation/equation.h>
#include <kinemesh/solver/newton.h>
#include <kinemesh/time/step.h>

namespace kinemesh::internal {

/// How the equations of an implicit stage or a steady state are iterated, whatever holds their
/// matrix: when to linearise anew, how closely to solve, and when to stop.
class StageIteration {
public:
  /// The implicit terms: some stand by themselves, and the others multiply derivatives of u. They
  /// show whether the equations are linear, and whether a matrix serves the next step too.
  struct Terms {
    static Terms all_of(const Component &u);

    /// Without the convection.
    static Terms stiff_of(const Component &u);

    std::vector<Coefficient> alone;
    std::vector<Coefficient> factors;
    bool is_stored_linearly = true; ///< whether the enthalpy is linear in u
  };

  /// Even linear equations take an iteration if their matrix is only approximate. A lasting one is
  /// dear to assemble, so that of the last stage serves while the iteration contracts.
  enum class Matrix { exact, approximate, lasting };

  struct Algebra {
    /// Assembles at u, and returns the Euclidean norm of the residual.
    FunctionRef<double(Jacobian, int iteration)> evaluate;
    /// Solves for a correction, applies that part of it to u, and returns its largest entry.
    FunctionRef<double(double tolerance, double damping)> correct;
  };

  /// The residual reduction that is asked of the linear solver within Newton's method.
  static constexpr double inexact_tolerance = 1e-4;

  explicit StageIteration(const Terms &terms);

  /// From the guess in u. Throws a ConvergenceError.
  void solve(const Step &step, const Block &support, Array &u, const Algebra &algebra,
             Matrix matrix = Matrix::exact);

  void forget_matrix() { held_step_ = 0; }
  void keep(Archive &archive) { archive("held_step", held_step_); }

private:
  bool is_linear_;
  bool jumps_;           ///< whether a factor may, as u varies
  bool is_constant_;     ///< in time
  double held_step_ = 0; ///< whose matrix is held, or zero
};

} // namespace kinemesh::internal
