#include "../feedback/lattice_correction.h"
#include "../feedback/tuning.h"
#include "corrections.h"
#include "pins.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/solver/poisson.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// Corrects a map x(xi) towards a wanted Jacobian J* = 1 / g, where xi is the position on
/// the uniform mesh and J and J* have mean 1.
///
/// The new map is x(xi + theta d). To first order its Jacobian is J + theta div(J d), so
///
///     Lap w = J* - J,   dw/dn = 0,   d = grad w / J
///
/// removes the share theta of the error. That is Liao's deformation, posed on the uniform mesh,
/// where the Poisson problem has constant coefficients. It controls the cells' size but not their
/// shape, and shear would pile up until cells fold. So for each pair of directions a < b,
///
///     Lap s = kappa (dx_b/dxi_a - dx_a/dxi_b),   s = 0 on the walls normal to a and b,
///
/// adds ds/dxi_b to d_a and -ds/dxi_a to d_b. This has no divergence and drives the map towards a
/// gradient map, which has no twist. In 3D the three functions s are the components of a vector
/// potential.
///
/// That form takes g to stay with the nodes, as a density smoothed in index space largely does. It
/// counts lengths in cells of the uniform grid, which keeps the feedback stable however oblong
/// those are. A density that is a function of the position stays in place instead. Then q = J g is
/// what the deformation transports, and Lap w = 1 - q, d = grad w / q is Newton's method for q = 1.
///
/// Both divide by what may vary fast from node to node, and fail where the contrast is in the
/// hundreds. A density that mostly stays in place therefore takes Lap w = 2 (1 - q) / (1 + q) and
/// d = grad w. That has the same fixed point, and strains each cell by no more than its own error.
class LatticeDeformation : public LatticeCorrection {
public:
  LatticeDeformation(const Mover::Context &context, const Array &initial_sizes, DensityStays form);

  Size compute(const DomainMesh &mesh, const Demand &demand) override;

private:
  struct CurlSolver {
    int a;
    int b;
    std::unique_ptr<PoissonSolver> solver;
  };

  void correct_size(const Mesh &mesh, const Array &g);
  void even_out(const Mesh &mesh, const Array &g);
  void correct_curl(const Mesh &mesh, const CurlSolver &plane);

  const Array &initial_sizes_;
  DensityStays form_;
  std::vector<WallParts::Change> changes_;
  Point spacing_{}; ///< in the domain
  Point stretch_{}; ///< of the box to the mean lengths of the domain
  double kappa_;
  std::unique_ptr<PoissonSolver> size_solver_;
  std::vector<CurlSolver> planes_;

  Array jacobian_;
  Array load_;
  Array potential_;
};

LatticeDeformation::LatticeDeformation(const Mover::Context &context, const Array &initial_sizes,
                                       DensityStays form)
    : LatticeCorrection(context.block, deformation_traits(context.block, form)),
      initial_sizes_(initial_sizes), form_(form),
      changes_(WallParts(context.equation, block_.whole_cells()).changes()),
      kappa_(context.settings[curl_key] *
             (form == DensityStays::in_place ? tuning.newton_curl_relaxation : 1)),
      jacobian_(block_.make_array()), load_(block_.make_array()), potential_(block_.make_array()) {
  const int dim = block_.dimension();
  Point lengths = context.equation.domain.lengths();
  if (form != DensityStays::in_place)
    std::ranges::copy(block_.whole_cells(), lengths.begin());
  for (int d = 0; d < dim; ++d) {
    spacing_[d] = lengths[d] / block_.whole_cells()[d];
    stretch_[d] = lengths[d] / context.equation.domain.box().length(d);
  }
  const PoissonProblem neumann{block_, spacing_, {}};
  size_solver_ = make_poisson_solver(context.settings, neumann);
  for (int a = 0; a < dim && kappa_ > 0; ++a)
    for (int b = a + 1; b < dim; ++b) {
      PoissonProblem mixed = neumann;
      mixed.walls[a] = mixed.walls[b] = PoissonWall::dirichlet;
      planes_.push_back({a, b, make_poisson_solver(context.settings, mixed)});
    }
}

Correction::Size LatticeDeformation::compute(const DomainMesh &mesh, const Demand &demand) {
  correct_size(demand.is_in_box ? mesh.flat : mesh.physical(), demand.density);
  for (const CurlSolver &plane : planes_)
    correct_curl(mesh.flat, plane);
  hold_changes(changes_, block_, displacement_);
  if (form_ == DensityStays::mostly_in_place) {
    for (int a = 0; a < block_.dimension(); ++a)
      share_overlap(block_, displacement_[a]);
    choose_drift(mesh.flat);
    return within_strain(tuning.newton_relaxation);
  }
  return deformation_size(measure_length(), form_, block_, demand.density);
}

void LatticeDeformation::correct_size(const Mesh &mesh, const Array &g) {
  const Range cells = block_.cell_range();
  const Range nodes = block_.node_range();
  const double count = block_.whole_cell_count();
  Array &cell_values = potential_;

  // jacobian_ gets J or q, and load_ what that should be, each still to be scaled to mean 1.
  const bool in_place = form_ != DensityStays::with_the_nodes;
  cell_volumes(mesh, cells, cell_values);
  if (in_place)
    for_each(block_, cells, [q = cell_values.data(), g = g.data()](Offset i) { q[i] *= g[i]; });
  const double per_volume = count / sum(block_, cells, entries(cell_values));
  average_to_nodes(block_, cell_values, jacobian_);

  for_each(block_, cells,
           [in_place, size = cell_values.data(), initial = initial_sizes_.data(),
            g = g.data()](Offset i) {
             const double density = g[i];
             size[i] = initial[i] / (in_place ? 1 : density);
           });
  const double per_size = count / sum(block_, cells, entries(cell_values));
  average_to_nodes(block_, cell_values, load_);
  for_each(block_, nodes, [=, jacobian = jacobian_.data(), load = load_.data()](Offset i) {
    jacobian[i] *= per_volume;
    load[i] = per_size * load[i] - jacobian[i];
  });

  if (form_ == DensityStays::mostly_in_place)
    for_each(block_, nodes, [q = jacobian_.data(), load = load_.data()](Offset i) {
      load[i] /= q[i] + 0.5 * load[i];
      q[i] = 1;
    });
  size_solver_->solve(load_, potential_);
  fill_halo(block_, Continuation::even, potential_);
  for (int a = 0; a < block_.dimension(); ++a)
    for_each(block_, nodes,
             [scale = 0.5 / (spacing_[a] * spacing_[a]), s = block_.stride(a),
              w = potential_.data(), jacobian = jacobian_.data(), d = displacement_[a].data()](
                 Offset i) { d[i] = scale * (w[i + s] - w[i - s]) / jacobian[i]; });
  if (form_ == DensityStays::in_place)
    even_out(mesh, g);
}

// Averaged to the nodes, an error that alternates from cell to cell is invisible, and a steep
// density would let it grow. So each node also moves a little into the side where q is larger. The
// factor is that of a Jacobi step which removes such an error.
void LatticeDeformation::even_out(const Mesh &mesh, const Array &g) {
  Array &q = potential_;
  cell_volumes(mesh, block_.cell_range(), q);
  for_each(block_, block_.cell_range(),
           [q = q.data(), g = g.data(), initial = initial_sizes_.data()](Offset i) {
             q[i] *= g[i] / initial[i];
           });
  average_to_nodes(block_, q, load_);
  for_each_direction(block_.dimension(), [&]<int dim, int a>(Constant<dim>, Constant<a>) {
    for_each(block_, block_.node_range(),
             [s = block_.strides(), q = q.data(), mean = load_.data(),
              d = displacement_[a].data()](Offset i) {
               double difference = 0;
               unrolled<1 << dim>([&](auto corner) {
                 if constexpr ((corner >> a & 1) == 0)
                   difference +=
                       q[i - corner_offset(s, corner)] - q[i - corner_offset(s, corner) - s[a]];
               });
               d[i] += difference / ((2 << dim) * dim * mean[i]);
             });
  });
}

void LatticeDeformation::correct_curl(const Mesh &mesh, const CurlSolver &plane) {
  const int a = plane.a;
  const int b = plane.b;
  const Offset along_a = block_.stride(a);
  const Offset along_b = block_.stride(b);
  const Range inside =
      block_.node_range().with(a, 1, block_.cells()[a]).with(b, 1, block_.cells()[b]);
  for_each(block_, inside,
           [=, per_a = 0.5 * kappa_ * stretch_[b] / spacing_[a],
            per_b = 0.5 * kappa_ * stretch_[a] / spacing_[b], x_a = mesh.x[a].data(),
            x_b = mesh.x[b].data(), load = load_.data()](Offset i) {
             load[i] = per_a * (x_b[i + along_a] - x_b[i - along_a]) -
                       per_b * (x_a[i + along_b] - x_a[i - along_b]);
           });

  plane.solver->solve(load_, potential_);
  fill_halo(block_, a, Continuation::odd, potential_);
  fill_halo(block_, b, Continuation::odd, potential_);
  for_each(block_, block_.node_range(),
           [=, scale = 0.5 / (spacing_[a] * spacing_[b]), s = potential_.data(),
            d_a = displacement_[a].data(), d_b = displacement_[b].data()](Offset i) {
             d_a[i] += scale * (s[i + along_b] - s[i - along_b]);
             d_b[i] -= scale * (s[i + along_a] - s[i - along_a]);
           });
}

} // namespace

std::unique_ptr<Correction> make_lattice_deformation(const Mover::Context &context,
                                                     const Target &target) {
  return std::make_unique<LatticeDeformation>(context, target.initial_sizes(),
                                              density_form(target));
}

} // namespace kinemesh::internal
