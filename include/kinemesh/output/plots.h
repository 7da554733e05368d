#pragma once

#include <kinemesh/grid/mesh.h>
#include <kinemesh/output/gallery.h>

#include <array>
#include <limits>

// The kinds of figure. Each function writes the data and the script, and returns the picture's
// path.
namespace kinemesh::internal {

struct Interval {
  double lower = std::numeric_limits<double>::infinity();
  double upper = -std::numeric_limits<double>::infinity();

  /// Passes over NaN.
  void include(double value) {
    lower = value < lower ? value : lower;
    upper = value > upper ? value : upper;
  }
  void include(const Interval &other) {
    lower = std::min(lower, other.lower);
    upper = std::max(upper, other.upper);
  }
};

enum class Scale { linear, logarithmic };

struct Axis {
  Axis(std::string label, Scale scale = Scale::linear, Interval range = {})
      : label(std::move(label)), scale(scale), range(range) {}

  std::string label;
  Scale scale;
  Interval range; ///< automatic if empty
};

enum class Stroke { line, hairline, markers, line_and_markers, reference };

struct Curve {
  std::string label; ///< none in the legend if empty
  Stroke stroke;
  int colour;                                ///< from 1
  std::vector<std::array<double, 2>> points; ///< a NaN breaks the line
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
  /// With as many pixels as a figure of that rectangle shows.
  explicit Raster(const Box &box);

  /// In 3D, in the plane halfway up the box.
  Point centre(int column, int row) const;

  Box box;
  int columns;
  int rows;
  std::vector<float> values;
};

enum class Palette { sequential, diverging };

std::filesystem::path plot_raster(Gallery &gallery, const std::string &name,
                                  const std::string &title, const Raster &raster, Palette palette,
                                  Interval range);

/// A figure with the axes x and y of a rectangle, to scale. `commands` draw what is in it.
std::filesystem::path plot_map(Gallery &gallery, const std::string &name, const std::string &title,
                               const Box &box, const std::string &commands);

/// One point a line, and an empty line where a NaN breaks the curve.
std::string points_text(const std::vector<std::array<double, 2>> &points);

} // namespace kinemesh::internal
