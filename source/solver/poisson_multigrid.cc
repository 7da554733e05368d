// Conjugate gradients, preconditioned by one V-cycle of deal.II's matrix-free geometric multigrid.
// Halving stops at the first odd cell count, so the coarsest level may be large; Trilinos ML
// preconditions its solve.

#include "../mapping/reference_grid.h"

#include <kinemesh/base/error.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/settings/registry.h>
#include <kinemesh/solver/poisson.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/diagonal_matrix.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/matrix_free/fe_evaluation.h>
#include <deal.II/matrix_free/matrix_free.h>
#include <deal.II/multigrid/mg_constrained_dofs.h>
#include <deal.II/multigrid/mg_matrix.h>
#include <deal.II/multigrid/mg_smoother.h>
#include <deal.II/multigrid/mg_transfer_matrix_free.h>
#include <deal.II/multigrid/multigrid.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

using namespace dealii;
using LevelVector = LinearAlgebra::distributed::Vector<double>;

constexpr unsigned int max_iterations = 500;

/// The smoother damps the eigenvalues of D^-1 A between 2 / range and 2, their upper bound.
constexpr unsigned int smoother_degree = 3;
constexpr double smoothing_range_per_dimension = 2.5;

/// So tight that the V-cycle is a linear operator, as conjugate gradients need.
constexpr double coarse_tolerance = 1e-10;

void remove_mean(LevelVector &vector) {
  vector.add(-vector.mean_value());
}

/// Calls visit(i, j, w) for each edge of each cell of a level. With Gauss-Lobatto quadrature the
/// stiffness matrix is the sum of the terms w (u_i - u_j) (v_i - v_j).
template <int dim, typename Visit>
void for_each_edge(const DoFHandler<dim> &dofs, unsigned int level, const Visit &visit) {
  std::vector<types::global_dof_index> indices(1U << dim);
  for (const auto &cell : dofs.mg_cell_iterators_on_level(level)) {
    cell->get_mg_dof_indices(indices);
    for (unsigned int d = 0; d < dim; ++d) {
      const double weight =
          cell->measure() / std::pow(cell->extent_in_direction(d), 2) / (1U << (dim - 1));
      for (unsigned int v = 0; v < indices.size(); ++v)
        if ((v >> d & 1U) == 0)
          visit(indices[v], indices[v | 1U << d], weight);
    }
  }
}

/// Minus the Laplacian on one level; the identity in the rows of Dirichlet nodes.
template <int dim>
class LevelOperator : public Subscriptor {
public:
  void initialize(const DoFHandler<dim> &dofs, unsigned int level, const IndexSet &dirichlet) {
    AffineConstraints<double> constraints;
    constraints.add_lines(dirichlet);
    constraints.close();
    typename MatrixFree<dim, double>::AdditionalData data;
    data.tasks_parallel_scheme = MatrixFree<dim, double>::AdditionalData::none;
    data.mg_level = level;
    cells_.reinit(MappingQ<dim>(1), dofs, constraints, QGaussLobatto<1>(2), data);
  }

  void vmult(LevelVector &result, const LevelVector &u) const {
    result = 0;
    FEEvaluation<dim, 1> cell(cells_);
    for (unsigned int batch = 0; batch < cells_.n_cell_batches(); ++batch) {
      cell.reinit(batch);
      cell.read_dof_values(u);
      cell.evaluate(EvaluationFlags::gradients);
      for (unsigned int q = 0; q < cell.n_q_points; ++q)
        cell.submit_gradient(cell.get_gradient(q), q);
      cell.integrate(EvaluationFlags::gradients);
      cell.distribute_local_to_global(result);
    }
    for (const unsigned int i : cells_.get_constrained_dofs())
      result.local_element(i) = u.local_element(i);
  }

  void initialize_dof_vector(LevelVector &vector) const { cells_.initialize_dof_vector(vector); }
  types::global_dof_index m() const { return cells_.get_vector_partitioner()->size(); }

  // The rest of the matrix interface that deal.II's multigrid classes name.
  void Tvmult(LevelVector &result, const LevelVector &u) const { vmult(result, u); }
  [[noreturn]] double el(types::global_dof_index, types::global_dof_index) const {
    throw std::logic_error("a matrix-free operator has no entries");
  }

private:
  MatrixFree<dim, double> cells_;
};

class CoarseSolver : public MGCoarseGridBase<LevelVector> {
public:
  template <int dim>
  CoarseSolver(const DoFHandler<dim> &dofs, const IndexSet &dirichlet)
      : singular_(dirichlet.is_empty()) {
    DynamicSparsityPattern couplings(dofs.n_dofs(0));
    for_each_edge(dofs, 0, [&](auto i, auto j, double) { couplings.add(i, j); });
    couplings.symmetrize();
    pattern_.copy_from(couplings);
    matrix_.reinit(pattern_);
    for_each_edge(dofs, 0, [&](auto i, auto j, double weight) {
      matrix_.add(i, i, weight);
      matrix_.add(j, j, weight);
      if (!dirichlet.is_element(i) && !dirichlet.is_element(j)) {
        matrix_.add(i, j, -weight);
        matrix_.add(j, i, -weight);
      }
    });
    // Tying one node to the ground makes a Neumann matrix definite. For a right-hand side of zero
    // sum the tie carries nothing, so the solution is one of the singular system.
    if (singular_)
      matrix_.add(0, 0, matrix_.diag_element(0));
    TrilinosWrappers::PreconditionAMG::AdditionalData data;
    data.aggregation_threshold = 0.02;
    amg_.initialize(matrix_, data, 0);
    solution_.reinit(matrix_.m());
    load_.reinit(matrix_.m());
  }

  void operator()(unsigned int, LevelVector &solution, const LevelVector &load) const override {
    std::copy(load.begin(), load.end(), load_.begin());
    if (singular_)
      load_.add(-load_.mean_value());
    solution_ = 0;
    ReductionControl control(max_iterations, 0, coarse_tolerance, false, false);
    SolverCG<Vector<double>>(control).solve(matrix_, solution_, load_, amg_);
    std::copy(solution_.begin(), solution_.end(), solution.begin());
    if (singular_)
      remove_mean(solution);
  }

private:
  bool singular_;
  SparsityPattern pattern_;
  SparseMatrix<double> matrix_;
  TrilinosWrappers::PreconditionAMG amg_;
  mutable Vector<double> solution_;
  mutable Vector<double> load_;
};

/// Lengths are scaled so that the cells have unit volume, which frees the solver from units.
double mean_spacing(const PoissonProblem &problem) {
  double volume = 1;
  for (int d = 0; d < problem.block.dimension(); ++d)
    volume *= problem.spacing[d];
  return std::pow(volume, 1.0 / problem.block.dimension());
}

template <int dim>
class MultigridSolver : public PoissonSolver {
public:
  explicit MultigridSolver(const Context &context)
      : problem_(context.problem), tolerance_(context.tolerance), unit_(mean_spacing(problem_)),
        grid_(problem_.block.cells(), {problem_.spacing[0] / unit_, problem_.spacing[1] / unit_,
                                       problem_.spacing[2] / unit_}),
        dofs_(grid_.triangulation), finest_(grid_.triangulation.n_levels() - 1),
        operators_(0, finest_) {
    dofs_.distribute_dofs(element_);
    dofs_.distribute_mg_dofs();
    constrained_.initialize(dofs_);
    std::set<types::boundary_id> dirichlet_walls;
    for (const Wall &wall : walls(dim))
      if (problem_.walls[wall.direction] == PoissonWall::dirichlet)
        dirichlet_walls.insert(wall.number());
    constrained_.make_zero_boundary_constraints(dofs_, dirichlet_walls);

    build_levels();
    number_nodes();
    operators_[finest_].initialize_dof_vector(load_);
    operators_[finest_].initialize_dof_vector(solution_);
  }

  int solve(const Array &f, Array &w) override {
    w = f;
    problem_.remove_mean(w);
    for (std::size_t i = 0; i < nodes_.size(); ++i)
      load_.local_element(i) = -unit_ * unit_ * weights_[i] * w[nodes_[i]];
    if (problem_.is_singular())
      remove_mean(load_); // the rounding error of the mean, which may be all that is left
    const double size = load_.linfty_norm();
    if (size > 0)
      load_ /= size;

    solution_ = 0;
    ReductionControl control(max_iterations, 0, tolerance_, false, false);
    try {
      SolverCG<LevelVector>(control).solve(operators_[finest_], solution_, load_, *this);
    } catch (const SolverControl::NoConvergence &) {
      throw NumericalError(fmt::format("multigrid did not solve the mesh's Poisson problem in {} "
                                       "iterations; try Mesh/Poisson solver = dct",
                                       control.last_step()));
    }

    for (std::size_t i = 0; i < nodes_.size(); ++i)
      w[nodes_[i]] = size * solution_.local_element(i);
    problem_.remove_mean(w);
    return static_cast<int>(control.last_step());
  }

  /// One V-cycle. The finest level is the whole mesh, so its numbering serves the outer solver too.
  void vmult(LevelVector &correction, const LevelVector &residual) const {
    for (unsigned int level = 0; level < finest_; ++level)
      cycle_->defect[level] = 0;
    cycle_->defect[finest_] = residual;
    cycle_->cycle();
    correction = cycle_->solution[finest_];
    if (problem_.is_singular())
      remove_mean(correction);
  }

private:
  using Smoother = PreconditionChebyshev<LevelOperator<dim>, LevelVector>;

  IndexSet dirichlet_dofs(unsigned int level) const {
    return problem_.is_singular() ? IndexSet(dofs_.n_dofs(level))
                                  : constrained_.get_boundary_indices(level);
  }

  void build_levels() {
    MGLevelObject<typename Smoother::AdditionalData> smoothing(0, finest_);
    for (unsigned int level = 0; level <= finest_; ++level) {
      operators_[level].initialize(dofs_, level, dirichlet_dofs(level));
      auto &data = smoothing[level];
      data.degree = smoother_degree;
      data.smoothing_range = smoothing_range_per_dimension * dim;
      data.eig_cg_n_iterations = 0;
      data.max_eigenvalue = 2;
      data.preconditioner = std::make_shared<DiagonalMatrix<LevelVector>>();
      LevelVector &diagonal = data.preconditioner->get_vector();
      operators_[level].initialize_dof_vector(diagonal);
      for_each_edge(dofs_, level, [&](auto i, auto j, double weight) {
        diagonal[i] += weight;
        diagonal[j] += weight;
      });
      for (double &entry : diagonal)
        entry = 1 / entry;
    }
    matrices_.initialize(operators_);
    smoother_.initialize(operators_, smoothing);
    transfer_.initialize_constraints(constrained_);
    transfer_.build(dofs_);
    coarse_solver_ = std::make_unique<CoarseSolver>(dofs_, dirichlet_dofs(0));
    cycle_ = std::make_unique<Multigrid<LevelVector>>(matrices_, *coarse_solver_, transfer_,
                                                      smoother_, smoother_);
    cycle_->defect.resize(0, finest_);
    for (unsigned int level = 0; level <= finest_; ++level)
      operators_[level].initialize_dof_vector(cycle_->defect[level]);
  }

  /// The node and the quadrature weight of each unknown; the weight is zero on Dirichlet walls.
  void number_nodes() {
    nodes_.resize(dofs_.n_dofs());
    weights_.resize(dofs_.n_dofs());
    std::vector<types::global_dof_index> indices(1U << dim);
    for (const auto &cell : dofs_.mg_cell_iterators_on_level(finest_)) {
      cell->get_mg_dof_indices(indices);
      for (const unsigned int v : cell->vertex_indices()) {
        nodes_[indices[v]] = problem_.block.offset(grid_.node_at(cell->vertex(v)));
        weights_[indices[v]] += 1.0 / (1U << dim);
      }
    }
    for (const auto i : dirichlet_dofs(finest_))
      weights_[i] = 0;
  }

  PoissonProblem problem_;
  double tolerance_;
  double unit_;
  ReferenceGrid<dim> grid_;
  FE_Q<dim> element_{1};
  DoFHandler<dim> dofs_;
  unsigned int finest_;
  MGConstrainedDoFs constrained_;
  MGLevelObject<LevelOperator<dim>> operators_;
  mg::Matrix<LevelVector> matrices_;
  mg::SmootherRelaxation<Smoother, LevelVector> smoother_;
  MGTransferMatrixFree<dim, double> transfer_;
  std::unique_ptr<CoarseSolver> coarse_solver_;
  std::unique_ptr<Multigrid<LevelVector>> cycle_;
  std::vector<Offset> nodes_;
  Array weights_;
  LevelVector load_;
  LevelVector solution_;
};

const Registration<PoissonSolver> registration(
    "multigrid",
    "deal.II's matrix-free geometric multigrid, with Trilinos ML on the coarsest level",
    [](const PoissonSolver::Context &context) {
      return with_dimension(context.problem.block.dimension(),
                            [&]<int dim>(Constant<dim>) -> std::unique_ptr<PoissonSolver> {
                              return std::make_unique<MultigridSolver<dim>>(context);
                            });
    });

} // namespace
} // namespace kinemesh::internal
