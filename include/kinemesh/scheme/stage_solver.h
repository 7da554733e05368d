#pragma once

#include <kinemesh/scheme/stage_iteration.h>
#include <kinemesh/settings/settings.h>
#include <kinemesh/solver/linear_solver.h>
#include <kinemesh/time/operator.h>
#include <kinemesh/time/step.h>

#include <memory>

namespace kinemesh::internal {
class Contents;

/// What a discretisation is asked to assemble at the present iterate.
struct Assembly {
  Array &residual;        ///< in the solution's layout
  SparseMatrix *jacobian; ///< null if it is not needed
  int iteration;
};

/// The equations of an implicit stage or a steady state, on the mesh of that stage.
class StageEquations {
public:
  virtual ~StageEquations() = default;
  virtual void assemble(const Stage &stage, Array &u, const Assembly &assembly) = 0;

  /// If the nodes hold an enthalpy that is not linear in u, Newton's method steps in that.
  virtual const Contents *contents() { return nullptr; }
};

/// Solves the equations of an implicit stage or a steady state for one unknown. The values at
/// Dirichlet nodes are left as they are.
class StageSolver {
public:
  struct Layout {
    Block cells;
    Block support; ///< of the solution
    int degree;
    std::vector<Offset> fixed; ///< its Dirichlet nodes
  };

  using Terms = StageIteration::Terms;
  using Matrix = StageIteration::Matrix;

  StageSolver(const Settings &settings, Layout layout, const Terms &terms);

  /// From now on, precondition with geometric multigrid over these levels.
  void use_levels(const std::vector<CoarseLevel> &levels);

  /// From the guess in u. Throws a ConvergenceError.
  void solve(const Step &step, const Stage &stage, StageEquations &equations, Array &u,
             Matrix matrix = Matrix::exact);

  /// For equations that have changed by more than the step.
  void forget_matrix() { iteration_.forget_matrix(); }

  const SolverStatistics &statistics() const { return statistics_; }
  void keep(Archive &archive);

private:
  using Assemble = FunctionRef<void(const Assembly &)>;

  /// Many runs never need it, so it is made at its first use.
  struct System {
    explicit System(const Layout &layout);

    SparseMatrix jacobian;
    std::vector<Offset> fixed; ///< in the matrix's numbering
    std::unique_ptr<LinearSolver> solver;
    Array residual;
    Array load;
    Array correction;
    bool is_new = false; ///< whether the solver has yet to see the matrix
  };

  System &system();

  /// Assembles, and returns the Euclidean norm of the residual.
  double evaluate(Assemble assemble, Jacobian jacobian, int iteration);

  /// Applies one correction, and returns its largest entry.
  double correct(Array &u, double tolerance, double damping);
  void balance();

  LinearMethod method_;
  Layout layout_;
  bool floats_; ///< no rank has a Dirichlet node, and there is no reaction
  bool is_stored_linearly_;
  StageIteration iteration_;
  bool has_levels_ = false;
  std::optional<System> system_;
  SolverStatistics statistics_;
};
} // namespace kinemesh::internal
