// What a checkpoint holds of a run's result.

#include <kinemesh/study/run_result.h>

namespace kinemesh::internal {

// Archive finds these by their arguments' namespace, which an unnamed one is not.
static void keep(Archive &archive, Axis &axis) {
  archive(axis.label, axis.scale, axis.range);
}

static void keep(Archive &archive, Curve &curve) {
  archive(curve.label, curve.stroke, curve.colour, curve.points);
}

static void keep(Archive &archive, Graph &graph) {
  archive(graph.title, graph.x, graph.y, graph.curves);
}

static void keep(Archive &archive, Raster &raster) {
  archive(raster.box, raster.columns, raster.rows, raster.values, raster.contours, raster.front);
}

static void keep(Archive &archive, GridLines &grid) {
  archive(grid.axes, grid.box, grid.every, grid.lines, grid.outline, grid.front);
}

static void keep(Archive &archive, Cutaway::Surface &surface) {
  archive(surface.normal, surface.outline, surface.lines);
}

static void keep(Archive &archive, Cutaway &cutaway) {
  archive(cutaway.surfaces);
}

static void keep(Archive &archive, Panel &panel) {
  std::uint64_t kind = panel.content.index();
  archive(panel.name, panel.title, panel.palette, panel.range, kind);
  using Content = decltype(panel.content);
  if (archive.is_loading())
    panel.content =
        std::array<Content, std::variant_size_v<Content>>{GridLines(), Cutaway(), Raster(), Graph()}
            .at(kind);
  std::visit([&](auto &content) { archive(content); }, panel.content);
}

static void keep(Archive &archive, Still &still) {
  archive(still.time, still.panels);
}

static void keep(Archive &archive, FrontLine &line) {
  archive(line.time, line.points);
}

static void keep(Archive &archive, HistoryRow &row) {
  archive(row.time, row.step, row.mass, row.min_jacobian, row.min_angle, row.size_error,
          row.balance, row.divergence);
}

void RunResult::keep(Archive &archive) {
  archive(seconds.output, min_jacobian, min_angle, size_error, max_aspect_ratio, balance_defect,
          divergence, stills, front_lines, history);
}

} // namespace kinemesh::internal
