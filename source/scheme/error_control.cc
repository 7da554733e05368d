#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/scheme/error_control.h>
#include <kinemesh/scheme/scheme.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// For linear elements, a wave then crosses about half a cell a step, and after two wavelengths its
/// errors in time and space are alike. Each further degree has a smaller interpolation constant.
constexpr double linear_share = 0.125;
constexpr double share_per_degree = 0.15;

/// Relative to max |u|: a bend below this may be rounding or solver error.
constexpr double relative_noise = 1e-12;

/// With this, a solution that changes only in time gets as many steps a radian as there are cells.
constexpr double uniform_allowance = 4;

/// A solution that has decayed to this part of its widest range no longer tightens the tolerance.
constexpr double remembered_range = 0.1;

} // namespace

void extrapolate_stage(const Array &before, Array &stage) {
  for_all(stage, [u = stage.data(), u0 = before.data()](Offset i) {
    u[i] = u0[i] + (u[i] - u0[i]) / sdirk_gamma;
  });
}

ErrorControl::ErrorControl(const Settings &settings, const Field &layout, std::vector<Offset> fixed,
                           int components)
    : lattice_(layout.lattice), degree_(layout.degree), components_(components),
      share_(settings[tolerance_key] * linear_share * std::pow(share_per_degree, degree_ - 1)),
      relative_spacing_(static_cast<double>(degree_) / lattice_.most_whole_cells()),
      fixed_(std::move(fixed)), bend_(components * lattice_.size()) {}

template <typename Kernel>
double ErrorControl::mean_square(const Range &range, const Kernel &kernel) const {
  double total = 0;
  for (int c = 0; c < components_; ++c)
    total += mean(lattice_, range, [kernel, first = c * lattice_.size()](Offset i) {
      const double value = kernel(first + i);
      return value * value;
    });
  return total / components_;
}

// Higher differences would measure the roughness of the mesh, which does not harm the elements. So
// each further order is a factor second / first difference, as for a sine wave. Differences step
// from cell to cell, since the mapping has kinks between them.
double ErrorControl::spatial_variation(const Array &u) const {
  double first = 0;
  double second = 0;
  for (int d = 0; d < lattice_.dimension(); ++d) {
    const Range range = lattice_.node_range().with(d, degree_, lattice_.cells()[d] + 1 - degree_);
    const auto behind = [s = degree_ * lattice_.stride(d), u = u.data()](Offset i) {
      return u[i] - u[i - s];
    };
    first += mean_square(range, behind);
    second += mean_square(range, [behind, s = degree_ * lattice_.stride(d)](Offset i) {
      return behind(i + s) - behind(i);
    });
  }
  const double wave_number = second < first ? std::sqrt(second / first) : 1;
  return std::sqrt(second) * std::pow(wave_number, degree_ - 1);
}

double ErrorControl::preferred_step(double step, const Array &before, const Array &inner,
                                    double fraction, const Array &after) {
  const Range nodes = lattice_.node_range();
  const auto rms = [&](const auto &value) { return std::sqrt(mean_square(nodes, value)); };
  const auto change = [a = before.data(), b = after.data()](Offset i) { return b[i] - a[i]; };

  // The stage is an implicit Euler step, so the numerator is (1/2 - fraction) dt^2 u_tt. An
  // explicit Euler step with fraction 1 gives the same bend but for its sign.
  for_all(bend_, [=, a = before.data(), m = inner.data(), bend = bend_.data()](Offset i) {
    bend[i] = (change(i) - (m[i] - a[i]) / fraction) / (1 - 2 * fraction);
  });
  for (const Offset i : fixed_)
    bend_[i] = 0;
  const double bend = rms(entries(bend_));

  double highest = -std::numeric_limits<double>::infinity();
  double lowest = -highest;
  for (int c = 0; c < components_; ++c) {
    const auto component = [u = &after[c * lattice_.size()]](Offset i) { return u[i]; };
    highest = std::max(maximum(lattice_, nodes, component), highest);
    lowest = std::min(minimum(lattice_, nodes, component), lowest);
  }
  const double noise = relative_noise * std::max(highest, -lowest);
  const double moved = rms(change);
  const double range = std::max(highest - lowest, moved);

  // The second and third terms serve solutions that the mesh holds exactly, such as uniform ones.
  const double order = degree_ + 1;
  const auto allowed = [&] {
    return noise + share_ * (spatial_variation(after) +
                             uniform_allowance * moved * std::pow(relative_spacing_, order / 2) +
                             remembered_range * widest_range_ * std::pow(relative_spacing_, order));
  };
  // A solution that starts from rest has no scale but the one that its first attempt shows.
  if (widest_range_ <= noise)
    widest_range_ = range;
  const double ratio = bend > 0 ? allowed() / bend : std::numeric_limits<double>::infinity();
  if (ratio >= 1)
    widest_range_ = std::max(widest_range_, range);
  return step * std::sqrt(ratio);
}

Rates estimate_rates(const Problem &problem, const Mesh &mesh, const Field &u, double time) {
  const Block &block = mesh.block;
  std::vector<Coefficient> terms = {problem.diffusivity, problem.source.slope()};
  for (int d = 0; d < problem.dimension; ++d)
    terms.insert(terms.end(), {problem.velocity[d], problem.flux[d].slope()});
  std::vector<Array> values(terms.size(), block.make_array());
  std::vector<double *> results(terms.size());
  std::transform(values.begin(), values.end(), results.begin(), [](Array &a) { return a.data(); });
  Array node_values = block.make_array();
  u.copy_to_nodes(block, node_values);
  CoefficientEvaluator(terms, problem.dimension)
      .evaluate(mesh, block.node_range(), time, node_values.data(), results);

  Rates rates{};
  with_dimension(problem.dimension, [&]<int dim>(Constant<dim>) {
    for_each_index(block.cell_range(), [&](const Index &index) {
      for (const int corner : {0, (1 << dim) - 1}) {
        const Offset i = block.offset(index) + corner_offset(block.strides(), corner);
        const Frame<dim> frame =
            corner_frame<dim>(view<dim>(mesh.x), block.strides(), block.offset(index), corner);
        const auto speed =
            make_vec<dim>([&](int d) { return values[2 + 2 * d][i] + values[3 + 2 * d][i]; });
        Rates here{0, 0, std::abs(values[1][i])};
        for (int a = 0; a < dim; ++a) {
          const Vec<dim> across = (1 / frame.jacobian()) * frame.normal(a);
          here.convection += std::abs(dot(across, speed));
          here.diffusion += 2 * std::abs(values[0][i]) * dot(across, across);
        }
        rates = {std::max(rates.convection, here.convection),
                 std::max(rates.diffusion, here.diffusion),
                 std::max(rates.reaction, here.reaction)};
      }
    });
  });
  if (block.is_part())
    rates = {ranks::maximum(rates.convection), ranks::maximum(rates.diffusion),
             ranks::maximum(rates.reaction)};
  return rates;
}

} // namespace kinemesh::internal
