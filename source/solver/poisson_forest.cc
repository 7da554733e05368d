// Conjugate gradients, preconditioned by one V-cycle of deal.II's matrix-free geometric multigrid.
// Halving stops at the first odd cell count, so the coarsest level may be large; Trilinos ML
// preconditions its solve. Among several ranks p4est partitions the levels, and a deal.II
// partitioner moves the values between its cells and our blocks.

#include "poisson_solvers.h"
#include "reference_grid.h"

#include <kinemesh/base/error.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/diagonal_matrix.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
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

/// Calls visit(i, j, w) for each edge of each of this rank's cells on a level. With Gauss-Lobatto
/// quadrature the stiffness matrix is the sum of the terms w (u_i - u_j) (v_i - v_j).
template <int dim, typename Visit>
void for_each_edge(const DoFHandler<dim> &dofs, unsigned int level, const Visit &visit) {
  std::vector<types::global_dof_index> indices(1U << dim);
  for (const auto &cell : dofs.mg_cell_iterators_on_level(level)) {
    if (!cell->is_locally_owned_on_level())
      continue;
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
    AffineConstraints<double> constraints(
        DoFTools::extract_locally_relevant_level_dofs(dofs, level));
    constraints.add_lines(dirichlet);
    constraints.close();
    typename MatrixFree<dim, double>::AdditionalData data;
    data.tasks_parallel_scheme = MatrixFree<dim, double>::AdditionalData::none;
    data.mg_level = level;
    cells_.reinit(MappingQ<dim>(1), dofs, constraints, QGaussLobatto<1>(2), data);
  }

  void vmult(LevelVector &result, const LevelVector &u) const {
    result = 0;
    u.update_ghost_values();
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
    result.compress(VectorOperation::add);
    u.zero_out_ghost_values();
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
  CoarseSolver(const DoFHandler<dim> &dofs, const IndexSet &dirichlet, bool singular)
      : singular_(singular) {
    const IndexSet &owned = dofs.locally_owned_mg_dofs(0);
    TrilinosWrappers::SparsityPattern pattern(owned, dofs.get_communicator());
    for_each_edge(dofs, 0, [&](auto i, auto j, double) {
      for (const auto row : {i, j}) {
        pattern.add(row, i);
        pattern.add(row, j);
      }
    });
    pattern.compress();
    matrix_.reinit(pattern);
    for_each_edge(dofs, 0, [&](auto i, auto j, double weight) {
      // Tying one node to the ground makes a Neumann matrix definite. For a right-hand side of zero
      // sum the tie carries nothing, so the solution is one of the singular system.
      for (const auto row : {i, j})
        matrix_.add(row, row, singular_ && row == 0 ? 2 * weight : weight);
      if (!dirichlet.is_element(i) && !dirichlet.is_element(j)) {
        matrix_.add(i, j, -weight);
        matrix_.add(j, i, -weight);
      }
    });
    matrix_.compress(VectorOperation::add);
    TrilinosWrappers::PreconditionAMG::AdditionalData data;
    data.aggregation_threshold = 0.02;
    amg_.initialize(matrix_, data);
  }

  void operator()(unsigned int, LevelVector &solution, const LevelVector &load) const override {
    load_ = load;
    if (singular_)
      remove_mean(load_);
    solution = 0;
    ReductionControl control(max_iterations, 0, coarse_tolerance, false, false);
    SolverCG<LevelVector>(control).solve(matrix_, solution, load_, amg_);
    if (singular_)
      remove_mean(solution);
  }

private:
  bool singular_;
  TrilinosWrappers::SparseMatrix matrix_;
  TrilinosWrappers::PreconditionAMG amg_;
  mutable LevelVector load_;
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
        grid_(
            problem_.block.whole_cells(),
            {problem_.spacing[0] / unit_, problem_.spacing[1] / unit_, problem_.spacing[2] / unit_},
            spread(problem_.block)),
        dofs_(grid_.triangulation()), finest_(grid_.triangulation().n_global_levels() - 1),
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
    operators_[finest_].initialize_dof_vector(load_);
    operators_[finest_].initialize_dof_vector(solution_);
    number_nodes();
  }

  int solve(const Array &f, Array &w) override {
    w = f;
    problem_.remove_mean(w);
    if (problem_.block.is_part())
      ranks::agree();
    for (std::size_t k = 0; k < owned_.size(); ++k)
      by_blocks_.local_element(k) = w[owned_[k]];
    by_blocks_.update_ghost_values();
    for (std::size_t i = 0; i < nodes_.size(); ++i)
      load_.local_element(i) = -unit_ * unit_ * weights_[i] * by_blocks_.local_element(nodes_[i]);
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

    by_blocks_ = 0;
    for (std::size_t i = 0; i < nodes_.size(); ++i)
      by_blocks_.local_element(nodes_[i]) = size * solution_.local_element(i);
    by_blocks_.compress(VectorOperation::add);
    for (std::size_t k = 0; k < owned_.size(); ++k)
      w[owned_[k]] = by_blocks_.local_element(k);
    share_overlap(problem_.block, w);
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

  static auto spread(const Block &block) {
    using Spread = typename ReferenceGrid<dim>::Spread;
    if (block.is_part())
      ranks::agree();
    return block.is_part() ? Spread::distributed : Spread::own;
  }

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
      diagonal.compress(VectorOperation::add);
      for (double &entry : diagonal)
        entry = 1 / entry;
    }
    matrices_.initialize(operators_);
    smoother_.initialize(operators_, smoothing);
    transfer_.initialize_constraints(constrained_);
    transfer_.build(dofs_);
    coarse_solver_ =
        std::make_unique<CoarseSolver>(dofs_, dirichlet_dofs(0), problem_.is_singular());
    cycle_ = std::make_unique<Multigrid<LevelVector>>(matrices_, *coarse_solver_, transfer_,
                                                      smoother_, smoother_);
    cycle_->defect.resize(0, finest_);
    for (unsigned int level = 0; level <= finest_; ++level)
      operators_[level].initialize_dof_vector(cycle_->defect[level]);
  }

  /// The node and the quadrature weight of each unknown; the weight is zero on Dirichlet walls.
  void number_nodes() {
    const Block &block = problem_.block;
    const IndexSet &owned_dofs = dofs_.locally_owned_mg_dofs(finest_);
    const IndexSet dirichlet = dirichlet_dofs(finest_);
    nodes_.resize(owned_dofs.n_elements());
    weights_.resize(nodes_.size());
    for (const auto &cell : dofs_.mg_cell_iterators_on_level(finest_))
      for (unsigned int v = 0; v < 1U << dim && cell->is_locally_owned_on_level(); ++v)
        if (const auto dof = cell->mg_vertex_dof_index(finest_, v, 0); owned_dofs.is_element(dof)) {
          const Index node = grid_.node_at(cell->vertex(v));
          double weight = dirichlet.is_element(dof) ? 0 : 1;
          for (int d = 0; d < dim; ++d)
            weight /= node[d] % block.whole_cells()[d] == 0 ? 2 : 1;
          nodes_[owned_dofs.index_within_set(dof)] = block.partition().number(node);
          weights_[owned_dofs.index_within_set(dof)] = weight;
        }

    owned_ = block.offsets(block.owned(block.node_range()));
    IndexSet own(dofs_.n_dofs(finest_));
    IndexSet needed(own);
    const Offset first = block.partition().number(block.partition().owned(block.rank()).begin);
    own.add_range(first, first + std::ssize(owned_));
    std::vector<types::global_dof_index> sorted = nodes_;
    std::sort(sorted.begin(), sorted.end());
    needed.add_indices(sorted.begin(), sorted.end());
    by_blocks_.reinit(own, needed, dofs_.get_communicator());
    for (auto &node : nodes_)
      node = by_blocks_.get_partitioner()->global_to_local(node);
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
  std::vector<Offset> owned_; ///< the block's own nodes
  LevelVector by_blocks_;     ///< the values there, with those of this rank's unknowns as ghosts
  std::vector<types::global_dof_index> nodes_; ///< each unknown's place in that
  Array weights_;
  LevelVector load_;
  LevelVector solution_;
};

} // namespace

std::unique_ptr<PoissonSolver> make_forest_multigrid(const PoissonSolver::Context &context) {
  return with_dimension(context.problem.block.dimension(),
                        [&]<int dim>(Constant<dim>) -> std::unique_ptr<PoissonSolver> {
                          return std::make_unique<MultigridSolver<dim>>(context);
                        });
}

} // namespace kinemesh::internal
