#include <kinemesh/base/error.h>
#include <kinemesh/equation/contents.h>
#include <kinemesh/grid/loops.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

constexpr int most_iterations = 200;
constexpr double rounding = 4 * std::numeric_limits<double>::epsilon();

/// The search for the root of a function that rises.
struct Search {
  /// Moves u on from a place where the function misses by that much. Returns whether it has
  /// arrived.
  bool advance(double &u, double miss, double slope, double tolerance) {
    (miss > 0 ? bracket.upper : bracket.lower) = u;
    double next = u - miss / slope;
    const bool is_slow = !bracket.contains(next) || std::abs(next - u) > 0.5 * last_step;
    if (std::abs(next - u) > tolerance && is_slow && std::isfinite(bracket.width()))
      next = bracket.middle();
    last_step = std::abs(next - std::exchange(u, next));
    return last_step <= tolerance;
  }

  Interval bracket = Interval::whole();
  double last_step = std::numeric_limits<double>::infinity();
  bool has_ended = false;
};

} // namespace

void Contents::clear() {
  nodes_.clear();
  weights_.clear();
  for (Array &coordinate : x_)
    coordinate.clear();
}

void Contents::add(Offset node, const Point &x, double weight) {
  nodes_.push_back(node);
  weights_.push_back(weight);
  for (int d = 0; d < dimension_; ++d)
    x_[d].push_back(x[d]);
}

void Contents::add(const Contents &other, double factor) {
  if (factor == 0)
    return;
  nodes_.insert(nodes_.end(), other.nodes_.begin(), other.nodes_.end());
  std::ranges::transform(other.weights_, std::back_inserter(weights_),
                         [factor](double weight) { return factor * weight; });
  for (int d = 0; d < dimension_; ++d)
    x_[d].insert(x_[d].end(), other.x_[d].begin(), other.x_[d].end());
}

void Contents::integrate(const Array &u, Enthalpy::Values &result) const {
  Array at_points(nodes_.size());
  std::ranges::transform(nodes_, at_points.begin(), [&](Offset i) { return u[i]; });
  Enthalpy::Values values;
  enthalpy_->evaluate(x_, at_points, values);
  result.enthalpy.assign(u.size(), 0);
  result.capacity.assign(u.size(), 0);
  for (std::size_t k = 0; k < nodes_.size(); ++k) {
    result.enthalpy[nodes_[k]] += weights_[k] * values.enthalpy[k];
    result.capacity[nodes_[k]] += weights_[k] * values.capacity[k];
  }
}

void Contents::invert(const Array &contents, Array &u) const {
  double size = 0;
  for (const Offset i : nodes_)
    size = std::max(size, std::abs(u[i]));
  std::vector<Search> searches(u.size());
  Enthalpy::Values found;
  Contents open = *this;
  for (int iteration = 0; !open.nodes_.empty(); ++iteration) {
    if (iteration == most_iterations)
      throw ConvergenceError("no value of u has the enthalpy of a node");
    open.integrate(u, found);
    Contents next(*enthalpy_, dimension_);
    for (std::size_t k = 0; k < open.nodes_.size(); ++k) {
      const Offset i = open.nodes_[k];
      const Point x = {open.x_[0][k], dimension_ > 1 ? open.x_[1][k] : 0,
                       dimension_ > 2 ? open.x_[2][k] : 0};
      // A node moves at the first of its points, which marks it as done.
      const double slope = std::exchange(found.capacity[i], NAN);
      if (slope <= 0)
        throw NumericalError("Equation/Capacity is not positive near " + describe(x, dimension_));
      if (slope > 0)
        searches[i].has_ended = searches[i].advance(u[i], found.enthalpy[i] - contents[i], slope,
                                                    rounding * (size + std::abs(u[i]) +
                                                                std::abs(contents[i]) / slope)) ||
                                is_linear();
      if (!searches[i].has_ended)
        next.add(i, x, open.weights_[k]);
    }
    open = std::move(next);
  }
}

void Contents::follow(const Array &before, Array &u) const {
  Enthalpy::Values aim;
  integrate(before, aim);
  for (std::size_t i = 0; i < u.size(); ++i)
    aim.enthalpy[i] += aim.capacity[i] * (u[i] - before[i]);
  invert(aim.enthalpy, u);
}

} // namespace kinemesh::internal
