#pragma once

#include <kinemesh/output/plots.h>

namespace kinemesh::internal {

/// The grid lines of the middle layer normal to a direction, as seen along it. Of a mesh too fine
/// to draw, only every few lines are kept. An unstructured mesh shows all edges, and in 3D its cut
/// with the middle plane.
struct GridLines {
  GridLines() = default;
  explicit GridLines(const Mesh &mesh, int normal = 2, int most_lines = 130);

  std::array<int, 2> axes{};
  Box box{}; ///< with those axes first
  int every = 1;
  std::vector<Polyline> lines;
  Polyline outline;
  Polyline front = {};
};

std::filesystem::path plot_grid(Gallery &gallery, const std::string &name, const std::string &title,
                                const GridLines &grid);

/// A phase front at one time.
struct FrontLine {
  double time;
  Polyline points;
};

/// Coloured by their time, within the grid's outline.
std::filesystem::path plot_front_lines(Gallery &gallery, const std::string &name,
                                       const std::string &title, const GridLines &grid,
                                       const std::vector<FrontLine> &fronts);

/// A 3D mesh in an oblique view, with the eighth that is nearest to the eye cut away.
struct Cutaway {
  struct Surface {
    int normal;
    Polyline outline;
    std::vector<Polyline> lines;
  };

  Cutaway() = default;
  explicit Cutaway(const Mesh &mesh);

  std::vector<Surface> surfaces; ///< from the back to the front
};

std::filesystem::path plot_cutaway(Gallery &gallery, const std::string &name,
                                   const std::string &title, const Cutaway &cutaway);

} // namespace kinemesh::internal
