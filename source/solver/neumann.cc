#include <kinemesh/base/error.h>
#include <kinemesh/base/ranks.h>
#include <kinemesh/equation/geometry.h>
#include <kinemesh/mapping/placement.h>
#include <kinemesh/solver/neumann.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/multigrid/mg_matrix.h>
#include <deal.II/multigrid/mg_smoother.h>
#include <deal.II/multigrid/mg_tools.h>
#include <deal.II/multigrid/mg_transfer.h>
#include <deal.II/multigrid/multigrid.h>

namespace kinemesh::internal {

namespace {

using Vector = dealii::Vector<double>;
using Matrix = dealii::SparseMatrix<double>;

constexpr unsigned int most_iterations = 500;

/// The diagonal is raised by this part. That picks one w of all that differ by a constant, and
/// hardly changes its gradient.
constexpr double diagonal_shift = 1e-10;

struct CoarseSolver : dealii::MGCoarseGridBase<Vector> {
  void operator()(unsigned int, Vector &solution, const Vector &load) const override {
    amg.vmult(solution, load);
  }

  dealii::TrilinosWrappers::PreconditionAMG amg;
};

/// One V-cycle, on vectors that are numbered as the finest level is.
struct Cycle {
  void vmult(Vector &solution, const Vector &load) const {
    const unsigned int finest = multigrid.get_maxlevel();
    for (unsigned int level = 0; level < finest; ++level)
      multigrid.defect[level].reinit(matrices[level].m());
    multigrid.defect[finest] = load;
    multigrid.cycle();
    solution = multigrid.solution[finest];
  }

  const dealii::MGLevelObject<Matrix> &matrices;
  dealii::Multigrid<Vector> &multigrid;
};

template <int dim>
class MappedMultigrid : public NeumannSolver {
public:
  MappedMultigrid(const Domain &domain, double tolerance)
      : tolerance_(tolerance), forest_(domain, domain.geometry()->rest().block,
                                       Forest<dim>::Holder::each_rank, Levels::all),
        placement_(forest_, domain, 1, Levels::all), mesh_(placement_), element_(1),
        dofs_(forest_.triangulation()), finest_(forest_.base_level()), patterns_(0, finest_),
        matrices_(0, finest_), dof_of_node_(forest_.block().size()) {
    dofs_.distribute_dofs(element_);
    dofs_.distribute_mg_dofs();
    transfer_.build(dofs_);
    for (unsigned int level = 0; level <= finest_; ++level) {
      dealii::DynamicSparsityPattern pattern(dofs_.n_dofs(level));
      dealii::MGTools::make_sparsity_pattern(dofs_, pattern, level);
      patterns_[level].copy_from(pattern);
      matrices_[level].reinit(patterns_[level]);
    }
    for (const auto &cell : dofs_.mg_cell_iterators_on_level(finest_)) {
      const auto address = forest_.address(cell);
      cell->get_mg_dof_indices(indices_);
      for (unsigned int i = 0; i < indices_.size(); ++i)
        dof_of_node_[forest_.node_at(forest_.locate(address, element_.unit_support_point(i)), 1)
                         .value()[0]] = indices_[i];
    }
  }

  int solve(const Mesh &mesh, const Array &load, Array &w) override {
    const ranks::Alone alone;
    assemble(mesh);

    CoarseSolver coarse;
    coarse.amg.initialize(matrices_[0]);
    dealii::mg::SmootherRelaxation<dealii::PreconditionSOR<Matrix>, Vector> smoother(2, false,
                                                                                     true);
    smoother.initialize(matrices_);
    const dealii::mg::Matrix<Vector> levels(matrices_);
    dealii::Multigrid<Vector> multigrid(levels, coarse, transfer_, smoother, smoother);
    multigrid.defect.resize(0, finest_);

    Vector right_side(dofs_.n_dofs());
    Vector solution(dofs_.n_dofs());
    for (std::size_t node = 0; node < load.size(); ++node)
      right_side[dof_of_node_[node]] = load[node];
    right_side.add(-right_side.mean_value());
    dealii::ReductionControl control(most_iterations, 0, tolerance_, false, false);
    try {
      dealii::SolverCG<Vector>(control).solve(matrices_[finest_], solution, right_side,
                                              Cycle{matrices_, multigrid});
    } catch (const dealii::SolverControl::NoConvergence &) {
      throw NumericalError("the mover's Poisson problem did not converge; try a milder monitor");
    }
    for (std::size_t node = 0; node < load.size(); ++node)
      w[node] = solution[dof_of_node_[node]];
    return static_cast<int>(control.last_step());
  }

private:
  void assemble(const Mesh &mesh) {
    mesh_.place(mesh);
    dealii::FEValues<dim> values(mesh_.mapping(), element_, dealii::QGauss<dim>(2),
                                 dealii::update_gradients | dealii::update_JxW_values);
    dealii::FullMatrix<double> stiffness(indices_.size());

    for (unsigned int level = 0; level <= finest_; ++level)
      matrices_[level] = 0;
    for (const auto &cell : dofs_.mg_cell_iterators()) {
      values.reinit(cell);

      stiffness = 0;
      for (const unsigned int q : values.quadrature_point_indices())
        for (const unsigned int i : values.dof_indices())
          for (const unsigned int j : values.dof_indices())
            // A coarse cell may fold though its parts do not.
            stiffness(i, j) += (i == j ? 1 + diagonal_shift : 1) * values.shape_grad(i, q) *
                               values.shape_grad(j, q) * std::abs(values.JxW(q));
      cell->get_mg_dof_indices(indices_);
      matrices_[cell->level()].add(indices_, stiffness);
    }
  }

  double tolerance_;
  Forest<dim> forest_;
  Placement<dim> placement_;
  typename Placement<dim>::State mesh_;
  dealii::FE_Q<dim> element_;
  dealii::DoFHandler<dim> dofs_;
  unsigned int finest_;
  dealii::MGLevelObject<dealii::SparsityPattern> patterns_;
  dealii::MGLevelObject<Matrix> matrices_;
  dealii::MGTransferPrebuilt<Vector> transfer_;
  std::vector<dealii::types::global_dof_index> dof_of_node_;
  std::vector<dealii::types::global_dof_index> indices_ = decltype(indices_)(1 << dim);
};

} // namespace

std::unique_ptr<NeumannSolver> make_neumann_solver(const Domain &domain, double tolerance) {
  const ranks::Alone alone;
  if (domain.geometry()->rest().dimension() == 2)
    return std::make_unique<MappedMultigrid<2>>(domain, tolerance);
  return std::make_unique<MappedMultigrid<3>>(domain, tolerance);
}

} // namespace kinemesh::internal
