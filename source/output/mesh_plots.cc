#include <kinemesh/grid/tensor.h>
#include <kinemesh/grid/topology.h>
#include <kinemesh/output/files.h>
#include <kinemesh/output/mesh_plots.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numeric>
#include <set>

namespace kinemesh::internal {
namespace {

constexpr int most_cutaway_lines = 65;
constexpr const char *line_style = "with lines linewidth 0.4 linecolor rgb '#1f2d3d' notitle";

int line_interval(const Block &block, int most_lines) {
  return block.topology() != nullptr ? 1 : std::ranges::max(block.cells()) / most_lines + 1;
}

std::array<int, 2> other_axes(int normal) {
  return {normal == 0 ? 1 : 0, normal == 2 ? 1 : 2};
}

/// The lines of a flat range of nodes: the two at its edges and every few between, first along one
/// of its axes and then along the other.
template <typename Project>
std::vector<Polyline> lines_of(const Mesh &mesh, const Range &layer, int normal, int every,
                               const Project &project) {
  std::vector<Polyline> lines;
  const auto [first, second] = other_axes(normal);
  for (const auto &[along, across] : {std::pair(first, second), std::pair(second, first)})
    for (Index index = layer.begin; index[across] < layer.end[across]; ++index[across]) {
      if (index[across] % every != 0 && index[across] != layer.begin[across] &&
          index[across] + 1 != layer.end[across])
        continue;
      Polyline &line = lines.emplace_back();
      for (index[along] = layer.begin[along]; index[along] < layer.end[along]; ++index[along])
        line.push_back(project(mesh.node(mesh.block.offset(index))));
    }
  return lines;
}

std::string lines_text(const std::vector<Polyline> &lines) {
  std::string text;
  for (const Polyline &line : lines)
    text += points_text(line) + "\n";
  return text;
}

/// The four edges of a flat range of nodes, as one closed line.
template <typename Project>
Polyline outline_of(const Mesh &mesh, const Range &layer, int normal, const Project &project) {
  const auto edges = lines_of(mesh, layer, normal, std::numeric_limits<int>::max(), project);
  Polyline outline = edges[0];
  outline.insert(outline.end(), edges[3].begin(), edges[3].end());
  outline.insert(outline.end(), edges[1].rbegin(), edges[1].rend());
  outline.insert(outline.end(), edges[2].rbegin(), edges[2].rend());
  return outline;
}

/// Calls visit(cell, side) once for each face of an unstructured mesh.
template <typename Visit>
void for_each_face(const Topology &topology, const Visit &visit) {
  std::set<FaceKey> seen;
  for (int cell = 0; cell < topology.cell_count(); ++cell)
    for (const Wall &side : walls(topology.dimension))
      if (seen.insert(face_key(face_nodes(topology, cell, side))).second)
        visit(cell, side);
}

Polyline edges_of(const Mesh &mesh) {
  const Topology &topology = *mesh.block.topology();
  const Block in_cell(2, Index{topology.degree, topology.degree}, 0);
  Polyline pieces;
  for_each_face(topology, [&](int cell, const Wall &side) {
    for (const Offset k : in_cell.offsets(in_cell.wall_range(side))) {
      const Point node = mesh.node(topology.nodes_of(cell)[k]);
      pieces.push_back({node[0], node[1]});
    }
    pieces.push_back({NAN, NAN});
  });
  return pieces;
}

/// Where the faces meet the plane at that height.
Polyline cut_of(const Mesh &mesh, int normal, double height) {
  const auto [a, b] = other_axes(normal);
  Polyline pieces;
  for_each_face(*mesh.block.topology(), [&, a = a, b = b](int cell, const Wall &side) {
    const std::vector<int> nodes = face_nodes(*mesh.block.topology(), cell, side);
    for (int k = 0; k < 4; ++k) {
      const Point from = mesh.node(nodes[corner_around(k)]);
      const Point to = mesh.node(nodes[corner_around((k + 1) % 4)]);
      if ((from[normal] < height) == (to[normal] < height))
        continue;
      const double share = (height - from[normal]) / (to[normal] - from[normal]);
      pieces.push_back({std::lerp(from[a], to[a], share), std::lerp(from[b], to[b], share)});
      if (pieces.size() % 3 == 2)
        pieces.push_back({NAN, NAN});
    }
  });
  return pieces;
}

/// As seen from the direction of large x, y and z, with z up.
std::array<double, 2> oblique(const Point &p) {
  return {0.82 * p[1] - 0.57 * p[0], 0.9 * p[2] - 0.35 * p[0] - 0.24 * p[1]};
}

} // namespace

GridLines::GridLines(const Mesh &mesh, int normal, int most_lines)
    : axes(other_axes(normal)), box{}, every(line_interval(mesh.block, most_lines)) {
  const Box bounds = mesh.bounding_box();
  for (const int k : {0, 1}) {
    box.lower[k] = bounds.lower[axes[k]];
    box.upper[k] = bounds.upper[axes[k]];
  }
  if (mesh.block.topology() != nullptr) {
    lines = {mesh.dimension() == 2
                 ? edges_of(mesh)
                 : cut_of(mesh, normal, std::midpoint(bounds.lower[normal], bounds.upper[normal]))};
    return;
  }
  const int middle = mesh.block.cells()[normal] / 2;
  const Range layer = mesh.block.node_range().with(normal, middle, middle + 1);
  const auto project = [&](const Point &p) { return std::array{p[axes[0]], p[axes[1]]}; };
  lines = lines_of(mesh, layer, normal, every, project);
  outline = outline_of(mesh, layer, normal, project);
}

std::filesystem::path plot_grid(Gallery &gallery, const std::string &name, const std::string &title,
                                const GridLines &grid) {
  write_scratch_file(gallery.folder() / (name + ".dat"), lines_text(grid.lines));
  return plot_map(
      gallery, name,
      grid.every == 1 ? title : fmt::format("{} (one line in {})", title, grid.every), grid.box,
      fmt::format("set xlabel '{}'\nset ylabel '{}'\nplot {} {}{}\n", axis_names[grid.axes[0]],
                  axis_names[grid.axes[1]], gnuplot_string(name + ".dat"), line_style,
                  overlay(gallery, name + "-front", grid.front, front_style)));
}

std::filesystem::path plot_front_lines(Gallery &gallery, const std::string &name,
                                       const std::string &title, const GridLines &grid,
                                       const std::vector<FrontLine> &fronts) {
  std::string data;
  for (const auto &[time, points] : fronts) {
    for (const auto &[x, y] : points)
      data += fmt::format("{:.9g} {:.9g} {:.9g}\n", x, y, time);
    data += '\n';
  }
  write_scratch_file(gallery.folder() / (name + ".dat"), data);
  const Interval times{fronts.front().time, fronts.back().time};
  return plot_map(
      gallery, name, title, grid.box,
      fmt::format("{}set cblabel 't' norotate\nplot {} with lines linewidth 2 linecolor palette "
                  "notitle{}\n",
                  colour_scale(Palette::sequential, times), gnuplot_string(name + ".dat"),
                  overlay(gallery, name + "-outline", grid.outline, "linecolor rgb '#1f2d3d'")),
      times);
}

Cutaway::Cutaway(const Mesh &mesh) {
  const Index &cells = mesh.block.cells();
  const Range all = mesh.block.node_range();
  const Range removed{{cells[0] / 2, cells[1] / 2, cells[2] / 2}, all.end};
  const auto add = [&](const Range &layer, int normal) {
    surfaces.push_back(
        {normal, outline_of(mesh, layer, normal, oblique),
         lines_of(mesh, layer, normal, line_interval(mesh.block, most_cutaway_lines), oblique)});
  };
  for (int d = 0; d < max_dimension; ++d)
    add(removed.with(d, removed.begin[d], removed.begin[d] + 1), d);
  for (int d = 0; d < max_dimension; ++d) {
    const auto [a, b] = other_axes(d);
    const Range wall = all.with(d, cells[d], cells[d] + 1);
    add(wall.with(a, 0, removed.begin[a] + 1), d);
    add(wall.with(a, removed.begin[a], all.end[a]).with(b, 0, removed.begin[b] + 1), d);
  }
}

std::filesystem::path plot_cutaway(Gallery &gallery, const std::string &name,
                                   const std::string &title, const Cutaway &cutaway) {
  constexpr std::array shades = {"#dbe7f3", "#b9cfe5", "#f7fafd"};
  std::string data;
  std::vector<std::string> plots;
  for (const Cutaway::Surface &surface : cutaway.surfaces) {
    data += fmt::format("{}\n\n{}\n", points_text(surface.outline), lines_text(surface.lines));
    for (const std::string &style :
         {fmt::format("with filledcurves closed fillcolor rgb '{}' notitle",
                      shades[surface.normal]),
          std::string(line_style)})
      plots.push_back(
          fmt::format("{} index {} {}", gnuplot_string(name + ".dat"), plots.size(), style));
  }
  write_scratch_file(gallery.folder() / (name + ".dat"), data);
  return gallery.add(
      name, 0.85 * figure_width,
      fmt::format(
          "set title {}\nset size ratio -1\nset autoscale fix\nunset border\nunset tics\nplot {}\n",
          gnuplot_string(title), fmt::join(plots, ", \\\n     ")));
}

} // namespace kinemesh::internal
