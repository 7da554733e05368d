#include "front_fit.h"

#include "equation.h"

#include <kinemesh/base/error.h>
#include <kinemesh/grid/tensor.h>

#include <boost/math/tools/roots.hpp>
#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

const Key<double> solid_share_key("Stefan/Solid share", "0.5", readers::real(0, 1),
                                  "The part of the cells across the front that the solid gets.");

constexpr int fewest_phase_cells = 2;

/// Along a grid line or a wall, in the search for crossings and corners.
constexpr int samples = 1000;

/// The cosine of the least angle by which a wall turns at a corner.
constexpr double straightness = 0.99;

/// Relative to the box: the step for a wall's tangent.
constexpr double tangent_step = 1e-9;

/// The point at which `holds` stops being as it is at `from`.
template <typename Predicate>
double switch_between(double from, double to, const Predicate &holds) {
  std::uintmax_t most_halvings = 100;
  return boost::math::tools::bisect([&](double s) { return holds(s) ? 1.0 : -1.0; }, from, to,
                                    boost::math::tools::eps_tolerance<double>(), most_halvings)
      .first;
}

/// Evenly spaced, but for the lines nearest to the corners that a map gives to the two walls along
/// the front. Those are moved into the corners, which a thin phase could not follow otherwise.
Array place_lines(const Domain &domain, int direction, int cells) {
  const int across = 1 - direction;
  const Box &box = domain.box();
  std::map<int, double> anchors = {{0, 0}, {cells, 1}};
  for (Point wall : {box.lower, box.upper}) {
    const auto tangent = [&](double share) {
      const auto at = [&](double s) {
        wall[across] = std::lerp(box.lower[across], box.upper[across], s * (1 - tangent_step));
        return in_plane(domain.image(wall));
      };
      const Vec<2> step = at(share + tangent_step) - at(share);
      return (1 / norm(step)) * step;
    };
    for (int k = 0; k < samples && domain.is_curved(); ++k) {
      const Vec<2> before = tangent(1.0 * k / samples);
      const Vec<2> after = tangent((k + 1.0) / samples);
      if (!(dot(before, after) < straightness))
        continue;
      const double corner = switch_between(1.0 * k / samples, (k + 1.0) / samples, [&](double s) {
        return dot(tangent(s), before - after) > 0;
      });
      anchors.emplace(static_cast<int>(std::lround(corner * cells)),
                      corner + 1.5 * tangent_step * corner);
    }
  }
  Array lines;
  for (int line = 0; line <= cells; ++line) {
    const auto above = anchors.upper_bound(std::min(line, cells - 1));
    const auto below = std::prev(above);
    lines.push_back(
        std::lerp(box.lower[across], box.upper[across],
                  std::lerp(below->second, above->second,
                            1.0 * (line - below->first) / (above->first - below->first))));
  }
  return lines;
}

class Fitter {
public:
  explicit Fitter(const Mover::Context &context)
      : context_(context), domain_(context.equation.domain),
        front_({{StefanEquation::of(context.equation)->front.name,
                 domain_.pull_back(StefanEquation::of(context.equation)->front.formula)}},
               context.equation.dimension) {}

  FrontFit fit() {
    for (int direction = 0; direction < context_.equation.dimension; ++direction)
      if (std::optional<FrontFit> found = fit_along(direction))
        return *found;
    const Text key = context_.settings.text(StefanEquation::of(context_.equation)->front.name);
    if (!seen_solid_ || !seen_liquid_)
      key.refuse(
          fmt::format("this front is outside the domain or on its wall, so that all is {}; each "
                      "phase needs some thickness at the start, however small",
                      seen_solid_ ? "solid" : "liquid"));
    refuse_fit(context_, trouble_);
  }

private:
  /// -1 in the solid, 1 in the liquid, and 0 on the front.
  int sign(const Point &point) {
    double value = 0;
    front_.evaluate({{point.data(), &point[1]}, context_.equation.start_time}, 1,
                    std::array{&value});
    seen_solid_ = seen_solid_ || value < 0;
    seen_liquid_ = seen_liquid_ || value > 0;
    return static_cast<int>(value > 0) - static_cast<int>(value < 0);
  }

  std::optional<FrontFit> fit_along(int direction) {
    const Block &block = context_.block;
    const Box &box = domain_.box();
    FrontFit fit{{direction, 0, Side::lower},
                 block.dimension() == 1
                     ? Array(1)
                     : place_lines(domain_, direction, block.cells()[1 - direction]),
                 {}};
    const auto place = [&](int k) {
      return std::lerp(box.lower[direction], box.upper[direction], 1.0 * k / samples);
    };
    const int first = sign(fit.point(place(0), 0));
    std::string trouble;
    for (std::size_t line = 0; line < fit.lines.size(); ++line) {
      const auto is_first = [&](double along) { return sign(fit.point(along, line)) == first; };
      int count = 0;
      int last = 0;
      for (int k = 0; k < samples; ++k)
        if (is_first(place(k)) != is_first(place(k + 1))) {
          ++count;
          last = k;
        }
      if (count == 1 && first != 0 && sign(fit.point(place(samples), line)) == -first)
        fit.crossings.push_back(switch_between(place(last), place(last + 1), is_first));
      else if (trouble.empty() || count > 1)
        trouble = fmt::format(
            "it {} the grid line from {}", count > 1 ? "meets more than once" : "misses",
            describe(domain_.image(fit.point(place(0), line)), block.dimension()));
    }
    if (trouble_.empty() || fit.crossings.size() > most_crossings_)
      trouble_ = trouble;
    most_crossings_ = fit.crossings.size();
    if (!trouble.empty())
      return std::nullopt;
    fit.layout.solid = first < 0 ? Side::lower : Side::upper;
    return fit;
  }

  const Mover::Context &context_;
  const Domain &domain_;
  CoefficientEvaluator front_;
  bool seen_solid_ = false;
  bool seen_liquid_ = false;
  std::string trouble_; ///< in the direction that came nearest to a fit
  std::size_t most_crossings_ = 0;
};

} // namespace

void refuse_fit(const Mover::Context &context, const std::string &reason) {
  context.settings.text(StefanEquation::of(context.equation)->front.name)
      .refuse(fmt::format(
          "no grid can be fitted to this front: {}. It must cross every grid line of one "
          "direction exactly once{}",
          reason,
          context.equation.dimension == 1 ? ""
                                          : "; lay the lines out with Domain/Map, as "
                                            "'kinemesh show stefan-corner' does"));
}

FrontFit fit_front(const Mover::Context &context) {
  const Settings &settings = context.settings;
  try {
    FrontFit fit = Fitter(context).fit();
    const int cells = context.block.cells()[fit.layout.direction];
    if (cells < 2 * fewest_phase_cells)
      settings.text("Mesh/Cells")
          .refuse(fmt::format("the two phases need at least {} cells in {}", 2 * fewest_phase_cells,
                              axis_names[fit.layout.direction]));
    const int solid = std::clamp(static_cast<int>(std::lround(settings[solid_share_key] * cells)),
                                 fewest_phase_cells, cells - fewest_phase_cells);
    fit.layout.front = fit.layout.solid == Side::lower ? solid : cells - solid;
    return fit;
  } catch (const NumericalError &error) {
    settings.text(StefanEquation::of(context.equation)->front.name).refuse(error.what());
  }
}

} // namespace kinemesh::internal
