// A step of our linear elements on the moving whirlpool, against the same step written as deal.II's
// tutorials would: FEValues, a SparseMatrix, and GMRES with ILU.

#include "benchmark.h"

#include <kinemesh/simulation/simulation.h>
#include <kinemesh/solver/sparse_matrix.h>
#include <kinemesh/time/tableau.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/solver_gmres.h>
#include <deal.II/lac/sparse_ilu.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

using Vector = dealii::Vector<double>;
using Velocity = dealii::Tensor<1, 2>;

Velocity whirlpool(const dealii::Point<2> &x) {
  const double r = x.norm() + 1e-15;
  const double rise = std::tanh(r);
  const double omega = rise * (1 - rise * rise) / (0.385 * r);
  return Velocity({omega * x[1], -omega * x[0]});
}

/// The walls of the whirlpool are all but at rest, so their condition is left out.
class PlainElements {
public:
  explicit PlainElements(const Block &block) {
    const auto cells = static_cast<unsigned int>(block.cells()[0]);
    dealii::GridGenerator::subdivided_hyper_cube(triangulation_, cells, 0, cells);
    dofs_.distribute_dofs(element_);
    nodes_.resize(dofs_.n_dofs());
    for (const auto &cell : dofs_.active_cell_iterators())
      for (const unsigned int v : cell->vertex_indices())
        nodes_[cell->vertex_dof_index(v, 0)] = {static_cast<int>(std::lround(cell->vertex(v)[0])),
                                                static_cast<int>(std::lround(cell->vertex(v)[1]))};
    dealii::DynamicSparsityPattern pattern(dofs_.n_dofs());
    dealii::DoFTools::make_sparsity_pattern(dofs_, pattern);
    pattern_.copy_from(pattern);
    matrix_.reinit(pattern_);
  }

  Vector values_of(const Field &u) const {
    Vector values(nodes_.size());
    std::ranges::transform(nodes_, values.begin(),
                           [&](const Index &node) { return u.values[u.support.offset(node)]; });
    return values;
  }

  Vector advance(const Step &step, const Vector &start) {
    constexpr double g = sdirk_gamma;
    Vector u = start;
    solve_stage(step, g, start, u);
    Vector known = u;
    known.sadd((1 - g) / g, 1 - (1 - g) / g, start);
    u.sadd(1 / g, 1 - 1 / g, start);
    solve_stage(step, 1, known, u);
    return u;
  }

private:
  /// Solves for the correction of the guess u, with streamline upwinding.
  void solve_stage(const Step &step, double fraction, const Vector &known, Vector &u) {
    const double inverse_step = 1 / (sdirk_gamma * step.size);
    dealii::FEValues<2> values(element_, dealii::QGauss<2>(2),
                               dealii::update_values | dealii::update_gradients |
                                   dealii::update_quadrature_points | dealii::update_JxW_values);
    std::vector<dealii::types::global_dof_index> dofs(4);
    dealii::FullMatrix<double> local(4, 4);
    Vector load(u.size());
    matrix_ = 0;
    for (const auto &cell : dofs_.active_cell_iterators()) {
      cell->get_dof_indices(dofs);
      std::array<Velocity, 4> node_velocity;
      for (int v = 0; v < 4; ++v)
        for (int d = 0; d < 2; ++d) {
          const Offset i = step.start.block.offset(nodes_[dofs[v]]);
          node_velocity[v][d] = (step.end.x[d][i] - step.start.x[d][i]) / step.size;
          cell->vertex(v)[d] = step.start.x[d][i] + fraction * step.size * node_velocity[v][d];
        }
      values.reinit(cell);
      local = 0;
      for (const unsigned int q : values.quadrature_point_indices()) {
        Velocity flow = whirlpool(values.quadrature_point(q));
        for (int v = 0; v < 4; ++v)
          flow -= values.shape_value(v, q) * node_velocity[v];
        std::array<double, 4> along{};
        double crossing = inverse_step;
        double residual = 0;
        for (int v = 0; v < 4; ++v) {
          along[v] = flow * values.shape_grad(v, q);
          crossing += std::abs(along[v]);
          residual += inverse_step * values.shape_value(v, q) * (u[dofs[v]] - known[dofs[v]]) +
                      along[v] * u[dofs[v]];
        }
        for (int i = 0; i < 4; ++i) {
          const double test = (values.shape_value(i, q) + along[i] / crossing) * values.JxW(q);
          load[dofs[i]] -= test * residual;
          for (int j = 0; j < 4; ++j)
            local(i, j) += test * (inverse_step * values.shape_value(j, q) + along[j]);
        }
      }
      matrix_.add(dofs, local);
    }
    dealii::SparseILU<double> ilu;
    ilu.initialize(matrix_);
    dealii::ReductionControl control(1000, 0, 1e-6);
    Vector correction(u.size());
    dealii::SolverGMRES<Vector>(control).solve(matrix_, correction, load, ilu);
    u += correction;
  }

  dealii::Triangulation<2> triangulation_;
  dealii::FE_Q<2> element_{1};
  dealii::DoFHandler<2> dofs_{triangulation_};
  std::vector<Index> nodes_;
  dealii::SparsityPattern pattern_;
  dealii::SparseMatrix<double> matrix_;
};

} // namespace

void element_step(Findings &findings) {
  Simulation simulation(shipped("whirlpool", {"Scheme/Type=fe", "Mesh/Cells=256"}));
  simulation.start();
  PlainElements plain(simulation.mesh().block);
  double ours = INFINITY;
  double theirs = INFINITY;
  for (int k = 0; k < 20; ++k) {
    const Snapshot before(simulation.solution(0));
    const double spent = simulation.scheme_seconds(0);
    simulation.advance(simulation.equation().end_time.value());
    if (k < 15)
      continue; // the steps still grow
    ours = std::min(ours, simulation.scheme_seconds(0) - spent);
    Vector start = plain.values_of(before.fields.front());
    Vector end;
    theirs = std::min(theirs, best_seconds(1, [&] {
                        end = plain.advance(
                            {before.time, simulation.last_step(), before.mesh, simulation.mesh()},
                            start);
                      }));
    const Vector our_end = plain.values_of(simulation.solution(0).fields.front());
    if (!((end -= our_end).l2_norm() < 0.05 * (start -= our_end).l2_norm()))
      throw std::runtime_error("the plain elements do not take the same step");
  }
  findings.ratios.push_back(
      {"element step at 256^2: FEValues with ILU-GMRES / ours", theirs, ours, ">= 4"});
}

} // namespace kinemesh::internal
