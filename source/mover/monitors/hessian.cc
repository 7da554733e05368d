// The density and the metric that lower the error of linear interpolation, but only where that
// pays. With m = |Hess u| and <.> the mean over the box,
//
//     g = sqrt(1 + s m / alpha),     B = I + s |Hess u| / alpha,     alpha = 0.1 <sqrt m>^2.
//
// The gate s is closed unless cells of the best sizes would gain much: G = <m^2>^(1/2) /
// <m^r>^(1/r) with r = 2 dim / (dim + 4). A smaller gain in interpolation is lost again in a
// solver, whose errors cancel better on a uniform mesh. Lengths count in cells of that mesh.
#include "pulled_front.h"

#include <kinemesh/base/names.h>
#include <kinemesh/grid/differences.h>
#include <kinemesh/mover/grading.h>
#include <kinemesh/mover/hessian.h>
#include <kinemesh/mover/signal_monitor.h>
#include <kinemesh/settings/readers.h>
namespace kinemesh::internal {

namespace {

/// Passes of the filter, on up to 64 cells a side.
constexpr int default_smoothing = 4;

/// By dimension, for the sake of the cost.
constexpr std::array most_smoothing = {256, 32, 8};

/// alpha over <sqrt m>^2, times the square of the strength.
constexpr double floor_share = 0.4;

/// Of <m>. It is added to m under the root, which would else magnify noise where u is flat.
constexpr double softening = 1e-3;

/// Over the square of the box's side, these parts of u's range and of its size are no curvature.
constexpr double least_curvature = 1e-3;
constexpr double curvature_noise = 1e-7;

/// The gate opens between these gains.
constexpr Interval promising_gain{1.5, 3};

/// And it closes between these shares of the nodes in the tail of a pulled front.
constexpr Interval tail_share{0.01, 0.04};

/// Cells would shrink for ever at a jump, hence the cap. A front whose second differences are below
/// this part of the range is no jump, and raises the cap with the square of that ratio.
constexpr double smooth_front = 0.15;

/// Rises smoothly from 0 to 1.
double ramp(double value, const Interval &over) {
  const double z = std::clamp((value - over.lower) / over.width(), 0.0, 1.0);
  return z * z * (3 - 2 * z);
}

/// The factors by which the cap may be raised. On a line no cell can fold, but steps shorten in
/// proportion.
Interval lifts_for(const Mover::Context &context) {
  constexpr double unlimited = std::numeric_limits<double>::infinity();
  if (is_cap_firm(context) || has_waves(context.equation))
    return {1, 1};
  if (context.block.dimension() > 1)
    return {1, unlimited};
  return context.equation.is_steady() ? Interval{3, unlimited} : Interval{1, 3};
}

/// That of the elements. Differences count as linear.
int degree_of(const Settings &settings) {
  return normal_spelling(settings.text("Scheme/Type").view()).starts_with("fd")
             ? 1
             : settings.read(readers::integer(1, max_degree), settings.text("Scheme/Degree"));
}

/// On a finer mesh the filter keeps its width in space. Otherwise the mesh would follow the
/// scheme's own small errors, and never converge to a smooth map.
int smoothing_for(const Mover::Context &context) {
  const int dimension = context.block.dimension();
  const double growth = std::pow(std::max(1.0, context.block.most_whole_cells() / 64.0), 2);
  double passes = default_smoothing * growth;
  if (flickers(context.equation))
    passes = dimension == 1 ? std::max(passes, 2.0 * default_smoothing) : 2 * passes;
  // Elements of a higher degree do not mind cells that grow fast, and on a line those cannot shear.
  if (dimension == 1)
    passes /= degree_of(context.settings);
  return std::min(static_cast<int>(std::lround(passes)), most_smoothing[dimension - 1]);
}

class HessianMonitor : public SignalMonitor {
public:
  explicit HessianMonitor(const Context &context)
      : SignalMonitor(context, smoothing_for(context)), block_(context.block),
        lifts_(lifts_for(context)), hessian_(block_, uniform_spacing(context), smoothing_),
        pulled_front_(PulledFront::of(context.equation)),
        power_(2.0 * block_.dimension() / (block_.dimension() + 4)), norm_(block_.make_array()),
        volumes_(norm_), cell_norm_(norm_) {}

  bool works_in_box() const override { return true; }

  bool metric(const Mesh &mesh, const Array &u, double time, Array &g,
              TensorArray &metric) override {
    if (is_logarithm(u))
      return Monitor::metric(mesh, u, time, g, metric);
    combine(mesh, u, time, g, metric);
    return true;
  }

private:
  void density_of(const Mesh &mesh, const Array &u, double time, Array &g) override {
    TensorArray none;
    combine(mesh, u, time, g, none);
  }

  /// s / alpha, for the m in norm_. Its means are taken of 1 + m / least, which has no units.
  double gated_scale(const Mesh &mesh, const Signal &signal, double time) {
    const Range cells = block_.cell_range();
    const double least = (least_curvature * signal.range + curvature_noise * signal.size) /
                         std::pow(block_.most_whole_cells(), 2);
    const auto mean_of = [&](const auto &term) {
      return sum(block_, cells,
                 [term, volume = volumes_.data(), m = cell_norm_.data()](Offset i) {
                   return volume[i] * term(m[i]);
                 }) /
             volume_;
    };
    average_to_cells(block_, norm_, cell_norm_);
    for_all(cell_norm_, [per_least = 1 / least, m = cell_norm_.data()](Offset i) {
      m[i] = 1 + per_least * std::abs(m[i]);
    });
    const double soft = softening * mean_of([](double m) { return m; });
    const double root = mean_of([soft](double m) { return std::sqrt(m + soft); });
    const double uniform_error = std::sqrt(mean_of([](double m) { return m * m; }));
    power_(cell_norm_);
    const double least_error =
        std::pow(mean_of([](double m) { return m; }), 0.5 + 2.0 / block_.dimension());
    fill(cell_norm_, 0); // beyond the cells, the powers would pile up

    double gate = ramp(uniform_error / least_error, promising_gain);

    if (gate > 0 && pulled_front_)
      gate *=
          1 - ramp(pulled_front_->tail_share(mesh, signal.values, signal.range, time), tail_share);
    return gate * strength_ * strength_ / (floor_share * root * root * least);
  }

  void combine(const Mesh &mesh, const Array &u, double time, Array &g, TensorArray &tensor) {
    cell_volumes(mesh, block_.cell_range(), volumes_);
    volume_ = sum(block_, block_.cell_range(), entries(volumes_));

    fill(g, 0);
    for (Array &entries : tensor)
      fill(entries, 0);

    double roughness = 0;
    const double weights = for_each_signal(block_, u, [&](const Signal &signal) {
      if (tensor.empty())
        hessian_.find(mesh, signal.values, norm_);
      else
        hessian_.find(mesh, signal.values, norm_, modulus_);
      const double scale = signal.weight * gated_scale(mesh, signal, time);
      add(g, scale, norm_);
      for (std::size_t k = 0; k < tensor.size(); ++k)
        add(tensor[k], scale, modulus_[k]);
      roughness = std::max(roughness, signal.weight * hessian_.roughness() / signal.range);
    });

    // norm_ becomes the factor that takes the sum of all s m / alpha below the square of the cap.
    const double lift = std::hypot(1, std::pow(smooth_front / (roughness + 1e-9), 2));
    const double cap = cap_ * std::clamp(lift, lifts_.lower, lifts_.upper);
    for_each(block_, block_.node_range(),
             [weights, per_cap = 1 / (cap * cap), factor = norm_.data(), g = g.data()](Offset i) {
               factor[i] = 1 / (weights + per_cap * g[i]);
               g[i] = std::sqrt(1 + factor[i] * g[i]);
             });
    if (!tensor.empty())
      copy(g, volumes_);
    if (grading_)
      limit_grading(block_, *grading_, g, cell_norm_);
    if (!tensor.empty())
      with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
        for_each(block_, block_.node_range(),
                 [b = tensor_view<dim>(tensor), factor = norm_.data(), g = g.data(),
                  ungraded = volumes_.data()](Offset i) {
                   b.set(i, factor[i] * b[i] +
                                (1 + (g[i] * g[i] - ungraded[i] * ungraded[i])) * identity<dim>());
                 });
      });
  }

  Block block_;

  Interval lifts_;
  Hessian hessian_;
  std::optional<PulledFront> pulled_front_;
  Power power_;
  Array norm_;
  TensorArray modulus_;
  Array volumes_;
  double volume_ = 0;
  Array cell_norm_;
};

const Registration<Monitor, HessianMonitor> registration(
    "hessian",
    "the error of interpolation, with a gate that rests the mesh where little is to be gained");

} // namespace

} // namespace kinemesh::internal
