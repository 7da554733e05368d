// m = alpha |u| + beta |grad u| + gamma |Lap u|, equation (14) of Liao et al. Each term is divided
// by its own mean first, so that the weights have no units.

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/mover/feature_monitor.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

using Weights = std::array<double, 3>;

Weights read_weights(const Text &text, const Scope &scope) {
  const std::vector<double> numbers = readers::reals()(text, scope);
  if (numbers.size() != Weights().size() || std::ranges::min(numbers) < 0)
    text.refuse(
        "give three numbers that are not negative, for the value, the gradient and the Laplacian");
  return {numbers[0], numbers[1], numbers[2]};
}

const Key<Weights> weights_key("Mesh/Monitor/Weights", "0, 1, 1", read_weights,
                               "For the combined monitor: the weights of |u|, |grad u| and |Lap "
                               "u|, each relative to its mean.");

constexpr int default_smoothing = 8;

/// Relative to (mean |grad u|)^2 / range: a Laplacian below this is the rounding error of a linear
/// u.
constexpr double least_laplacian = 1e-3;

class CombinedMonitor : public FeatureMonitor {
public:
  explicit CombinedMonitor(const Context &context)
      : FeatureMonitor(context, default_smoothing), weights_(context.settings[weights_key]),
        gradient_(context.block.make_vector_array()), hessian_row_(gradient_), term_(gradient_[0]) {
  }

private:
  void measure(const Mesh &mesh, const Array &u, double range, Array &m) override {
    std::ranges::fill(m, 0);
    const auto add_term = [&](double weight, double least_mean) {
      for_all(term_, [term = term_.data()](Offset i) { term[i] = std::abs(term[i]); });
      const double size = std::max(mean(mesh, term_), least_mean);
      for_all(m, [factor = size > 0 ? weight / size : 0, m = m.data(),
                  term = term_.data()](Offset i) { m[i] += factor * term[i]; });
      return size;
    };
    term_ = u;
    add_term(weights_[0], 0);
    differentiate(mesh, u, gradient_);
    magnitude(mesh.block, gradient_, term_);
    const double slope = add_term(weights_[1], 0);

    std::ranges::fill(term_, 0);
    for (int d = 0; d < mesh.dimension(); ++d) {
      differentiate(mesh, gradient_[d], hessian_row_);
      std::ranges::transform(term_, hessian_row_[d], term_.begin(), std::plus());
    }
    add_term(weights_[2], least_laplacian * slope * slope / range);
  }

  Weights weights_;
  VectorArray gradient_;
  VectorArray hessian_row_;
  Array term_;
};

const Registration<Monitor, CombinedMonitor>
    registration("combined", "value, gradient and Laplacian of u, by Mesh/Monitor/Weights");

} // namespace
} // namespace kinemesh::internal
