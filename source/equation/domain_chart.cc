// What a domain's coordinates mean: radial ones, and periodic ones.

#include <kinemesh/equation/domain.h>
#include <kinemesh/equation/geometry.h>
#include <kinemesh/formula/parts.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/settings/readers.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

const Key<Coordinates>
    coordinates_key("Domain/Coordinates", "cartesian",
                    readers::choice<Coordinates>({{"cartesian", Coordinates::cartesian},
                                                  {"cylindrical", Coordinates::cylindrical},
                                                  {"spherical", Coordinates::spherical}}),
                    "cartesian; cylindrical, where x is r, and in 2D y is z; or spherical, in 1D. "
                    "The axis takes no condition.");

/// Relative to the domain's size.
constexpr double rounding = 1e-9;

/// A prime, so that no symmetry of a map hides from the samples.
constexpr int samples = 13;

/// Whether a part repeats by its very form: a wave or a sawtooth, of which the period holds a whole
/// number.
bool repeats(const Formula &part, Variable x, double period) {
  if (part.operation() == nullptr)
    return false;
  const std::string_view name = part.operation()->name;
  const std::vector<Formula> &arguments = part.arguments();
  std::optional<double> length;
  if (name == "sin" || name == "cos")
    length = 2 * std::numbers::pi;
  else if (name == "wrap")
    length = (arguments[2] - arguments[1]).constant();
  if (!length || !arguments.front().is_affine_in(x))
    return false;
  const double count = arguments.front().derivative(x).constant().value_or(NAN) * period / *length;
  return std::abs(count - std::round(count)) < 1e-12;
}

} // namespace

void Domain::read_coordinates(const Settings &settings) {
  chart_.coordinates = settings[coordinates_key];
  if (!chart_.is_radial())
    return;
  const Text text = settings.text(coordinates_key.path);
  features_.keys[Feature::radial] = coordinates_key.path;
  if (dimension_ > (chart_.coordinates == Coordinates::spherical ? 1 : 2))
    text.refuse("spherical coordinates serve Dimension = 1, and cylindrical ones 1 and 2");
  if (chart_.repeat[0] > 0)
    text.refuse("x is the radius, so its walls cannot be periodic");
  const Box bounds = geometry_ ? box_
                               : place(Mesh::uniform(Block(dimension_, {samples, samples}), box_))
                                     .physical()
                                     .bounding_box();
  if (bounds.lower[0] < -rounding * bounds.length(0))
    text.refuse(fmt::format(
        "x is the radius, but the domain reaches x = {:.6g}; let it begin at 0 or beyond",
        bounds.lower[0]));
}

// A map may shift the second wall along its own direction, as in a wavy channel, or take it onto
// the first, as in a ring.
void Domain::read_periods(const Settings &settings) {
  for (const auto &entry : periodic_directions(settings)) {
    const int d = entry.first;
    features_.keys[Feature::periodic] = entry.second;
    chart_.period[d] = chart_.repeat[d] = box_.length(d);
    if (!map_)
      continue;
    const auto gap = [&](Point point, double time) {
      const Vec<3> here{image(point, time)};
      point[d] += box_.length(d);
      return Vec<3>{image(point, time)} - here;
    };
    const double tolerance = rounding * std::ranges::max(lengths());
    Vec<3> shift;
    shift[d] = gap(box_.lower, start_time_)[d];
    chart_.repeat[d] = shift[d] > tolerance ? shift[d] : 0;
    shift[d] = chart_.repeat[d];

    const Mesh points = Mesh::uniform(Block(dimension_, {samples, samples, samples}), box_);
    const double span =
        settings.text("Time/End").is("steady")
            ? 0
            : settings.read(readers::real(), settings.text("Time/End")) - start_time_;
    int k = 0;
    for (const Offset i : points.block.offsets(points.block.node_range()))
      if (!(norm(gap(points.node(i), start_time_ + span * (k++ % samples) / samples) - shift) <=
            tolerance))
        settings.text(entry.second)
            .refuse(
                fmt::format("the domain must repeat along {0} with a constant period, or close "
                            "into a ring; check that the corners rest in {0}, "
                            "and that the formulas of Domain/Map go on periodically beyond the box",
                            axis_names[d]));
  }
}

bool Domain::is_axis(int wall) const {
  if (!chart_.is_radial())
    return false;
  const Block block = geometry_ ? geometry_->rest().block : Block(dimension_, {samples, samples});
  const DomainMesh mesh = geometry_ ? initial_mesh(block) : place(Mesh::uniform(block, box_));
  const double tolerance = rounding * mesh.physical().bounding_box().length(0);
  const bool rests =
      geometry_ || is_bent_ || wall_speed(walls(dimension_)[wall]).is_zero() || wall > 1;
  return rests && std::ranges::all_of(block.boundary_nodes(wall), [&](Offset i) {
           return mesh.physical().x[0][i] <= tolerance;
         });
}

Formula Domain::divergence(const std::vector<Formula> &vector) const {
  Formula total;
  for (int d = 0; d < dimension_; ++d)
    total = total + vector[d].derivative(coordinate(d));
  if (!chart_.is_radial() || vector.front().is_zero())
    return total;
  return total +
         static_cast<int>(chart_.coordinates) *
             Formula::call("/radius",
                           {vector.front(), vector.front().derivative(Variable::x), Variable::x});
}

// Parts that repeat by themselves are left alone, since a seam in a formula counts as a jump.
Formula Domain::repeated(const Formula &formula) const {
  constexpr Variable aside = of_field(spare_field, Variable::u_zz);
  Formula result = formula;
  for (int d = 0; d < dimension_; ++d) {
    const double period = chart_.repeat[d];
    const Variable x = coordinate(d);
    if (period == 0)
      continue;
    const double lower = image(box_.lower)[d];
    result =
        replace_parts(
            result, [&](const Formula &part) { return repeats(part, x, period); },
            [&](const Formula &part) { return part.substitute(x, aside); })
            .substitute(x, Formula::call("wrap", {x, lower, map_ ? lower + period : box_.upper[d]}))
            .substitute(aside, x);
  }
  return result;
}

} // namespace kinemesh::internal
