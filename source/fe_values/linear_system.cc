#include "linear_system.h"

#include <kinemesh/base/error.h>
#include <kinemesh/base/ranks.h>
#include <kinemesh/solver/gmres.h>

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparsity_tools.h>
#include <deal.II/lac/trilinos_solver.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>

#include <fmt/format.h>

namespace kinemesh::internal::fe_values {

namespace {

namespace trilinos = dealii::TrilinosWrappers;

/// What a new preconditioner costs, in iterations.
constexpr int preconditioner_price = 8;

const char *name_of(LinearMethod method) {
  return method == LinearMethod::direct ? "direct" : method == LinearMethod::ilu ? "ilu" : "amg";
}

} // namespace

struct LinearSystem::Trilinos {
  trilinos::SparseMatrix matrix;
  std::unique_ptr<trilinos::PreconditionBase> preconditioner;
  dealii::SolverControl control;
  std::optional<trilinos::SolverDirect> factors;
};

template <int dim>
LinearSystem::LinearSystem(const ElementSpace<dim> &space, const std::vector<Offset> &fixed,
                           Solver &solver)
    : solver_(solver), degree_(space.element().degree), constraints_(space.relevant()),
      trilinos_(std::make_unique<Trilinos>()), residual_(space.make_vector()),
      correction_(space.make_vector()) {
  constraints_.merge(space.hanging());
  for (const Offset node : fixed)
    constraints_.add_line(space.block().topology()->labels[node]);
  constraints_.close();

  const dealii::IndexSet &owned = space.dofs().locally_owned_dofs();
  const MPI_Comm communicator = residual_.get_mpi_communicator();
  dealii::DynamicSparsityPattern pattern(space.relevant());
  dealii::DoFTools::make_sparsity_pattern(space.dofs(), pattern, constraints_, false);
  dealii::SparsityTools::distribute_sparsity_pattern(pattern, owned, communicator,
                                                     space.relevant());
  trilinos_->matrix.reinit(owned, owned, pattern, communicator);
}

template LinearSystem::LinearSystem(const ElementSpace<1> &, const std::vector<Offset> &, Solver &);
template LinearSystem::LinearSystem(const ElementSpace<2> &, const std::vector<Offset> &, Solver &);
template LinearSystem::LinearSystem(const ElementSpace<3> &, const std::vector<Offset> &, Solver &);

LinearSystem::~LinearSystem() = default;

void LinearSystem::clear(Jacobian jacobian) {
  ranks::agree();
  jacobian_ = jacobian;
  residual_ = 0;
  if (wants_matrix()) {
    trilinos_->matrix = 0;
    is_stale_ = true;
  }
}

void LinearSystem::add(const std::vector<dealii::types::global_dof_index> &indices,
                       const dealii::Vector<double> &residual,
                       const dealii::FullMatrix<double> &matrix) {
  constraints_.distribute_local_to_global(residual, indices, residual_);
  if (wants_matrix())
    constraints_.distribute_local_to_global(matrix, indices, trilinos_->matrix);
}

double LinearSystem::finish() {
  ranks::agree();
  residual_.compress(dealii::VectorOperation::add);
  if (wants_matrix())
    trilinos_->matrix.compress(dealii::VectorOperation::add);
  // Checked here, since deal.II's debug build aborts on a norm that is not finite.
  const double square =
      ranks::sum(std::inner_product(residual_.begin(), residual_.end(), residual_.begin(), 0.0));
  return std::sqrt(square);
}

void LinearSystem::build_preconditioner() {
  const trilinos::SparseMatrix &matrix = trilinos_->matrix;
  try {
    if (solver_.in_use == LinearMethod::direct) {
      trilinos_->factors.emplace(trilinos_->control).initialize(matrix);
    } else if (solver_.in_use == LinearMethod::ilu) {
      auto ilu = std::make_unique<trilinos::PreconditionILU>();
      ilu->initialize(matrix);
      trilinos_->preconditioner = std::move(ilu);
    } else {
      auto amg = std::make_unique<trilinos::PreconditionAMG>();
      // Smoothed aggregation breaks down on elements of higher degree; plain aggregation does not.
      auto settings = amg_settings();
      settings.elliptic = degree_ == 1;
      amg->initialize(matrix, settings);
      trilinos_->preconditioner = std::move(amg);
    }
  } catch (const dealii::ExceptionBase &) {
    throw ConvergenceError("the matrix of the implicit equations is singular");
  }
  is_stale_ = false;
}

std::optional<int> LinearSystem::iterate(double tolerance, unsigned int limit) {
  correction_ = 0;
  return gmres(trilinos_->matrix, *trilinos_->preconditioner, residual_, correction_, tolerance,
               limit);
}

int LinearSystem::solve_afresh(double tolerance) {
  if (is_stale_)
    build_preconditioner();
  if (solver_.in_use == LinearMethod::direct) {
    trilinos_->factors->solve(correction_, residual_);
    return 0;
  }

  const bool is_first_choice = solver_.may_switch && solver_.in_use == LinearMethod::ilu;
  if (const auto iterations =
          iterate(tolerance, is_first_choice ? most_ilu_iterations : most_gmres_iterations)) {
    may_reuse_ = true;
    return fresh_iterations_ = *iterations;
  }
  if (!solver_.may_switch)
    throw NumericalError(
        fmt::format("GMRES with {} did not converge in {} iterations; try {} = direct",
                    name_of(solver_.in_use), most_gmres_iterations, linear_method_key.path));
  solver_.in_use = is_first_choice ? LinearMethod::amg : LinearMethod::direct;
  may_reuse_ = false;
  is_stale_ = true;
  return solve_afresh(tolerance);
}

const GhostedVector &LinearSystem::solve(double tolerance) {
  correction_ = 0;
  const double size = residual_.linfty_norm();
  std::optional<int> iterations;
  if (size > 0) {
    residual_ /= size;
    if (is_stale_ && may_reuse_)
      iterations = iterate(tolerance, fresh_iterations_ + preconditioner_price);
    if (!iterations)
      iterations = solve_afresh(tolerance);
    correction_ *= size;
    constraints_.distribute(correction_);
  }
  solver_.statistics.count(name_of(solver_.in_use), iterations.value_or(0));
  return correction_;
}

} // namespace kinemesh::internal::fe_values
