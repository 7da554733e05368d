#include <kinemesh/output/files.h>
#include <kinemesh/output/film.h>
#include <kinemesh/output/mesh_plots.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// These keep a film below a megabyte.
constexpr int parts = 24;
constexpr int most_lines = 52;
constexpr int most_nodes = 200;
constexpr int most_unstructured_cells = 1500;

constexpr std::uint16_t line_break = 65535;

Polyline graph_of(const Solution &solution) {
  const Block &block = solution.mesh.block;
  Array values = block.make_array();
  solution.fields.front().copy_to_nodes(block, values);
  const int cells = block.cells()[0];
  Polyline graph;
  for (int node = 0; node <= cells; ++node)
    if (const Offset i = block.offset({node});
        node % (cells / most_nodes + 1) == 0 || node == cells)
      graph.push_back({solution.mesh.x[0][i], values[i]});
  return graph;
}

Polyline grid_of(const Mesh &mesh) {
  const GridLines grid(mesh, 2, most_lines);
  Polyline all;
  for (const Polyline &line : grid.lines) {
    for (std::size_t k = 0; k < line.size(); ++k)
      if (k % grid.every == 0 || k + 1 == line.size())
        all.push_back(line[k]);
    all.push_back({NAN, NAN});
  }
  return all;
}

} // namespace

void add_frame(const Solution &solution, const Interval &times, std::vector<FilmFrame> &film) {
  const auto part = [&](double time) {
    return std::floor(parts * (time - times.lower) / times.width());
  };
  const Block &block = solution.mesh.block;
  if ((!film.empty() && part(film.back().time) == part(solution.time)) ||
      solution.is_distributed() ||
      (block.topology() != nullptr && block.cell_range().count() > most_unstructured_cells))
    return;
  film.push_back(
      {solution.time, block.dimension() == 1 ? graph_of(solution) : grid_of(solution.mesh)});
}

std::string Film::json() const {
  std::array<Interval, 2> bounds;
  for (const FilmFrame &frame : frames)
    for (const auto &point : frame.lines)
      for (const int d : {0, 1})
        bounds[d].include(point[d]);
  std::vector<std::string> items;
  for (const FilmFrame &frame : frames) {
    std::vector<std::uint16_t> numbers;
    for (const auto &point : frame.lines)
      for (const int d : {0, 1}) {
        const double share =
            bounds[d].width() > 0 ? (point[d] - bounds[d].lower) / bounds[d].width() : 0.5;
        numbers.push_back(std::isfinite(point[d] + share)
                              ? static_cast<std::uint16_t>(share * (line_break - 1))
                              : line_break);
      }
    items.push_back(
        fmt::format(R"({{"time": {}, "points": "{}"}})", frame.time, to_base64(bytes_of(numbers))));
  }
  return fmt::format(R"({{"graph": {}, "aspect": {:.4f}, "frames": [{}]}})", is_graph,
                     is_graph ? 0.6 : std::clamp(bounds[1].width() / bounds[0].width(), 0.25, 4.0),
                     fmt::join(items, ",\n"));
}

} // namespace kinemesh::internal
