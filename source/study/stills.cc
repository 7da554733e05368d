#include <kinemesh/study/front_measures.h>
#include <kinemesh/study/norms.h>
#include <kinemesh/study/stills.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// A profile has about this many points, and node markers only if they can be told apart.
constexpr int profile_points = 4000;
constexpr int most_markers = 300;

constexpr int isotherms = 10;

/// Relative to u: a raster's single precision cannot show lines in a narrower range.
constexpr double least_contrast = 1e-5;

/// The points at which a mesh is sampled for a figure: along a line in 1D, and otherwise the pixels
/// of a raster that lie in the domain.
class Samples {
public:
  explicit Samples(const Mesh &mesh) : mesh_(mesh) {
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
    const int cells = mesh_.block.cells()[0];
    const int per_cell = std::clamp(profile_points / cells, 1, 16);
    for (int cell = 0; cell < cells; cell += cells / profile_points + 1)
      for (int k = 0; k <= per_cell; ++k) {
        const CellPoint point{{cell}, {static_cast<double>(k) / per_cell}};
        add(point, position(mesh_, point));
      }
  }

  void sample_plane() {
    Raster &raster = blank_.emplace(mesh_.bounding_box());
    Locator locator(mesh_);
    for (int row = 0; row < raster.rows; ++row)
      for (int k = 0; k < raster.columns; ++k) {
        const int column =
            row % 2 == 0 ? k : raster.columns - 1 - k; // to and fro, so that each walk is short
        if (const std::optional<CellPoint> found = locator.find(raster.centre(column, row))) {
          add(*found, raster.centre(column, row));
          pixels_.push_back(static_cast<std::size_t>(row) * raster.columns + column);
        }
      }
  }

  const Mesh &mesh_;
  std::vector<CellPoint> points_;
  VectorArray x_;
  std::optional<Raster> blank_;
  std::vector<std::size_t> pixels_;
};

Panel mesh_panel(const Mesh &mesh, const Box &box, const Samples &samples) {
  if (mesh.dimension() == 2)
    return {"mesh", "mesh", GridLines(mesh)};
  if (mesh.dimension() == 3)
    return {"mesh", "mesh", Cutaway(mesh)};
  Panel panel = samples.panel(
      "mesh", "Ψ, the relative cell size", samples.values([&](const CellPoint &point) {
        const Offset i = mesh.block.offset(point.cell);
        return (mesh.x[0][i + 1] - mesh.x[0][i]) * mesh.block.cells()[0] / box.length(0);
      }),
      Palette::sequential);
  std::get<Graph>(panel.content).y.scale = Scale::logarithmic;
  return panel;
}

/// The levels avoid the ends of the range, where a solution may be flat.
void add_isotherms(const Problem &problem, const Snapshot &snapshot, Panel &mesh, Panel &solution) {
  auto &raster = std::get<Raster>(solution.content);
  const auto [lowest, highest] = solution.range;
  Array levels;
  for (int k = 0; k < isotherms && highest - lowest > least_contrast * std::abs(highest); ++k)
    levels.push_back(std::lerp(lowest, highest, (k + 0.5) / isotherms));
  raster.contours = raster.lines_at(levels);
  for (const Point &point : front_points(problem, snapshot))
    raster.front.push_back({point[0], point[1]});
  std::get<GridLines>(mesh.content).front = raster.front;
  if (problem.stefan)
    solution.title = "isotherms and front";
}

/// The strongest flow gets evenly spaced lines. Weak eddies against a wall get lines whose levels
/// fall tenfold.
Array streamline_levels(const Field &psi) {
  Interval range;
  for (const double value : psi.values)
    range.include(value);
  Array levels;
  for (int k = 0; k < isotherms; ++k)
    levels.push_back(std::lerp(range.lower, range.upper, (k + 0.2) / isotherms));
  const double weak = range.upper < -range.lower ? range.upper : range.lower;
  for (const double share : {0.7, 0.3, 0.07, 0.01})
    if (std::abs(share * weak) > least_contrast * (range.upper - range.lower))
      levels.push_back(share * weak);
  return levels;
}

/// Pressure and vorticity are infinite where a wall's velocity jumps, so their colours leave out
/// the most extreme pixels.
Panel clipped(Panel panel, Array values) {
  std::sort(values.begin(), values.end());
  panel.range = {values[values.size() / 25], values[values.size() - 1 - values.size() / 25]};
  return panel;
}

Still flow_still(const Snapshot &flow, const Samples &samples, Reference *reference) {
  std::vector<Array> fields;
  for (const Field &field : flow.fields)
    fields.push_back(samples.values([&](const CellPoint &point) { return field.value(point); }));
  Array lengths = fields[u_field];
  for (std::size_t i = 0; i < lengths.size(); ++i)
    lengths[i] = std::hypot(fields[u_field][i], fields[v_field][i]);
  Panel streamlines = samples.panel("solution", "streamlines and speed", lengths, Palette::light);
  Panel psi = samples.panel("", "", fields[stream_field], Palette::sequential);
  std::get<Raster>(streamlines.content).contours =
      std::get<Raster>(psi.content).lines_at(streamline_levels(flow.fields[stream_field]));

  Still still{
      flow.time,
      {{"mesh", "mesh", GridLines(flow.mesh)},
       std::move(streamlines),
       clipped(samples.panel("vorticity", "vorticity", fields[vorticity_field], Palette::diverging),
               fields[vorticity_field]),
       clipped(samples.panel("pressure", "pressure", fields[pressure_field], Palette::sequential),
               fields[pressure_field])}};
  if (reference != nullptr) {
    find_errors(
        *reference, arguments_at(samples.x(), 0, flow.time), std::ssize(lengths),
        [&](int component, Offset i) { return fields[component][i]; }, lengths.data());
    still.panels.push_back(
        samples.panel("error", "error of the velocity", lengths, Palette::diverging));
  }
  return still;
}

} // namespace

int overview_interval(const Block &block) {
  const double most_cells = 1 << 18;
  return block.is_part() ? static_cast<int>(std::ceil(std::pow(
                               block.whole_cell_count() / most_cells, 1.0 / block.dimension())))
                         : 1;
}

Still solution_still(const Snapshot &snapshot, const Problem &problem, Reference *reference) {
  const Samples samples(snapshot.mesh);
  if (snapshot.is_flow())
    return flow_still(snapshot, samples, reference);
  Array u =
      samples.values([&](const CellPoint &point) { return snapshot.fields.front().value(point); });
  Still still{snapshot.time,
              {mesh_panel(snapshot.mesh, problem.domain.box(), samples),
               samples.panel("solution", "solution", u, Palette::sequential)}};
  if (problem.dimension == 2 && (problem.stefan || !problem.diffusivity.is_zero()))
    add_isotherms(problem, snapshot, still.panels.front(), still.panels.back());
  Graph *const profile = std::get_if<Graph>(&still.panels.back().content);
  if (profile != nullptr && snapshot.mesh.block.cells()[0] <= most_markers)
    profile->curves.push_back(samples.curve("nodes", Stroke::markers, u));
  if (reference == nullptr)
    return still;

  Array expected(u.size());
  reference->evaluate(arguments_at(samples.x(), 0, snapshot.time), std::ssize(u), expected.data());
  if (profile != nullptr)
    profile->curves.push_back(samples.curve("reference", Stroke::reference, expected));
  std::transform(u.begin(), u.end(), expected.begin(), u.begin(), std::minus());
  still.panels.push_back(samples.panel("error", "error", u, Palette::diverging));
  return still;
}

Still quality_still(const Mesh &mesh, const Box &box, double time,
                    const std::vector<NamedArray> &measures) {
  const Samples samples(mesh);
  Still still{time, {mesh_panel(mesh, box, samples)}};
  for (int normal = 0; normal < mesh.dimension() && mesh.dimension() == 3; ++normal)
    still.panels.push_back({fmt::format("slice-{}", axis_names[normal]),
                            fmt::format("middle layer in {}", axis_names[normal]),
                            GridLines(mesh, normal)});
  for (const NamedArray &measure : measures) {
    std::string words = measure.name;
    std::replace(words.begin(), words.end(), '_', ' ');
    const bool is_error = measure.name == size_error_name;
    still.panels.push_back(samples.panel(measure.name, is_error ? "J/f - 1" : words,
                                         samples.values([&](const CellPoint &point) {
                                           return measure.values[mesh.block.offset(point.cell)];
                                         }),
                                         is_error ? Palette::diverging : Palette::sequential));
  }
  return still;
}

Picture plot_panel(Gallery &gallery, const std::string &stem, const std::string &label,
                   const Panel &panel, Interval range) {
  const std::string name = fmt::format("{}-{}", stem, panel.name);
  const std::string title = panel.title + label;
  if (panel.palette == Palette::diverging)
    range.include(Interval{-range.upper, -range.lower});
  if (const auto *grid = std::get_if<GridLines>(&panel.content))
    return {plot_grid(gallery, name, title, *grid), title};
  if (const auto *cutaway = std::get_if<Cutaway>(&panel.content))
    return {plot_cutaway(gallery, name, title, *cutaway), title};
  if (const auto *raster = std::get_if<Raster>(&panel.content))
    return {plot_raster(gallery, name, title, *raster, panel.palette, range), title};
  Graph graph = std::get<Graph>(panel.content);
  graph.title = title;
  graph.y.range = range;
  return {plot_graph(gallery, name, graph), title};
}

} // namespace kinemesh::internal
