#include <kinemesh/equation/subcell_rule.h>
#include <kinemesh/scheme/wave_speeds.h>

#include <numeric>

namespace kinemesh::internal {
namespace {

/// Before the panels that the flux itself asks for. Each has four levels.
constexpr int even_panels = 16;

std::vector<Coefficient> slopes_of(const Component &u) {
  std::vector<Coefficient> slopes(u.flux.size());
  std::ranges::transform(u.flux, slopes.begin(), &Coefficient::slope);
  return slopes;
}

std::vector<Formula> flux_of(const Component &u) {
  std::vector<Formula> flux(u.flux.size());
  std::ranges::transform(u.flux, flux.begin(), &Coefficient::formula);
  return flux;
}

} // namespace

bool WaveSpeeds::are_needed(const Component &u) {
  return std::ranges::any_of(u.flux, [](const Coefficient &f) {
    return !f.formula.is_affine_in(Variable::u) &&
           (!f.formula.derivative(Variable::u).is_affine_in(Variable::u) ||
            f.formula.derivative(Variable::u).derivative(Variable::u).is_zero());
  });
}

WaveSpeeds::WaveSpeeds(const Equation &equation)
    : dimension_(equation.dimension), slopes_(slopes_of(equation.scalar()), dimension_),
      roughness_(flux_of(equation.scalar())) {
  for (int d = 0; d < dimension_; ++d)
    centre_[d] = std::midpoint(equation.domain.box().lower[d], equation.domain.box().upper[d]);
  centre_ = equation.domain.image(centre_);
}

void WaveSpeeds::renew(Interval values, double time) {
  time_ = time;
  Region region;
  for (int d = 0; d < dimension_; ++d)
    region.axes[d] = {centre_[d], centre_[d]};
  region.t() = {time, time};
  const auto level = [&](double place) { return values.lower + place * values.width(); };
  const auto on_part = [&](Interval part) {
    region.u() = {level(part.lower), level(part.upper)};
    return roughness_(region);
  };
  std::vector<double> cuts = Cuts(on_part).places;
  for (int k = 1; k < even_panels; ++k)
    cuts.push_back(static_cast<double>(k) / even_panels);
  std::ranges::sort(cuts);
  levels_.clear();
  for_each_panel_point(cuts, [&](double place, double) { levels_.push_back(level(place)); });
  std::ranges::sort(levels_);
  spacing_ = values.width() / even_panels;
  evaluate(centre_, 0, std::ssize(levels_), at_centre_);

  // A convex flux changes its speed along one line, and never back. The path is then as long as
  // its chord.
  const auto speed = [&](std::size_t k) {
    Point point{};
    for (int d = 0; d < dimension_; ++d)
      point[d] = at_centre_[d][k];
    return point;
  };
  double path = 0;
  for (std::size_t k = 1; k < levels_.size(); ++k)
    path += distance(speed(k - 1), speed(k));
  is_convex_ = !slopes_.depends_on_position() &&
               path <= (1 + 1e-6) * distance(speed(0), speed(levels_.size() - 1));
}

void WaveSpeeds::evaluate(const Point &x, Offset first, Offset count, VectorArray &speeds) const {
  VectorArray places;
  for (int d = 0; d < dimension_; ++d)
    speeds[d] = places[d] = Array(count, x[d]);
  slopes_.evaluate(arguments_at(places, 0, time_, &levels_[first]), count, pointers(speeds));
}

Interval WaveSpeeds::between(const Point &x, const Point &n, double a, double b) const {
  const Offset first = std::ranges::upper_bound(levels_, std::min(a, b)) - levels_.begin();
  const Offset count = std::ranges::lower_bound(levels_, std::max(a, b)) - levels_.begin() - first;
  VectorArray here;
  const bool varies = slopes_.depends_on_position();
  if (varies && count > 0)
    evaluate(x, first, count, here);
  Interval range;
  for (Offset k = 0; k < count; ++k) {
    double speed = 0;
    for (int d = 0; d < dimension_; ++d)
      speed += n[d] * (varies ? here[d][k] : at_centre_[d][first + k]);
    range.include(speed);
  }
  return range;
}

} // namespace kinemesh::internal
