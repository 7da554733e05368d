#include "linear_system.h"

#include <kinemesh/base/error.h>
#include <kinemesh/base/ranks.h>
#include <kinemesh/solver/gmres.h>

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

void weigh(const Array &weights, const auto &operation, GhostedVector &vector) {
  for (std::size_t k = 0; k < vector.locally_owned_size() && !weights.empty(); ++k)
    vector.local_element(k) = operation(vector.local_element(k), weights[k % weights.size()]);
}

/// W A, or P^-1 W^-1, for a diagonal matrix W that repeats some weights.
template <typename Inner>
struct Weighted {
  enum class Role { matrix, preconditioner };

  void vmult(GhostedVector &result, const GhostedVector &source) const {
    if (weights.empty())
      return inner.vmult(result, source);
    if (role == Role::matrix) {
      inner.vmult(result, source);
      return weigh(weights, std::multiplies(), result);
    }
    GhostedVector plain = source;
    weigh(weights, std::divides(), plain);
    inner.vmult(result, plain);
  }

  const Inner &inner;
  const Array &weights;
  Role role;
};

} // namespace

LinearSystem::Solver::Solver(const Settings &settings, const Equation &equation)
    : in_use(equation.dimension == 1 ? LinearMethod::direct : settings[linear_method_key]),
      may_switch(in_use == LinearMethod::automatic) {
  if (may_switch)
    in_use = equation.is_steady() ? LinearMethod::amg : LinearMethod::ilu;
}

struct LinearSystem::Trilinos {
  trilinos::SparseMatrix matrix;
  std::unique_ptr<trilinos::PreconditionBase> preconditioner;
  dealii::SolverControl control;
  std::optional<trilinos::SolverDirect> factors;
};

const LinearSystem::Indices &LinearSystem::unknowns_at(const Indices &nodes) {
  unknowns_.clear();
  for (const auto node : nodes)
    for (unsigned int k = 0; k < fields_; ++k)
      unknowns_.push_back(fields_ * node + k);
  return unknowns_;
}

template <int dim>
LinearSystem::LinearSystem(const ElementSpace<dim> &space,
                           const std::vector<std::vector<Offset>> &fixed, Solver &solver)
    : solver_(solver), degree_(space.element().degree), fields_(fixed.size()),
      nodes_(space.relevant().n_elements()), trilinos_(std::make_unique<Trilinos>()) {
  const dealii::IndexSet all_fields = dealii::complete_index_set(fields_);
  const dealii::IndexSet owned = space.dofs().locally_owned_dofs().tensor_product(all_fields);
  const dealii::IndexSet relevant = space.relevant().tensor_product(all_fields);
  const MPI_Comm communicator = space.make_vector().get_mpi_communicator();
  residual_.reinit(owned, relevant, communicator);
  correction_.reinit(residual_);

  constraints_.reinit(relevant);
  for (unsigned int k = 0; k < fields_; ++k) {
    for (const auto &line : space.hanging().get_lines()) {
      constraints_.add_line(fields_ * line.index + k);
      for (const auto &[node, weight] : line.entries)
        constraints_.add_entry(fields_ * line.index + k, fields_ * node + k, weight);
    }
    for (const Offset node : fixed[k])
      constraints_.add_line(fields_ * space.block().topology()->labels[node] + k);
  }
  constraints_.close();

  dealii::DynamicSparsityPattern pattern(relevant);
  Indices nodes(space.shapes().size());
  for (const auto &cell : space.cells()) {
    cell->get_dof_indices(nodes);
    constraints_.add_entries_local_to_global(unknowns_at(nodes), pattern, false);
  }
  dealii::SparsityTools::distribute_sparsity_pattern(pattern, owned, communicator, relevant);
  trilinos_->matrix.reinit(owned, owned, pattern, communicator);
}

using FixedNodes = std::vector<std::vector<Offset>>;
template LinearSystem::LinearSystem(const ElementSpace<1> &, const FixedNodes &, Solver &);
template LinearSystem::LinearSystem(const ElementSpace<2> &, const FixedNodes &, Solver &);
template LinearSystem::LinearSystem(const ElementSpace<3> &, const FixedNodes &, Solver &);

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

void LinearSystem::add(const Indices &nodes, const dealii::Vector<double> &residual,
                       const dealii::FullMatrix<double> &matrix) {
  const Indices &indices = unknowns_at(nodes);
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
  using Matrix = Weighted<trilinos::SparseMatrix>;
  using Preconditioner = Weighted<trilinos::PreconditionBase>;
  GhostedVector load = residual_;
  weigh(weights_, std::multiplies(), load);
  return gmres(
      Matrix{trilinos_->matrix, weights_, Matrix::Role::matrix},
      Preconditioner{*trilinos_->preconditioner, weights_, Preconditioner::Role::preconditioner},
      load, correction_, tolerance, limit);
}

int LinearSystem::solve_afresh(double tolerance) {
  if (is_stale_)
    build_preconditioner();
  if (solver_.in_use == LinearMethod::direct) {
    trilinos_->factors->solve(correction_, residual_);
    return 0;
  }

  // Aggregation knows nothing of several fields, so for those ILU has the last word before LU.
  const bool is_first_choice =
      solver_.may_switch && solver_.in_use == LinearMethod::ilu && fields_ == 1;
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

Array LinearSystem::solve(double tolerance, const Array &weights) {
  weights_ = weights;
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
  correction_.update_ghost_values();
  Array fields(fields_ * nodes_);
  for (std::size_t k = 0; k < fields.size(); ++k)
    fields[k % fields_ * nodes_ + k / fields_] = correction_.local_element(k);
  return fields;
}

} // namespace kinemesh::internal::fe_values
