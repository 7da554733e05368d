#include "lattice_correction.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/matrix.h>

namespace kinemesh::internal {

namespace {

/// The cubic through the four nodes around i + shift, for |shift| <= 1. It works on differences, so
/// that a coordinate which is constant along a wall stays exactly so.
/// A coordinate must rise along its own direction even where the cells grow fast, so for that one
/// the cubic is held to a monotone band around the chord. The others have infinite `slack`.
inline double shifted(const double *x, Offset i, Offset stride, double shift, double slack) {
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
  const double band = 0.7 * (1 - s) * std::abs(ahead) + slack;
  return x[i] + s * greater(ahead - band, lesser(slope, ahead + band));
}

} // namespace

Point uniform_cell(const Mover::Context &context) {
  context.settings.refuse_if_changed(
      {initial_grid_path},
      "this mover starts from the uniform grid; remove this key, or use deformation");
  context.settings.refuse_if_changed({"Mesh/Untwisting"},
                                     "this is for the mover deformation; remove it");
  return uniform_spacing(context);
}

Mover::Support uniform_box_support() {
  Features features = all_features();
  features.erase(Feature::divided_wall);
  return {.features = features};
}

// A translation is d = a r, for the number r of cells in a unit of length. So d is fitted by a r +
// b, and b is dropped. On a nearly uniform mesh the two cannot be told apart, and a tends to zero.
void LatticeCorrection::choose_drift(const Mesh &mesh) {
  constexpr double least_variance = 0.01;
  const Range cells = block_.cell_range();
  for (int k = 0; k < block_.dimension(); ++k) {
    if (!block_.chart().is_periodic(k))
      continue;
    const auto r = [s = block_.stride(k), x = mesh.x[k].data(),
                    side = block_.chart().period[k] / block_.whole_cells()[k]](Offset i) {
      return side / greater(x[i + s] - x[i], 1e-3 * side);
    };
    double *const d = displacement_[k].data();
    const double mean_r = mean(block_, cells, r);
    const double variance =
        mean(block_, cells, [=](Offset i) { return (r(i) - mean_r) * (r(i) - mean_r); });
    const double covariance = mean(block_, cells, [=](Offset i) { return (r(i) - mean_r) * d[i]; });
    const double drift = mean(block_, cells, entries(displacement_[k])) -
                         mean_r * covariance / (variance + least_variance * mean_r * mean_r);

    for_each(block_, block_.node_range(), [=](Offset i) { d[i] -= drift; });
  }
}

double LatticeCorrection::measure_length() {
  return length_ = with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
           return maximum(block_, block_.node_range(), [d = view<dim>(displacement_)](Offset i) {
             double total = 0;
             unrolled<dim>([&](int a) { total += std::abs(d[i][a]); });
             return total;
           });
         });
}

Correction::Size LatticeCorrection::within_strain(double theta) {
  return {measure_length(), theta / std::hypot(1, 2 * theta * largest_strain())};
}

double LatticeCorrection::largest_strain() const {
  return std::sqrt(with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
    double largest = 0;
    for (int corner = 0; corner < 1 << dim; ++corner)
      largest = greater(
          largest, maximum(block_, block_.cell_range(),
                           [corner, s = block_.strides(), d = view<dim>(displacement_)](Offset i) {
                             const Mat<dim> strain = edges_of(corner_frame<dim>(d, s, i, corner));
                             return contract(strain, strain);
                           }));
    return largest;
  }));
}

// One direction after the other. That differs from a single tensor-product interpolation only at
// second order in theta d, and has the same fixed point.
void LatticeCorrection::shift_once(double theta, Array &values, std::optional<int> rising) {
  for (int a = 0; a < block_.dimension(); ++a) {
    fill_halo(block_, a, Continuation::odd, values);
    for_each(block_, block_.node_range(),
             [theta, slack = rising == a ? 0 : std::numeric_limits<double>::infinity(),
              s = block_.stride(a), x = values.data(), shift = displacement_[a].data(),
              moved = moved_.data()](Offset i) {
               moved[i] = shifted(x, i, s, theta * shift[i], slack);
             });
    values.swap(moved_);
  }
  if (rising)
    share_coordinate(block_, *rising, values);
  else
    share_overlap(block_, values);
}

// The cubics reach one cell, so a longer way is gone in pieces.
void LatticeCorrection::shift(double theta, Array &values, std::optional<int> rising) {
  const double piece = (1 + 1e-12) / length_;
  for (; theta > piece; theta -= piece)
    shift_once(piece, values, rising);
  shift_once(theta, values, rising);
}

void LatticeCorrection::apply(double theta, Mesh &mesh) {
  for (int d = 0; d < block_.dimension(); ++d)
    shift(theta, mesh.x[d], d);
}

} // namespace kinemesh::internal
