#pragma once

#include <kinemesh/base/interval.h>
#include <kinemesh/equation/view.h>
#include <kinemesh/grid/mesh.h>
#include <kinemesh/output/gallery.h>

#include <array>

// The kinds of figure. Each function writes the data and the script, and returns the picture's
// path.
namespace kinemesh::internal {

/// A NaN breaks the line.
using Polyline = std::vector<std::array<double, 2>>;

enum class Scale { linear, logarithmic };

struct Axis {
  Axis(std::string label = "", Scale scale = Scale::linear, Interval range = {})
      : label(std::move(label)), scale(scale), range(range) {}

  std::string label;
  Scale scale;
  Interval range;                      ///< automatic if empty
  std::vector<std::string> words = {}; ///< in place of the numbers 0, 1, ...
};

/// Checkpoints hold these numbers.
enum class Stroke { line, hairline, markers, line_and_markers, reference, published, faint, guide };

struct Curve {
  std::string label; ///< none in the legend if empty
  Stroke stroke;
  int colour; ///< from 1
  Polyline points;
};

struct Graph {
  std::string title;
  Axis x;
  Axis y;
  std::vector<Curve> curves = {};
};

std::filesystem::path plot_graph(Gallery &gallery, const std::string &name, const Graph &graph);

/// Values at the centres of the pixels that tile a rectangle, row by row; NaN outside the domain.
struct Raster {
  Raster() = default;

  /// With as many pixels as a figure of that rectangle shows.
  explicit Raster(const Box &box);

  /// In 3D, in the plane halfway up the box.
  Point centre(int column, int row) const;

  /// The pieces of the lines on which the values are at one of the levels.
  Polyline lines_at(const Array &levels) const;

  Box box{};
  int columns = 0;
  int rows = 0;
  std::vector<float> values;
  Polyline contours = {};
  Polyline front = {};
};

std::filesystem::path plot_raster(Gallery &gallery, const std::string &name,
                                  const std::string &title, const Raster &raster, Palette palette,
                                  Interval range);

/// A figure with the axes x and y of a rectangle, to scale. `commands` draw what is in it, and
/// `colours` is the range of their colour bar, if they have one.
std::filesystem::path plot_map(Gallery &gallery, const std::string &name, const std::string &title,
                               const Box &box, const std::string &commands,
                               const std::optional<Interval> &colours = {});

/// The commands that set a figure's colours.
std::string colour_scale(Palette palette, Interval range);

/// Writes a line's data, and returns the end of a plot command that draws it too, if it has points.
std::string overlay(Gallery &gallery, const std::string &name, const Polyline &line,
                    const std::string &style);
constexpr const char *front_style = "linewidth 2 linecolor rgb '#d55e00'";

/// One point a line, and an empty line where a NaN breaks the curve.
std::string points_text(const Polyline &points);

} // namespace kinemesh::internal
