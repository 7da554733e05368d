// The solution of u_t + b . grad u = S(x, t) by the method of characteristics: follow dx/dt = b
// back to the start, take the initial value there, and add the integral of S along the path.

#include <kinemesh/base/error.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/measure/reference.h>

#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/stepper/generation.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_fehlberg78.hpp>
#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

namespace odeint = boost::numeric::odeint;

/// For each step along a path, relative to the box.
constexpr double path_tolerance = 1e-9;

/// Paths are followed together, with the steps of the hardest one.
constexpr Offset paths_per_batch = 128;

/// The walls are checked at this many points a direction and as many times, for a normal velocity
/// above rounding errors.
constexpr int wall_samples = 23;
constexpr double tangent_tolerance = 1e-10;

void require_closed_flow(const Equation &equation, const Text &key) {
  const Block block(equation.dimension, {wall_samples, wall_samples, wall_samples});
  const Mesh mesh = Mesh::uniform(block, equation.domain.box());
  const CoefficientEvaluator evaluator(equation.scalar().velocity, equation.dimension);
  VectorArray velocity = block.make_vector_array();
  for (int k = 0; k <= wall_samples; ++k) {
    evaluator.evaluate(mesh, block.node_range(),
                       std::lerp(equation.start_time, *equation.end_time, 1.0 * k / wall_samples),
                       nullptr, pointers(velocity));
    for (const Wall &wall : walls(equation.dimension)) {
      const auto inflow = [&](Offset i) { return -wall.outward() * velocity[wall.direction][i]; };
      const Offset worst = position_of_maximum(block, block.wall_range(wall), inflow);
      if (inflow(worst) * (*equation.end_time - equation.start_time) >
          tangent_tolerance * equation.domain.box().length(wall.direction))
        key.refuse(fmt::format(
            "characteristics need a flow that enters through no wall, but it enters at {}",
            mesh.describe_node(worst)));
    }
  }
}

std::vector<Coefficient> rates_of(const Equation &equation) {
  const Component &u = equation.components.front();
  std::vector<Coefficient> rates = u.velocity;
  if (!u.source.is_zero())
    rates.push_back(u.source);
  return rates;
}

class Characteristics : public Reference {
public:
  explicit Characteristics(const Context &context)
      : dimension_(context.equation.dimension), box_(context.equation.domain.box()),
        start_(context.equation.start_time),
        parts_(static_cast<int>(rates_of(context.equation).size())),
        rates_(rates_of(context.equation), dimension_),
        initial_({context.equation.components.front().initial}, dimension_) {
    const Equation &equation = context.equation;
    const Text key = context.settings.text(reference_key.path);
    if (equation.unknowns.is_system)
      context.settings.text(reference_key.path)
          .refuse("this serves a single equation; a system takes formula, table or riemann");
    equation.features.require({}, context.settings, "the reference by characteristics",
                              "give Equation/Exact solution, or a table");
    if (!all_zero(equation.scalar().flux) || !equation.scalar().diffusivity.is_zero() ||
        equation.scalar().source.depends_on(Variable::u))
      key.refuse(
          "characteristics solve only u_t + b . grad u = S(x, t), with no flux and no diffusion");
    if (equation.is_steady() || equation.domain.is_curved())
      key.refuse("characteristics need a box and a finite time");
    try {
      require_closed_flow(equation, key);
    } catch (const NumericalError &error) {
      key.refuse(error.what());
    }
  }

  void evaluate(const Arguments &points, Offset count, double *values) override {
    parallel_for(count, paths_per_batch, [&](Offset begin, Offset end) {
      trace(points, begin, end - begin, values + begin);
    });
  }

private:
  /// The state holds each coordinate of all paths, relative to the box, and then the integrals of
  /// S.
  void trace(const Arguments &points, Offset first, Offset count, double *values) const {
    Array state(parts_ * count);
    VectorArray x;
    for (int d = 0; d < dimension_; ++d) {
      x[d].resize(count);
      for (Offset i = 0; i < count; ++i)
        state[d * count + i] = (points.x[d][first + i] - box_.lower[d]) / box_.length(d);
    }
    const auto positions = [&](const Array &scaled, double time) {
      for (int d = 0; d < dimension_; ++d)
        for (Offset i = 0; i < count; ++i)
          x[d][i] = box_.lower[d] + box_.length(d) * std::clamp(scaled[d * count + i], 0.0, 1.0);
      return arguments_at(x, 0, time);
    };
    const double span = points.t - start_;
    const auto backwards = [&](const Array &scaled, Array &slope, double share) {
      std::array<double *, max_dimension + 1> results{};
      for (int part = 0; part < parts_; ++part)
        results[part] = &slope[part * count];
      rates_.evaluate(positions(scaled, points.t - share * span), count, results);
      for (int part = 0; part < parts_; ++part)
        for (Offset i = 0; i < count; ++i)
          results[part][i] *= part < dimension_ ? -span / box_.length(part) : span;
    };
    odeint::integrate_adaptive(odeint::make_controlled(path_tolerance, path_tolerance,
                                                       odeint::runge_kutta_fehlberg78<Array>()),
                               backwards, state, 0.0, 1.0, 0.1);

    initial_.evaluate(positions(state, start_), count, std::array{values});
    for (Offset i = 0; i < count && parts_ > dimension_; ++i)
      values[i] += state[dimension_ * count + i];
  }

  int dimension_;
  Box box_;
  double start_;
  int parts_;
  CoefficientEvaluator rates_;
  CoefficientEvaluator initial_;
};

const Registration<Reference, Characteristics>
    registration("characteristics",
                 "follows the flow back to the initial value; for advection in a closed box");

} // namespace
} // namespace kinemesh::internal
