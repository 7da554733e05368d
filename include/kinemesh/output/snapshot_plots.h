#pragma once

#include <kinemesh/measure/reference.h>
#include <kinemesh/output/mesh_plots.h>
#include <kinemesh/output/report.h>
#include <kinemesh/output/vtu.h>

#include <variant>
#include <vector>

namespace kinemesh::internal {

/// The name of J / f - 1 among the measures of a mesh.
constexpr const char *size_error_name = "size_error";

/// One figure of a snapshot plot. Its size does not grow with the mesh's.
struct Panel {
  std::string name; ///< for its files; panels of one name share their range of values
  std::string title;
  std::variant<GridLines, Cutaway, Raster, Graph> content;
  Palette palette = Palette::sequential; ///< a diverging one is centred on zero
  Interval range = {};                   ///< of its own values; empty if it has no scale to share
};

/// What the report shows of one output time.
struct SnapshotPlot {
  double time;
  std::vector<Panel> panels;
};

/// A grid that is shared among ranks is drawn from every so many of its nodes.
int overview_interval(const Block &block);

/// The mesh, the solution and, if `reference` is not null, the error. In 3D, a plane through the
/// middle.
SnapshotPlot plot_solution(const Solution &solution, const Equation &equation,
                           Reference *reference);

Polyline front_line(const Solution &solution);

/// The mesh from several sides, and a map of each of the cells' measures of quality.
SnapshotPlot plot_quality(const Mesh &mesh, const Box &box, double time,
                          const std::vector<NamedArray> &measures);

/// For a diverging palette.
Interval centred_on_zero(Interval range);

/// `stem` begins the files' names, and `label` ends the title.
Picture plot_panel(Gallery &gallery, const std::string &stem, const std::string &label,
                   const Panel &panel, Interval range);

} // namespace kinemesh::internal
