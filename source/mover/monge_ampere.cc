// Optimal transport (Budd and Williams, SIAM J. Sci. Comput. 31, 2009). Of all meshes with J g =
// constant, x = xi + grad phi moves the nodes least, and it has no twist. Its potential obeys the
// Monge-Ampere equation det(I + Hess phi) = J* = C / g, which is relaxed as by McRae, Cotter and
// Budd (SIAM J. Sci. Comput. 40, 2018):
//
//     Lap w = (J* - J) max(1, J* / J),     dw/dn = 0,     phi <- phi + gamma w.
//
// The last factor pushes open a cell that is about to collapse. Only gradients are ever added to x,
// so phi itself need not be kept. Lengths count in cells of the uniform grid.
#include "feedback/lattice_correction.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/solver/poisson.h>

namespace kinemesh::internal {

namespace {

/// A larger gamma lets the nodes and a density that follows them swing against each other.
constexpr double largest_gamma = 0.2;

/// J responds to w by cof F : Hess w, so the relaxation is stable only for gamma |cof F| < 2.
constexpr double stability = 1.5;

constexpr Correction::Settling settling{.momentum = 0.5, .relaxation = 1, .most_corrections = 200};

/// On a line the monitor flickers as a front passes each node, and no neighbouring line evens that
/// out.
constexpr double pace_on_a_line = 0.5;

class MongeAmpere : public LatticeCorrection {
public:
  explicit MongeAmpere(const Mover::Context &context)
      : LatticeCorrection(context.block, {Demand::Form::sizes_in_box, settling, true,
                                          context.block.dimension() == 1 ? pace_on_a_line : 1}),
        cell_(uniform_cell(context)),
        solver_(make_poisson_solver(context.settings, {block_, {1, 1, 1}, {}})),
        gradient_(displacement_), load_(block_.make_array()), potential_(load_) {}

  Size compute(const DomainMesh &mesh, const Demand &demand) override {
    find_load(mesh.flat, demand.density);
    solver_->solve(load_, potential_);
    fill_halo(block_, Continuation::even, potential_);
    for (int k = 0; k < block_.dimension(); ++k) {
      for_each(block_, block_.node_range(),
               [half = cell_[k] / 2, s = block_.stride(k), w = potential_.data(),
                out = gradient_[k].data()](Offset i) { out[i] = half * (w[i + s] - w[i - s]); });
      share_overlap(block_, gradient_[k]);
    }
    return within_strain(std::min(largest_gamma, stability / express_in_cells(mesh.flat)));
  }

  using LatticeCorrection::apply;
  void apply(double theta, Mesh &mesh) override {
    for (int k = 0; k < block_.dimension(); ++k)
      add(mesh.x[k], theta, gradient_[k]);
  }

private:
  void find_load(const Mesh &mesh, const Array &g) {
    const Range cells = block_.cell_range();
    Array &excess = potential_;
    cell_volumes(mesh, cells, excess);
    for_each(block_, cells,
             [per_volume = 1 / mean(block_, cells, entries(excess)),
              constant = 1 / mean(block_, cells, [g = g.data()](Offset i) { return 1 / g[i]; }),
              g = g.data(), v = excess.data()](Offset i) {
               const double jacobian = per_volume * v[i];
               const double wanted = constant / g[i];
               v[i] = (wanted - jacobian) * greater(1, wanted / jacobian);
             });
    average_to_nodes(block_, excess, load_);
  }

  /// d = F^-1 grad w. Returns the largest |cof F|.
  double express_in_cells(const Mesh &mesh) {
    for (int k = 0; k < block_.dimension(); ++k) {
      nodes_[k] = mesh.x[k];
      fill_halo(block_, Continuation::odd, nodes_[k]);
    }
    with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
      for_each(block_, block_.node_range(),
               [x = view<dim>(nodes_), s = block_.strides(), cell = cell_,
                move = view<dim>(gradient_), d = view<dim>(displacement_),
                squares = load_.data()](Offset i) {
                 const Frame<dim> frame =
                     make_frame<dim>([&](int a) { return 0.5 * (x[i + s[a]] - x[i - s[a]]); });
                 d.set(i, 1 / frame.jacobian() * frame.contravariant(move[i]));
                 const Mat<dim> response = cofactors(
                     make_mat<dim>([&](int k, int j) { return frame.tangent[j][k] / cell[k]; }));
                 squares[i] = contract(response, response);
               });
    });
    return std::sqrt(maximum(block_, block_.node_range(), entries(load_)));
  }

  Point cell_;
  std::unique_ptr<PoissonSolver> solver_;
  VectorArray gradient_; ///< of w, in the box's units
  VectorArray nodes_;    ///< with their halo
  Array load_;
  Array potential_;
};

const Registration<Mover>
    registration("monge-ampere",
                 "optimal transport: the mesh of the wanted sizes that has no twist",
                 feedback_mover<MongeAmpere>(), uniform_box_support());

} // namespace

} // namespace kinemesh::internal
