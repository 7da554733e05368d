#include <kinemesh/output/files.h>
#include <kinemesh/output/plots.h>
#include <kinemesh/output/table.h>

#include <boost/algorithm/string/replace.hpp>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

namespace kinemesh::internal {

namespace fs = std::filesystem;

namespace {

/// In points: the width of a digit and of an average letter, and the height of a line of text.
constexpr double digit_width = 0.64 * type_size;
constexpr double letter_width = 0.58 * type_size;
constexpr double line_height = 1.3 * type_size;

/// In points: a graph without its title and legend, and a line's sample in the legend.
constexpr double graph_height = 160;
constexpr double sample_width = 34;

/// In points: the room around a map, and the least height of a colour bar whose labels do not
/// touch.
constexpr double left_margin = 34;
constexpr double right_margin = 54; ///< or more, for the long labels of a colour bar
constexpr double bottom_margin = 28;
constexpr double least_bar_height = 100;

/// Along the longer side of a raster.
constexpr double raster_pixels = 420;

/// A domain that is longer than this is drawn out of scale, so that something can be seen.
constexpr double longest_aspect = 4;

/// The width and height of a map whose longer side is given.
std::array<double, 2> map_size(const Box &box, double side) {
  const double aspect =
      std::clamp(box.length(1) / box.length(0), 1 / longest_aspect, longest_aspect);
  return {side * std::min(1.0, 1 / aspect), side * std::min(1.0, aspect)};
}

/// Broken into lines that fit the figure.
struct Title {
  explicit Title(std::string text) {
    constexpr auto longest = static_cast<std::size_t>(0.85 * figure_width / letter_width);
    std::vector<std::string> lines;
    for (std::size_t gap = 0;
         text.size() > longest && (gap = text.rfind(' ', longest)) != std::string::npos;
         text.erase(0, gap + 1))
      lines.push_back(gnuplot_string(text.substr(0, gap)));
    lines.push_back(gnuplot_string(text));
    quoted = fmt::format("{}", fmt::join(lines, R"( . "\n" . )"));
    height = line_height * (static_cast<double>(lines.size()) + 0.7);
  }

  /// So many points above the graph. gnuplot by itself leaves most of a line.
  std::string command(double figure_height, double lift = 0) const {
    return fmt::format("set title {} offset screen 0, screen {:.4f}\n", quoted,
                       (lift - 0.6 * line_height) / figure_height);
  }

  std::string quoted;
  double height;
};

struct Ticks {
  /// Long runs of zeros become powers of ten.
  std::string commands(const char *axis) const {
    return fmt::format("set {0}tics {1:g}\nset format {0} '%.{2}h'\n", axis, step, digits);
  }

  double step;
  int digits; ///< enough to tell the labels apart
  double label_width;
};

/// The finest round steps that leave room for their labels along an axis, of which 0 is the
/// horizontal one.
Ticks ticks_along(const Interval &range, int axis, double length) {
  constexpr int most_ticks = 10;
  constexpr int fewest_digits = 5;
  const double decade = std::pow(10, std::floor(std::log10(range.width() / most_ticks)));
  Ticks ticks{};
  for (const double factor : {1, 2, 5, 10, 20, 50}) {
    const double step = factor * decade;
    const auto digits = static_cast<int>(std::ceil(std::log10(range.magnitude() / step))) + 1;
    ticks = {step, std::max(fewest_digits, digits), 0};
    const double first = std::ceil(range.lower / step);
    const double count = range.width() / step;
    for (int k = 0; k <= count; ++k) {
      const std::string label = fmt::format("{:.{}g}", (first + k) * step, ticks.digits);
      const std::size_t size = label.size() + (label.find('e') == std::string::npos ? 0 : 1);
      ticks.label_width = std::max(ticks.label_width, digit_width * static_cast<double>(size));
    }
    if (count <= most_ticks &&
        count * (axis == 0 ? ticks.label_width + 1.5 * digit_width : 1.6 * line_height) <= length)
      break;
  }
  return ticks;
}

/// gnuplot refuses a range without extent, and the floats of a raster would not resolve a narrower
/// one.
Interval widened(Interval range) {
  if (!(range.lower <= range.upper))
    return {-1, 1};
  const double size = std::max(std::abs(range.lower), std::abs(range.upper));
  const double least = size > 0 ? 1e-4 * size : 1;
  return range.upper - range.lower >= 0.01 * least
             ? range
             : Interval{range.lower - least, range.upper + least};
}

std::string logarithmic_axis(char name, Interval range) {
  range = range.lower <= range.upper ? range : Interval{1, 1};
  const double margin =
      std::max(1.3, std::sqrt(12 * range.lower / range.upper)); // show a whole decade
  std::string commands = fmt::format("set logscale {0}\nset {0}range [{1:e}:{2:e}]\n", name,
                                     range.lower / margin, range.upper * margin);
  if (range.upper >= 30 * range.lower)
    return commands + fmt::format("set format {} '10^{{%T}}'\n", name);
  const double decade = std::pow(10, std::floor(std::log10(range.lower)));
  for (const double tick : {0.3, 3.0, 30.0, 300.0})
    commands += fmt::format("set {}tics add ({:g})\n", name, tick * decade);
  return commands + fmt::format("set format {} '{}'\n", name,
                                range.lower >= 1e-3 && range.upper <= 1e4 ? "%g" : "%.0t×10^{%T}");
}

std::string axis_commands(const Graph &graph, int which) {
  const char name = which == 0 ? 'x' : 'y';
  const Axis &axis = which == 0 ? graph.x : graph.y;
  const bool logarithmic = axis.scale == Scale::logarithmic;
  Interval range = axis.range;
  for (const Curve &curve : graph.curves)
    for (const auto &point : curve.points)
      if (!(axis.range.lower <= axis.range.upper) && std::isfinite(point[which]) &&
          (!logarithmic || point[which] > 0))
        range.include(point[which]);

  std::string commands = fmt::format("set {}label {}\n", name, gnuplot_string(axis.label));
  if (!axis.words.empty()) {
    for (std::size_t k = 0; k < axis.words.size(); ++k)
      commands += fmt::format("set {}tics {}({} {}) noenhanced\n", name, k == 0 ? "" : "add ",
                              gnuplot_string(boost::replace_all_copy(axis.words[k], "%", "%%")), k);
    return commands + fmt::format("set {}range [-0.5:{}.5]\n", name, axis.words.size() - 1);
  }
  if (logarithmic)
    return commands + logarithmic_axis(name, range);
  range = widened(range);
  const double margin = which == 0 ? 0 : 0.04 * (range.upper - range.lower);
  return commands +
         ticks_along(range, which, which == 0 ? 0.7 * figure_width : 0.75 * graph_height)
             .commands(which == 0 ? "x" : "y") +
         fmt::format("set {}range [{:.9e}:{:.9e}]\n", name, range.lower - margin,
                     range.upper + margin);
}

std::string stroke_style(const Curve &curve) {
  constexpr std::array dashes = {"solid", "(8,6)", "(2,4)", "(12,5,2,5)", "(18,6)"};
  const char *const dash = dashes[(curve.colour - 1) % dashes.size()];
  switch (curve.stroke) {
  case Stroke::reference:
    return "lines linecolor rgb '#c4c4c4' linewidth 6";
  case Stroke::guide:
    return fmt::format("lines linecolor rgb '#555555' linewidth 1 dashtype {}",
                       dashes[curve.colour % dashes.size()]);

  case Stroke::published:
    return fmt::format("points pointtype {} linewidth 1.2 linecolor rgb '#222222'",
                       curve.colour % 2 == 1 ? 6 : 2);
  case Stroke::hairline:
    return fmt::format("lines linetype {} linewidth 0.7", curve.colour);
  case Stroke::faint:
    return "lines linecolor rgb '#bbbbbb' linewidth 0.7";
  case Stroke::markers:
    return fmt::format("points linetype {} linewidth 1 pointsize 0.45", curve.colour);
  case Stroke::line_and_markers:
    return fmt::format("linespoints linetype {} linewidth 1.5 dashtype {}", curve.colour, dash);
  default:
    return fmt::format("lines linetype {} dashtype {}", curve.colour, dash);
  }
}

} // namespace

fs::path plot_map(Gallery &gallery, const std::string &name, const std::string &title,
                  const Box &box, const std::string &commands,
                  const std::optional<Interval> &colours) {
  const Ticks bar = colours ? ticks_along(widened(*colours), 1, least_bar_height) : Ticks();
  const double right = std::max(right_margin, bar.label_width + 4 * digit_width);
  const Ticks y = ticks_along({box.lower[1], box.upper[1]}, 1,
                              map_size(box, figure_width - left_margin - right)[1]);
  const double margin = std::max(left_margin, y.label_width + 3.5 * digit_width);
  const double side = figure_width - margin - right;
  const auto [width, height] = map_size(box, side);
  const Ticks x = ticks_along({box.lower[0], box.upper[0]}, 0, width);
  const double bar_height = colours ? std::max(height, least_bar_height) : height;
  const bool is_to_scale =
      std::abs(std::log(box.length(1) / box.length(0))) <= 1.001 * std::log(longest_aspect);
  const Title heading(is_to_scale ? title : title + " (not to scale)");
  const double figure_height = bottom_margin + bar_height + heading.height;
  const auto across = [&](double points) { return points / figure_width; };
  const auto up = [&](double points) { return points / figure_height; };
  const double left = margin + (side - width) / 2;
  const std::string axes =
      fmt::format("set xlabel 'x' offset 0,0.6\nset ylabel 'y' offset 1.5,0 norotate\n"
                  "set xrange [{}:{}]\nset yrange [{}:{}]\n"
                  "{}{}{}set tics out\n",
                  box.lower[0], box.upper[0], box.lower[1], box.upper[1], x.commands("x"),
                  y.commands("y"), colours ? bar.commands("cb") : "");
  const std::string layout = fmt::format(
      "set margins at screen {:.4f}, at screen {:.4f}, at screen {:.4f}, at screen {:.4f}\n"
      "set colorbox user origin screen {:.4f},{:.4f} size screen {:.4f},{:.4f}\n",
      across(left), across(left + width), up(bottom_margin), up(bottom_margin + height),
      across(left + width + digit_width), up(bottom_margin), across(1.3 * digit_width),
      up(bar_height));
  return gallery.add(name, figure_height,
                     heading.command(figure_height, bar_height - height) + axes + layout +
                         commands);
}

std::string points_text(const Polyline &points) {
  std::string text;
  for (const auto &[x, y] : points)
    if (std::isfinite(x) && std::isfinite(y))
      fmt::format_to(std::back_inserter(text), "{:.10g} {:.10g}\n", x, y);
    else if (!text.empty() && !text.ends_with("\n\n"))
      text += '\n';
  return text;
}

fs::path plot_graph(Gallery &gallery, const std::string &name, const Graph &graph) {
  std::string data;
  std::vector<std::string> plots;
  std::vector<Curve> curves = graph.curves; // a reference is broad, and lies under the rest
  std::stable_partition(curves.begin(), curves.end(),
                        [](const Curve &curve) { return curve.stroke == Stroke::reference; });
  double entries = 0;
  std::size_t longest = 0;
  for (const Curve &curve : curves) {
    const std::string block = points_text(curve.points);
    const std::size_t last = block.find_last_not_of('\n');
    if (last == std::string::npos)
      continue;
    entries += curve.label.empty() ? 0 : 1;
    longest = std::max(longest, curve.label.size());
    data += fmt::format("# {}: {}, {}\n{}\n\n\n", printable(curve.label), printable(graph.x.label),
                        printable(graph.y.label), block.substr(0, last + 1));
    plots.push_back(fmt::format("{} index {} with {} title {}", gnuplot_string(name + ".dat"),
                                plots.size(), stroke_style(curve), gnuplot_string(curve.label)));
  }
  if (plots.empty())
    plots.emplace_back("NaN notitle");
  write_scratch_file(gallery.folder() / (name + ".dat"), data);
  const double columns = std::max(
      1.0, std::floor(figure_width / (digit_width * static_cast<double>(longest) + sample_width)));
  const double legend_height = line_height * std::ceil(entries / columns);
  const Title heading(graph.title);
  const double height = heading.height + graph_height + legend_height;
  return gallery.add(
      name, height,
      fmt::format("{}set grid linetype 1 linewidth 0.6 linecolor rgb '#e4e4e4'\n"
                  "set tmargin at screen {:.4f}\nset bmargin at screen {:.4f}\n"
                  "set key at screen 0.5, screen {:.4f} center top horizontal maxcols "
                  "{} Left reverse samplen 3 spacing 1.1\n"
                  "set xlabel offset 0,0.6\nset ylabel offset 0.3,0\n{}{}plot {}\n",
                  heading.command(height), 1 - heading.height / height,
                  (legend_height + bottom_margin + 4) / height, (legend_height + 3) / height,
                  std::max(1.0, std::min(entries, columns)), axis_commands(graph, 0),
                  axis_commands(graph, 1), fmt::join(plots, ", \\\n     ")));
}

Raster::Raster(const Box &box)
    : box(box), columns(static_cast<int>(map_size(box, raster_pixels)[0])),
      rows(static_cast<int>(map_size(box, raster_pixels)[1])),
      values(static_cast<std::size_t>(columns) * rows, NAN) {}

Point Raster::centre(int column, int row) const {
  return {box.lower[0] + (column + 0.5) / columns * box.length(0),
          box.lower[1] + (row + 0.5) / rows * box.length(1), box.lower[2] + 0.5 * box.length(2)};
}

// Marching squares between the pixels' centres.
Polyline Raster::lines_at(const Array &levels) const {
  Polyline pieces;
  constexpr std::array<std::array<int, 2>, 5> around = {{{0, 0}, {1, 0}, {1, 1}, {0, 1}, {0, 0}}};
  for (int square = 0; square < (rows - 1) * (columns - 1) && !levels.empty(); ++square) {
    const int column = square % (columns - 1);
    const int row = square / (columns - 1);
    std::array<double, around.size()> v{};
    for (std::size_t k = 0; k < around.size(); ++k)
      v[k] = values[static_cast<std::size_t>(row + around[k][1]) * columns + column + around[k][0]];
    if (std::isnan(v[0] + v[1] + v[2] + v[3]))
      continue;
    for (const double level : levels)
      for (std::size_t k = 0; k + 1 < around.size(); ++k) {
        if ((v[k] < level) == (v[k + 1] < level))
          continue;
        const Point from = centre(column + around[k][0], row + around[k][1]);
        const Point to = centre(column + around[k + 1][0], row + around[k + 1][1]);
        const double share = (level - v[k]) / (v[k + 1] - v[k]);
        pieces.push_back({std::lerp(from[0], to[0], share), std::lerp(from[1], to[1], share)});
        if (pieces.size() % 3 == 2)
          pieces.push_back({NAN, NAN});
      }
  }
  return pieces;
}

std::string colour_scale(Palette palette, Interval range) {
  range = widened(range);
  constexpr std::array colours = {"0 '#440154', 1 '#3b528b', 2 '#21918c', 3 '#5ec962', 4 '#fde725'",
                                  "0 '#2166ac', 1 '#92c5de', 2 '#f2f2f2', 3 '#f4a582', 4 '#b2182b'",
                                  "0 '#f7fbff', 1 '#9ecae1', 2 '#4292c6', 3 '#2171b5'"};
  return fmt::format("set palette defined ({})\nset cbrange [{:.9e}:{:.9e}]\n",
                     colours[static_cast<int>(palette)], range.lower, range.upper);
}

std::string overlay(Gallery &gallery, const std::string &name, const Polyline &line,
                    const std::string &style) {
  if (line.empty())
    return "";
  write_scratch_file(gallery.folder() / (name + ".dat"), points_text(line));
  return fmt::format(", \\\n     {} with lines {} notitle", gnuplot_string(name + ".dat"), style);
}

fs::path plot_raster(Gallery &gallery, const std::string &name, const std::string &title,
                     const Raster &raster, Palette palette, Interval range) {
  write_scratch_file(gallery.folder() / (name + ".bin"), bytes_of(raster.values));
  const Point origin = raster.centre(0, 0);
  return plot_map(gallery, name, title, raster.box,
                  fmt::format("{}plot {} binary array=({},{}) format='%float' origin=({},{}) dx={} "
                              "dy={} with image notitle{}{}\n",
                              colour_scale(palette, range), gnuplot_string(name + ".bin"),
                              raster.columns, raster.rows, origin[0], origin[1],
                              raster.box.length(0) / raster.columns,
                              raster.box.length(1) / raster.rows,
                              overlay(gallery, name + "-contours", raster.contours,
                                      "linewidth 0.8 linecolor rgb '#111111'"),
                              overlay(gallery, name + "-front", raster.front, front_style)),
                  range);
}

} // namespace kinemesh::internal
