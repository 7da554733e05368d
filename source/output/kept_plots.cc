// What a checkpoint holds of a run's drawings.

#include <kinemesh/grid/tensor.h>
#include <kinemesh/output/results.h>

#include <ranges>

namespace kinemesh::internal {
// Archive finds these by their arguments' namespace, which an unnamed one is not.

static void keep(Archive &archive, Interval &interval) {
  archive("lower", interval.lower, "upper", interval.upper);
}

static void keep(Archive &archive, Box &box) {
  archive("lower", box.lower, "upper", box.upper);
}

static void keep(Archive &archive, Axis &axis) {
  archive("label", axis.label, "scale", axis.scale, "range", axis.range);
}

static void keep(Archive &archive, Curve &curve) {
  archive("label", curve.label, "stroke", curve.stroke, "colour", curve.colour, "points",
          curve.points);
}

static void keep(Archive &archive, Graph &graph) {
  archive("title", graph.title, "x", graph.x, "y", graph.y, "curves", graph.curves);
}

static void keep(Archive &archive, Raster &raster) {
  archive("box", raster.box, "columns", raster.columns, "rows", raster.rows, "values",
          raster.values, "contours", raster.contours, "front", raster.front);
}

static void keep(Archive &archive, GridLines &grid) {
  archive("axes", grid.axes, "box", grid.box, "every", grid.every, "lines", grid.lines, "outline",
          grid.outline, "front", grid.front);
}

static void keep(Archive &archive, Cutaway::Surface &surface) {
  archive("normal", surface.normal, "outline", surface.outline, "lines", surface.lines);
}

static void keep(Archive &archive, Cutaway &cutaway) {
  archive("surfaces", cutaway.surfaces);
}

static void keep(Archive &archive, Panel &panel) {
  std::size_t kind = panel.content.index();
  archive("name", panel.name, "title", panel.title, "palette", panel.palette, "range", panel.range,
          "kind", kind);
  using Content = decltype(panel.content);
  if (archive.is_loading())
    panel.content =
        std::array<Content, std::variant_size_v<Content>>{GridLines(), Cutaway(), Raster(), Graph()}
            .at(kind);
  std::visit([&](auto &content) { archive("content", content); }, panel.content);
}

static void keep(Archive &archive, SnapshotPlot &plot) {
  archive("time", plot.time, "panels", plot.panels);
}

static void keep(Archive &archive, FrontLine &line) {
  archive("time", line.time, "points", line.points);
}

static void keep(Archive &archive, FilmFrame &frame) {
  archive("time", frame.time, "lines", frame.lines);
}

void Drawings::keep(Archive &archive) {
  std::vector<long> labels;
  std::ranges::transform(node_paths, std::back_inserter(labels),
                         [](const auto &entry) { return entry.first; });
  archive("plots", plots, "front_lines", front_lines, "labels", labels);
  if (archive.has("user_history", !user_history.empty()))
    archive("user_history", user_history);
  if (archive.has("film", !film.empty()))
    archive("film", film);
  for (const long label : labels)
    archive("node_paths/" + std::to_string(label), node_paths[label]);
  for (const Quantity *quantity : Quantity::with(&Quantity::history))
    if (const std::string name = "history/" + quantity->history.heading;
        archive.has(name, history.contains(quantity)))
      archive(name, history[quantity]);
}
} // namespace kinemesh::internal
