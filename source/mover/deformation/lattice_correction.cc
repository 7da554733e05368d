#include "correction.h"
#include "pins.h"
#include "tuning.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/solver/poisson.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// The cubic through the four nodes around i + shift, for |shift| <= 1. It works on differences, so
/// that a coordinate which is constant along a wall stays exactly so.
/// A coordinate must rise along its own direction even where the cells grow fast, so for that one
/// the cubic is held to a monotone band around the chord.
inline double shifted(const double *x, Offset i, Offset stride, double shift, bool monotone) {
  const double s = std::abs(shift);
  const double lower = x[i - stride] - x[i];
  const double upper = x[i + stride] - x[i];
  const double far_lower = x[i - 2 * stride] - x[i];
  const double far_upper = x[i + 2 * stride] - x[i];
  const double behind = shift > 0 ? lower : upper;
  const double ahead = shift > 0 ? upper : lower;
  const double far = shift > 0 ? far_upper : far_lower;
  const double slope =
      (1.0 / 6) * ((2 - s) * (3 * (1 + s) * ahead - (1 - s) * behind) - (1 - s * s) * far);
  const double band = 0.7 * (1 - s) * std::abs(ahead);
  return x[i] + s * (monotone ? greater(ahead - band, lesser(slope, ahead + band)) : slope);
}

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
class LatticeCorrection : public Correction {
public:
  LatticeCorrection(const Mover::Context &context, const Array &initial_sizes, DensityStays form);

  double compute(const DomainMesh &mesh, const Array &g) override;
  void apply(double theta, Mesh &mesh) override;
  void apply(double theta, Array &values) override { shift(theta, values, std::nullopt); }

private:
  struct CurlSolver {
    int a;
    int b;
    std::unique_ptr<PoissonSolver> solver;
  };

  /// `rising` is the direction along which the values must keep their order, if any.
  void shift(double theta, Array &values, std::optional<int> rising);
  void correct_size(const Mesh &mesh, const Array &g);
  void even_out(const Mesh &mesh, const Array &g);
  void correct_curl(const Mesh &mesh, const CurlSolver &plane);

  Block block_;
  const Array &initial_sizes_;
  DensityStays form_;
  std::vector<WallParts::Change> changes_;
  Point spacing_{}; ///< in the domain
  Point stretch_{}; ///< of the box to the mean lengths of the domain
  double kappa_;
  std::unique_ptr<PoissonSolver> size_solver_;
  std::vector<CurlSolver> planes_;
  VectorArray displacement_; ///< d, in cells
  Array jacobian_;
  Array load_;
  Array potential_;
};

LatticeCorrection::LatticeCorrection(const Mover::Context &context, const Array &initial_sizes,
                                     DensityStays form)
    : block_(context.block), initial_sizes_(initial_sizes), form_(form),
      changes_(WallParts(context.equation, block_.whole_cells()).changes()),
      kappa_(context.settings[curl_key] *
             (form == DensityStays::in_place ? tuning.newton_curl_relaxation : 1)),
      displacement_(block_.make_vector_array()), jacobian_(block_.make_array()),
      load_(block_.make_array()), potential_(block_.make_array()) {
  const int dim = block_.dimension();
  Point lengths = context.equation.domain.lengths();
  if (form == DensityStays::with_the_nodes)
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

double LatticeCorrection::compute(const DomainMesh &mesh, const Array &g) {
  correct_size(mesh.physical(), g);
  for (const CurlSolver &plane : planes_)
    correct_curl(mesh.flat, plane);
  hold_changes(changes_, block_, displacement_);
  return with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
    return maximum(block_, block_.node_range(), [d = view<dim>(displacement_)](Offset i) {
      double total = 0;
      unrolled<dim>([&](int a) { total += std::abs(d[i][a]); });
      return total;
    });
  });
}

void LatticeCorrection::correct_size(const Mesh &mesh, const Array &g) {
  const Range cells = block_.cell_range();
  const Range nodes = block_.node_range();
  const double count = block_.whole_cell_count();
  Array &cell_values = potential_;

  // jacobian_ gets J or q, and load_ what that should be, each still to be scaled to mean 1.
  const bool in_place = form_ == DensityStays::in_place;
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

  size_solver_->solve(load_, potential_);
  fill_halo(block_, Continuation::even, potential_);
  for (int a = 0; a < block_.dimension(); ++a)
    for_each(block_, nodes,
             [scale = 0.5 / (spacing_[a] * spacing_[a]), s = block_.stride(a),
              w = potential_.data(), jacobian = jacobian_.data(), d = displacement_[a].data()](
                 Offset i) { d[i] = scale * (w[i + s] - w[i - s]) / jacobian[i]; });
  if (in_place)
    even_out(mesh, g);
}

// Averaged to the nodes, an error that alternates from cell to cell is invisible, and a steep
// density would let it grow. So each node also moves a little into the side where q is larger. The
// factor is that of a Jacobi step which removes such an error.
void LatticeCorrection::even_out(const Mesh &mesh, const Array &g) {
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

void LatticeCorrection::correct_curl(const Mesh &mesh, const CurlSolver &plane) {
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

// One direction after the other. That differs from a single tensor-product interpolation only at
// second order in theta d, and has the same fixed point.
void LatticeCorrection::shift(double theta, Array &values, std::optional<int> rising) {
  for (int a = 0; a < block_.dimension(); ++a) {
    fill_halo(block_, a, Continuation::odd, values);
    for_each(block_, block_.node_range(),
             [theta, monotone = rising == a, s = block_.stride(a), x = values.data(),
              shift = displacement_[a].data(), moved = load_.data()](Offset i) {
               moved[i] = shifted(x, i, s, theta * shift[i], monotone);
             });
    values.swap(load_);
  }
  if (rising)
    share_coordinate(block_, *rising, values);
  else
    share_overlap(block_, values);
}

void LatticeCorrection::apply(double theta, Mesh &mesh) {
  for (int d = 0; d < block_.dimension(); ++d)
    shift(theta, mesh.x[d], d);
}

} // namespace

const Key<double> curl_key(
    "Mesh/Untwisting", "1", readers::real(0, 2),
    "The curl correction: how fast the deformation mover removes twist, relative to errors "
    "of size. With 0, travelling features shear the cells until they fold.");

std::unique_ptr<Correction> make_lattice_correction(const Mover::Context &context,
                                                    const Array &initial_sizes,
                                                    Correction::DensityStays form) {
  return std::make_unique<LatticeCorrection>(context, initial_sizes, form);
}

} // namespace kinemesh::internal
