#include <kinemesh/base/error.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/output/overlays.h>
#include <kinemesh/output/presentation.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <numeric>

namespace kinemesh::internal {
namespace {

constexpr int even_points = 1500;
constexpr int most_nodes = 4000;

/// Around all last states; along a periodic direction, whose mesh may travel, one period.
Box bounds_of(const std::vector<const RunResult *> &runs, const Box &box) {
  Box bounds = runs.front()->last_state->mesh.bounding_box();
  for (const RunResult *run : runs) {
    const Mesh &mesh = run->last_state->mesh;
    const Box own = mesh.bounding_box();
    for (int d = 0; d < mesh.dimension(); ++d) {
      const bool repeats = mesh.block.chart().repeat[d] > 0;
      bounds.lower[d] = repeats ? box.lower[d] : std::min(bounds.lower[d], own.lower[d]);
      bounds.upper[d] = repeats ? box.upper[d] : std::max(bounds.upper[d], own.upper[d]);
    }
  }
  return bounds;
}

/// The points of a cut at which a run is drawn, and their places on the figure's axis. That is a
/// coordinate if no other varies, and otherwise the distance from the first end.
struct Line {
  Line(const Cut &cut, const Mesh &mesh) : dimension(mesh.dimension()) {
    Array shares;
    for (int k = 0; k <= even_points; ++k)
      shares.push_back(static_cast<double>(k) / even_points);
    const int cells =
        mesh.block.cells()[0]; // in one dimension the nodes resolve the thinnest front
    for (int node = 0; dimension == 1 && node <= cells; node += cells / most_nodes + 1)
      shares.push_back(std::clamp((mesh.x[0][mesh.block.offset({node})] - cut.from[0]) /
                                      (cut.to[0] - cut.from[0]),
                                  0.0, 1.0));
    std::ranges::sort(shares);

    std::vector<int> varying;
    std::vector<std::string> held;
    double length = 0;
    for (int d = 0; d < dimension; ++d) {
      length = std::hypot(length, cut.to[d] - cut.from[d]);
      if (cut.from[d] != cut.to[d])
        varying.push_back(d);
      else
        held.push_back(fmt::format("{} = {:.6g}", axis_names[d], cut.from[d]));
    }
    const bool is_oblique = varying.size() > 1;
    const auto tuple = [&](const Point &p) {
      return fmt::format("({:.4g})", fmt::join(p.begin(), p.begin() + dimension, ", "));
    };
    axis = is_oblique ? "distance along the cut" : axis_names[varying.front()];
    where = is_oblique     ? fmt::format(" from {} to {}", tuple(cut.from), tuple(cut.to))
            : held.empty() ? ""
                           : fmt::format(" along {}", fmt::join(held, ", "));
    for (const double share : shares) {
      points.push_back(cut.at(share));
      places.push_back(is_oblique ? share * length : points.back()[varying.front()]);
    }
  }

  Polyline through(const Array &values) const {
    Polyline line;
    for (std::size_t k = 0; k < places.size(); ++k)
      line.push_back({places[k], values[k]});
    return line;
  }

  int dimension;
  std::vector<Point> points;
  Array places;
  std::string axis;
  std::string where;
};

/// Only where the run has values, since a reference may have none outside the domain.
Array reference_values(Reference &reference, int field, const Line &line, double time, Array own) {
  VectorArray x;
  for (std::size_t k = 0; k < own.size(); ++k)
    for (int d = 0; d < line.dimension && !std::isnan(own[k]); ++d)
      x[d].push_back(line.points[k][d]);
  Array values(x[0].size());
  try {
    reference.evaluate_component(field, arguments_at(x, 0, time), std::ssize(values),
                                 values.data());
  } catch (const NumericalError &) { // singular at some point of the line
    std::ranges::fill(values, NAN);
  }
  auto next = values.begin();
  for (double &value : own)
    value = std::isnan(value) ? value : *next++;
  return own;
}

/// Adds a run to the graph of each field. `reference` may be null.
void add_run(const RunResult &run, const Curve &style, const Line &line, Reference *reference,
             const std::string &reference_label, std::vector<Graph> &graphs) {
  const Solution last = Solution(*run.last_state).in_detail();
  for (int field = 0; field < std::ssize(graphs); ++field) {
    std::vector<Curve> &curves = graphs[field].curves;
    const Array values = last.sample(last.fields[field], line.points, Outside::nan);
    curves.emplace_back(style).points = line.through(values);
    if (reference == nullptr ||
        field >= std::max(reference->components(), reference->field_count()))
      continue;
    const bool is_first = std::ranges::count(curves, Stroke::reference, &Curve::stroke) == 0;
    curves.push_back({is_first ? reference_label : "", Stroke::reference, 1,
                      line.through(reference_values(*reference, field, line, last.time, values))});
  }
}

std::vector<Graph> empty_graphs(const Equation &equation, const Line &line, const Interval &times,
                                const FixedRanges &ranges) {
  const Unknowns &unknowns = equation.unknowns;
  const std::string when = equation.is_steady() ? ""
                           : times.width() > 0  ? ", at the end of each run"
                                                : fmt::format(", t = {:.6g}", times.lower);
  std::vector<Graph> graphs(unknowns.is_system ? unknowns.fields.size() : unknowns.components);
  for (int field = 0; field < std::ssize(graphs); ++field) {
    graphs[field] = {
        unknowns.fields[field] + line.where + when, {line.axis}, {unknowns.fields[field]}};
    for (const View &view : equation.views)
      if (line.dimension == 1 && view.fields == std::vector{field} && ranges.contains(view.name))
        graphs[field].y.range = ranges.at(view.name);
  }
  return graphs;
}

/// The line through the middle along x, unless it misses most of the solution's variation. Then the
/// line along an axis that sees the most of it.
Cut telling_cut(const Cut &middle, const Box &bounds, const Solution &solution) {
  constexpr int points = 100;
  const int dimension = solution.mesh.dimension();
  const int places = dimension == 2 ? 20 : 10;
  std::vector<Cut> cuts = {middle};
  for (int along = 0; along < dimension; ++along) {
    Range across{{}, {1, 1, 1}};
    for (int d = 0; d < dimension; ++d)
      across = d == along ? across : across.with(d, 1, places);
    for_each_index(across, [&](const Index &place) {
      Cut &cut = cuts.emplace_back();
      for (int d = 0; d < dimension; ++d)
        cut.from[d] = cut.to[d] =
            std::lerp(bounds.lower[d], bounds.upper[d], 1.0 * place[d] / places);
      cut.to[along] = bounds.upper[along];
    });
  }
  std::vector<Point> samples;
  for (const Cut &cut : cuts)
    for (int k = 0; k < points; ++k)
      samples.push_back(cut.at((k + 0.5) / points));
  const Array values = solution.sample(solution.fields.front(), samples, Outside::nan);
  std::vector<Interval> seen(cuts.size());
  for (std::size_t k = 0; k < values.size(); ++k)
    seen[k / points].include(values[k]);
  const auto widest = std::ranges::max_element(seen, {}, &Interval::width);
  return widest->width() > 2 * seen.front().width() ? cuts[widest - seen.begin()] : middle;
}

bool has_points(const Curve &curve) {
  return std::ranges::any_of(curve.points,
                             [](const auto &point) { return std::isfinite(point[1]); });
}

} // namespace

std::vector<Picture> plot_overlays(std::span<const RunResult> runs,
                                   FunctionRef<const Settings &(const RunResult &)> settings_of,
                                   Gallery &gallery, std::vector<std::string> &warnings) {
  std::vector<const RunResult *> ended;
  Interval times;
  for (const RunResult &run : runs)
    if (run.last_state)
      times.include(ended.emplace_back(&run)->last_state->time);
  if (ended.empty())
    return {};
  const Settings &settings = settings_of(*ended.front());
  const auto equation = read_equation(settings);
  const Box bounds = bounds_of(ended, equation->domain.box());
  Cut cut = read_cut(settings, bounds);
  if (settings.text(cut_path).is("auto") && equation->dimension > 1)
    cut = telling_cut(cut, bounds, Solution(*ended.back()->last_state).in_detail());
  std::vector<Graph> graphs = empty_graphs(*equation, Line(cut, ended.front()->last_state->mesh),
                                           times, fixed_ranges(settings, *equation));
  for (std::size_t r = 0; r < ended.size(); ++r) {
    const RunResult &run = *ended[r];
    // The last run at each point of a sweep is the finest, and brings the reference.
    const std::unique_ptr<Reference> reference =
        r + 1 == ended.size() || ended[r + 1]->sweep != run.sweep ? make_reference(settings_of(run))
                                                                  : nullptr;
    add_run(run, {legend_of(run, runs), Stroke::line, static_cast<int>(r) + 1, {}},
            Line(cut, Solution(*run.last_state).in_detail().mesh), reference.get(),
            equation->components.front().exact ? "exact" : "reference", graphs);
  }
  std::vector<Picture> pictures;
  for (const Graph &graph : graphs)
    if (std::ranges::any_of(graph.curves, has_points))
      pictures.push_back({plot_graph(gallery, "overlay-" + graph.y.label, graph), graph.title});
  if (const Text text = settings.text(cut_path); pictures.empty() && !text.is("auto"))
    warnings.push_back(fmt::format(
        "{}: {} lies outside the domain, so there is no overlay; move it", text.place(), cut_path));
  return pictures;
}

} // namespace kinemesh::internal
