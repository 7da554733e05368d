#include <kinemesh/output/figure_keys.h>
#include <kinemesh/settings/readers.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

FigureFormats read_figure_formats(const Text &text, const Scope &) {
  constexpr std::array members = {&FigureFormats::png, &FigureFormats::pdf, &FigureFormats::svg};
  FigureFormats formats{.png = false};
  if (text.empty())
    text.refuse("choose from png, pdf and svg; for no figures, leave report out of Output/Formats");
  for (const Text &item : text.split(','))
    formats.*members.at(readers::position_among(item, {"png", "pdf", "svg"}, "format")) = true;
  return formats;
}

/// Either two ends, or the coordinates that are held along a line through the whole domain.
struct TypedCut {
  std::optional<Cut> ends = {};
  std::array<std::optional<double>, max_dimension> held = {};
};

TypedCut read_typed_cut(const Text &text, const Scope &scope) {
  const int dimension = scope.dimension();
  const auto refuse = [&] {
    text.refuse(
        std::array{"give the two ends, as 0.2; 0.4",
                   "give the two ends, as 0, 0; 1, 1, or one coordinate, as y = 0.5",
                   "give the two ends, as 0, 0, 0; 1, 1, 1, or two coordinates, as y = 0.5; z = 0"}
            .at(dimension - 1));
  };
  TypedCut cut;
  const std::vector<Text> parts = text.split(';');
  if (text.is("auto"))
    return cut;
  if (text.view().find('=') == std::string::npos) {
    if (parts.size() != 2 || std::ssize(parts[0].split(',')) != dimension ||
        std::ssize(parts[1].split(',')) != dimension)
      refuse();
    cut.ends = {readers::point()(parts[0], scope), readers::point()(parts[1], scope)};
    if (cut.ends->from == cut.ends->to)
      text.refuse("the two ends are the same point; move one");
    return cut;
  }
  for (const Text &part : parts) {
    const std::size_t equals = part.view().find('=');
    if (equals == std::string::npos || std::ssize(parts) != dimension - 1)
      refuse();
    std::optional<double> &value = cut.held.at(readers::position_among(
        part.substr(0, equals).trimmed(), {axis_names.begin(), axis_names.begin() + dimension},
        "coordinate"));
    if (value)
      refuse();
    value = readers::real()(part.substr(equals + 1).trimmed(), scope);
  }
  return cut;
}

const Key<TypedCut> cut_key(
    cut_path, "auto", read_typed_cut,
    "The line along which a figure overlays all runs: two ends, as 0, 0; 1, 1, or the coordinates "
    "that are held, as y = 0.5. auto runs along x through the middle, unless another line shows "
    "far more.");

/// By the number of the field; nothing for the first picture, and -1 for the error.
using TypedRanges = std::map<std::optional<int>, Interval>;
constexpr int of_error = -1;

TypedRanges read_ranges(const Text &text, const Scope &scope) {
  TypedRanges ranges;
  for (const Text &part : text.is("auto") ? std::vector<Text>() : text.split(';')) {
    std::optional<int> field;
    const std::size_t colon = part.view().find(':');
    if (colon != std::string::npos) {
      std::vector<std::string> names = scope.unknowns().fields;
      names.insert(names.begin(), "error");
      field = of_error + static_cast<int>(readers::position_among(part.substr(0, colon).trimmed(),
                                                                  names, "field"));
    }
    const Array ends = readers::reals()(part.substr(colon + 1).trimmed(), scope);
    if (ends.size() != 2 || ends[0] >= ends[1])
      part.refuse("give the lower end and then the upper one, as 0, 1");
    if (!ranges.emplace(field, Interval{ends[0], ends[1]}).second)
      part.refuse("this is given twice");
  }
  return ranges;
}

const Key<TypedRanges> range_key(
    "Output/Range", "auto", read_ranges,
    "The values at the ends of the solution's colour scale, or of its axis in 1D, as 0, 1. Other "
    "pictures are named by their field, as 0, 1; p: 0, 2; error: -0.01, 0.01.");

} // namespace

const Key<FigureFormats>
    figures_key("Output/Figures", "png", read_figure_formats,
                "The formats of the files in the folder figures: any of png, pdf and svg.");

Point Cut::at(double share) const {
  return {std::lerp(from[0], to[0], share), std::lerp(from[1], to[1], share),
          std::lerp(from[2], to[2], share)};
}

Cut read_cut(const Settings &settings, const Box &bounds) {
  const TypedCut typed = settings[cut_key];
  if (typed.ends)
    return *typed.ends;
  Cut cut{};
  const auto along = std::ranges::find(typed.held, std::optional<double>()) - typed.held.begin();
  for (int d = 0; d < settings.dimension(); ++d) {
    const double held = typed.held[d].value_or(bounds.lower[d] + bounds.length(d) / 2);
    cut.from[d] = d == along ? bounds.lower[d] : held;
    cut.to[d] = d == along ? bounds.upper[d] : held;
  }
  return cut;
}

FixedRanges fixed_ranges(const Settings &settings, const Equation &equation) {
  FixedRanges ranges;
  for (const auto &[field, range] : settings[range_key]) {
    const auto view = !field
                          ? equation.views.begin()
                          : std::ranges::find(equation.views, std::vector{*field}, &View::fields);
    if (field != of_error && view == equation.views.end())
      settings.text(range_key.path)
          .refuse(
              fmt::format("no picture shows {} alone; for the first picture, leave the name out",
                          equation.field_names()[*field]));
    ranges[field == of_error ? "error" : view->name] = range;
  }
  return ranges;
}

} // namespace kinemesh::internal
