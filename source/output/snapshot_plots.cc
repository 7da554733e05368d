#include <kinemesh/grid/loops.h>
#include <kinemesh/measure/norms.h>
#include <kinemesh/output/snapshot_plots.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// A profile has about this many points, and node markers only if they can be told apart.
constexpr int profile_points = 4000;
constexpr int most_markers = 300;

/// The points at which a mesh is sampled for a figure: along a line in 1D, and otherwise the pixels
/// of a raster that lie in the domain. In a periodic direction they lie in the box, wherever the
/// mesh has gone.
class Samples {
public:
  Samples(const Mesh &mesh, const Box &box)
      : mesh_(mesh), repeat_(mesh.block.chart().repeat), lower_(box.lower) {
    if (mesh.dimension() == 1)
      sample_line();
    else
      sample_plane();
  }

  const VectorArray &x() const { return x_; }

  template <typename Value>
  Array values(const Value &value) const {
    Array result(points_.size());
    std::transform(points_.begin(), points_.end(), result.begin(), value);
    return result;
  }

  Curve curve(const std::string &label, Stroke stroke, const Array &values) const {
    Curve result{label, stroke, 1, {}};
    for (std::size_t k = 0; k < values.size(); ++k)
      if (stroke != Stroke::markers || points_[k].local[0] == 0 || k + 1 == values.size())
        result.points.push_back({x_[0][k], values[k]});
    return result;
  }

  Panel panel(const std::string &name, const std::string &title, const Array &values,
              Palette palette) const {
    Interval range;
    for (const double value : values)
      range.include(value);
    if (!blank_)
      return {name, title, Graph{"", {"x"}, {""}, {curve("", Stroke::line, values)}}, palette,
              range};
    Raster raster = *blank_;
    for (std::size_t k = 0; k < values.size(); ++k)
      raster.values[pixels_[k]] = static_cast<float>(values[k]);
    return {name, mesh_.dimension() == 3 ? title + " in the middle of z" : title, std::move(raster),
            palette, range};
  }

private:
  void add(const CellPoint &point, const Point &place) {
    points_.push_back(point);
    for (int d = 0; d < mesh_.dimension(); ++d)
      x_[d].push_back(place[d]);
  }

  void sample_line() {
    const int cells = mesh_.block.cell_range().extent(0);
    const int per_cell = std::clamp(profile_points / cells, 1, 16);
    for (int cell = 0; cell < cells; cell += cells / profile_points + 1)
      for (int k = 0; k <= per_cell; ++k) {
        const CellPoint point{{cell}, {static_cast<double>(k) / per_cell}};
        add(point, position(mesh_, point));
      }
    if (repeat_[0] == 0)
      return;
    for (double &x : x_[0])
      x -= repeat_[0] * std::floor((x - lower_[0]) / repeat_[0]);
    const auto first = std::ranges::min_element(x_[0]) - x_[0].begin();
    std::rotate(x_[0].begin(), x_[0].begin() + first, x_[0].end());
    std::rotate(points_.begin(), points_.begin() + first, points_.end());
  }

  std::optional<CellPoint> find_image(Locator &locator, const Point &point) const {
    Range periods{{}, {1, 1, 1}};
    for (int d = 0; d < max_dimension; ++d)
      if (repeat_[d] > 0)
        periods = periods.with(
            d, static_cast<int>(std::ceil((locator.bounds().lower[d] - point[d]) / repeat_[d])),
            static_cast<int>(std::floor((locator.bounds().upper[d] - point[d]) / repeat_[d])) + 1);
    std::optional<CellPoint> found;
    for_each_index(periods, [&](const Index &k) {
      if (!found)
        found = locator.find({point[0] + k[0] * repeat_[0], point[1] + k[1] * repeat_[1],
                              point[2] + k[2] * repeat_[2]});
    });
    return found;
  }

  void sample_plane() {
    Box window = mesh_.bounding_box();
    for (int d = 0; d < max_dimension; ++d)
      if (repeat_[d] > 0)
        std::tie(window.lower[d], window.upper[d]) = std::pair(lower_[d], lower_[d] + repeat_[d]);
    Raster &raster = blank_.emplace(window);
    Locator locator(mesh_);
    for (int row = 0; row < raster.rows; ++row)
      for (int k = 0; k < raster.columns; ++k) {
        const int column =
            row % 2 == 0 ? k : raster.columns - 1 - k; // to and fro, so that each walk is short
        if (const std::optional<CellPoint> found =
                find_image(locator, raster.centre(column, row))) {
          add(*found, raster.centre(column, row));
          pixels_.push_back(static_cast<std::size_t>(row) * raster.columns + column);
        }
      }
  }

  const Mesh &mesh_;
  Point repeat_;
  Point lower_; ///< of the box
  std::vector<CellPoint> points_;
  VectorArray x_;
  std::optional<Raster> blank_;
  std::vector<std::size_t> pixels_;
};

Panel mesh_panel(const Mesh &mesh, const Box &box, const Samples &samples) {
  if (mesh.dimension() == 2)
    return {"mesh", "mesh", GridLines(mesh)};
  if (mesh.dimension() == 3 && mesh.block.topology() != nullptr)
    return {"mesh", "mesh in the middle of z", GridLines(mesh)};
  if (mesh.dimension() == 3)
    return {"mesh", "mesh", Cutaway(mesh)};
  Panel panel = samples.panel("mesh", "Ψ, the relative cell size",
                              samples.values([&](const CellPoint &point) {
                                return frame_at<1>(mesh, point).jacobian() *
                                       mesh.block.cell_range().extent(0) / box.length(0);
                              }),
                              Palette::sequential);
  std::get<Graph>(panel.content).y.scale = Scale::logarithmic;
  return panel;
}

Array sampled(const Field &field, const Samples &samples) {
  return samples.values([&](const CellPoint &point) { return field.value(point); });
}

Panel view_panel(const View &view, const Solution &solution, const Samples &samples) {
  Array values = sampled(solution.fields[view.fields.front()], samples);
  for (std::size_t k = 1; k < view.fields.size(); ++k)
    std::ranges::transform(values, sampled(solution.fields[view.fields[k]], samples),
                           values.begin(), [](double a, double b) { return std::hypot(a, b); });
  Panel panel = samples.panel(view.name, view.title, values, view.palette);
  if (solution.mesh.dimension() == 1 && solution.mesh.block.cell_range().count() <= most_markers)
    std::get<Graph>(panel.content)
        .curves.push_back(samples.curve("nodes", Stroke::markers, values));
  if (solution.mesh.dimension() == 2 && view.contours) {
    const Panel lines = samples.panel(
        "", "", sampled(solution.fields[view.contours->field], samples), view.palette);
    std::get<Raster>(panel.content).contours =
        std::get<Raster>(lines.content)
            .lines_at(view.contours->levels(lines.range.lower, lines.range.upper));
  }
  if (view.is_singular) {
    std::ranges::sort(values);
    panel.range = {values[values.size() / 25], values[values.size() - 1 - values.size() / 25]};
  }
  return panel;
}

} // namespace

int overview_interval(const Block &block) {
  const double most_cells = 1 << 18;
  return block.is_part() ? static_cast<int>(std::ceil(std::pow(
                               block.whole_cell_count() / most_cells, 1.0 / block.dimension())))
                         : 1;
}

SnapshotPlot plot_solution(const Solution &solution, const Equation &equation,
                           Reference *reference) {
  if (solution.detail)
    return plot_solution(solution.in_detail(), equation, reference);
  const Samples samples(solution.mesh, equation.domain.box());
  SnapshotPlot plot{solution.time, {mesh_panel(solution.mesh, equation.domain.box(), samples)}};
  for (const View &view : equation.views)
    plot.panels.push_back(view_panel(view, solution, samples));
  if (equation.dimension == 2)
    std::get<GridLines>(plot.panels[0].content).front =
        std::get<Raster>(plot.panels[1].content).front = front_line(solution);
  if (reference == nullptr)
    return plot;

  std::vector<Array> components;
  for (const Field &field : solution.fields.first(solution.components))
    components.push_back(sampled(field, samples));
  Array errors(components.front().size());
  find_errors(
      *reference, arguments_at(samples.x(), 0, solution.time), std::ssize(errors),
      [&](int component, Offset i) { return components[component][i]; }, errors.data());
  if (auto *const profile = std::get_if<Graph>(&plot.panels[1].content)) {
    add(components.front(), -1, errors);
    profile->curves.push_back(samples.curve("reference", Stroke::reference, components.front()));
  }
  plot.panels.push_back(samples.panel("error",
                                      solution.components > 1 ? "size of the error" : "error",
                                      errors, Palette::diverging));
  return plot;
}

Polyline front_line(const Solution &solution) {
  Polyline line;
  for (const Point &point : solution.front_points())
    line.push_back({point[0], point[1]});
  return line;
}

SnapshotPlot plot_quality(const Mesh &mesh, const Box &box, double time,
                          const std::vector<NamedArray> &measures) {
  const Samples samples(mesh, box);
  SnapshotPlot plot{time, {mesh_panel(mesh, box, samples)}};
  for (int normal = 0; normal < mesh.dimension() && mesh.dimension() == 3; ++normal)
    plot.panels.push_back({fmt::format("slice-{}", axis_names[normal]),
                           fmt::format("middle layer in {}", axis_names[normal]),
                           GridLines(mesh, normal)});
  for (const NamedArray &measure : measures) {
    std::string words = measure.name;
    std::ranges::replace(words, '_', ' ');
    const bool is_error = measure.name == size_error_name;
    plot.panels.push_back(samples.panel(measure.name, is_error ? "J/f - 1" : words,
                                        samples.values([&](const CellPoint &point) {
                                          return measure.values[mesh.block.offset(point.cell)];
                                        }),
                                        is_error ? Palette::diverging : Palette::sequential));
  }
  return plot;
}

Interval centred_on_zero(Interval range) {
  range.include(Interval{-range.upper, -range.lower});
  return range;
}

Picture plot_panel(Gallery &gallery, const std::string &stem, const std::string &label,
                   const Panel &panel, Interval range) {
  const std::string name = fmt::format("{}-{}", stem, panel.name);
  const std::string title = panel.title + label;

  if (const auto *grid = std::get_if<GridLines>(&panel.content))
    return {plot_grid(gallery, name, title, *grid), title};
  if (const auto *cutaway = std::get_if<Cutaway>(&panel.content))
    return {plot_cutaway(gallery, name, title, *cutaway), title};
  if (const auto *raster = std::get_if<Raster>(&panel.content))
    return {plot_raster(gallery, name, title, *raster, panel.palette, range), title};
  Graph graph = std::get<Graph>(panel.content);
  graph.title = title;
  graph.y.range = range;
  graph.y.label = panel.name == "difference"
                      ? panel.name
                      : panel.title.substr(0, panel.title.find_first_of(",:"));
  return {plot_graph(gallery, name, graph), title};
}

} // namespace kinemesh::internal
