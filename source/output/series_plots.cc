// Figures with one point for each run: convergence, work and precision, and sweeps.
#include <kinemesh/output/presentation.h>
#include <kinemesh/scheme/scheme.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <regex>
#include <set>

namespace kinemesh::internal {
namespace {

using Measure = std::function<std::optional<double>(const RunResult &)>;
using Legend = std::function<std::string(const RunResult &)>;

/// Positive numbers that span more than this factor get a logarithmic axis.
constexpr double widest_linear_range = 8;

/// One curve for each legend, through the runs that have both measures.
std::vector<Curve> curves_through(const std::vector<RunResult> &runs, const Measure &x,
                                  const Measure &y, const Legend &legend = &RunResult::series) {
  std::vector<Curve> curves;
  for (const RunResult &run : runs) {
    const std::string label = legend(run);
    auto curve = std::ranges::find(curves, label, &Curve::label);
    if (curve == curves.end())
      curve = curves.insert(
          curve, {label, Stroke::line_and_markers, static_cast<int>(curves.size()) + 1, {}});
    if (const auto abscissa = x(run), ordinate = y(run);
        abscissa && ordinate && std::isfinite(*ordinate))
      curve->points.push_back({*abscissa, *ordinate});
  }
  std::erase_if(curves, [](const Curve &curve) { return curve.points.empty(); });
  return curves;
}

Interval extent_of(const std::vector<Curve> &curves, int axis) {
  Interval extent;
  for (const Curve &curve : curves)
    for (const auto &point : curve.points)
      extent.include(point[axis]);
  return extent;
}

std::optional<double> l2_error(const RunResult &run) {
  const std::optional<Norms> &errors = shown_errors(run) ? shown_errors(run) : run.twin_errors;
  return errors && errors->l2 > 0 ? std::optional(errors->l2) : std::nullopt;
}

std::string error_label(const std::vector<RunResult> &runs) {
  return std::ranges::any_of(
             runs, [](const auto &run) { return run.estimated_errors || run.twin_errors; })
             ? "estimated L2 error"
             : "L2 error";
}

std::optional<double> seconds(const RunResult &run) {
  return run.failure ? std::nullopt : std::optional(run.seconds.computing());
}

/// A line for each order that a scheme should have, or that its finest runs show, below all the
/// curves. An order p is the slope p times `power`.
void add_slopes(const StudyOutline &study, const std::vector<RunResult> &runs, double power,
                Graph &graph) {
  constexpr double clearance = 1.8;
  std::map<double, std::set<std::string>> series_by_order;
  for (const RunResult &run : runs) {
    series_by_order[run.formal_order(study.refinement)].insert(run.series);
    const bool is_finest = &run == &runs.back() || (&run + 1)->series != run.series;
    if (is_finest && run.orders && run.orders->l2 >= 0.5 &&
        run.orders->l2 < run.formal_order(study.refinement))
      series_by_order[std::round(run.orders->l2)].insert(run.series);
  }
  const Interval sizes = extent_of(graph.curves, 0);
  const std::vector<Curve> curves = graph.curves;
  for (const auto &[order, series] : series_by_order) {
    const double slope = order * power;
    Interval factors;
    for (const Curve &curve : curves)
      for (const auto &[x, y] : series.contains(curve.label) ? curve.points : Polyline())
        factors.include(y / std::pow(x, slope) / clearance);
    Curve &guide =
        graph.curves.emplace_back(Curve{fmt::format("order {}", order),
                                        Stroke::guide,
                                        static_cast<int>(graph.curves.size() - curves.size()),
                                        {}});
    for (const double x : {sizes.lower, sizes.upper})
      guide.points.push_back({x, factors.lower * std::pow(x, slope)});
  }
}

Scale scale_for(const Interval &values) {
  return values.lower > 0 && values.upper > widest_linear_range * values.lower ? Scale::logarithmic
                                                                               : Scale::linear;
}

/// All that a sweep plots, each under its label.
std::vector<std::pair<std::string, Measure>> measures_of(const StudyOutline &study,
                                                         const std::vector<RunResult> &runs) {
  std::vector<std::pair<std::string, Measure>> all = {{error_label(runs), l2_error}};
  for (const RunResult &some : runs)
    for (std::size_t k = all.size() - 1; k < some.user_values.size(); ++k)
      all.emplace_back(some.user_values[k].name, [k](const RunResult &run) {
        return run.failure ? std::nullopt : std::optional(run.user_values[k].value);
      });
  const auto add = [&](const std::string &label, const Quantity &quantity) {
    all.emplace_back(label, [&quantity](const RunResult &run) {
      return run.failure ? std::nullopt : run[quantity];
    });
  };
  for (const Quantity *quantity : Quantity::with(&Quantity::table))
    if (study.kind == StudyKind::mesh || !quantity->path.starts_with("mesh/"))
      add(quantity->table.heading, *quantity);
  add("steps", reported::steps);
  all.emplace_back("seconds", seconds);
  return all;
}

std::string file_word(const std::string &text) {
  return std::regex_replace(text, std::regex(R"(\W+)"), "-");
}

} // namespace

std::string legend_of(const RunResult &run, std::span<const RunResult> runs,
                      const std::string &without_parameter) {
  const auto words_of = [&](const RunResult &one) {
    std::vector<std::string> words = {one.scheme,
                                      one.degree > 1 ? fmt::format("degree {}", *one.degree) : "",
                                      one.mover, cells_label(one.cells, one.cell_counts()),
                                      one.step ? fmt::format("step {:g}", *one.step) : ""};
    const std::array<std::string, 5> paths = {"Scheme/Type", "Scheme/Degree", "Mesh/Mover",
                                              one.refinements ? "Mesh/Refinements" : "Mesh/Cells",
                                              "Time/Step"};
    for (const SweptValue &value : one.sweep) {
      if (const auto *const said = std::ranges::find(paths, value.name); said != paths.end())
        words[said - paths.begin()].clear();
      words.push_back(value.name == without_parameter
                          ? ""
                          : value.name.substr(value.name.rfind('/') + 1) + " = " + value.text);
    }
    return words;
  };
  const std::vector<std::string> own = words_of(run);
  std::vector<bool> differs(own.size());
  for (const RunResult &other : runs)
    for (std::size_t k = 0; const std::string &word : words_of(other)) {
      differs[k] = differs[k] || word != own[k];
      ++k;
    }
  std::vector<std::string> shown;
  for (std::size_t k = 0; k < own.size(); ++k)
    if (differs[k] && !own[k].empty())
      shown.push_back(own[k]);
  if (shown.empty())
    std::ranges::copy_if(std::array{own[0], own[2]}, std::back_inserter(shown),
                         std::not_fn(&std::string::empty));
  return fmt::format("{}", fmt::join(shown, ", "));
}

std::vector<std::span<const RunResult>> by_sweep_point(const std::vector<RunResult> &runs) {
  std::vector<std::span<const RunResult>> stretches;
  for (const RunResult &run : runs)
    if (stretches.empty() || stretches.back().back().sweep != run.sweep)
      stretches.emplace_back(&run, 1);
    else
      stretches.back() = {stretches.back().data(), &run + 1};
  return stretches;
}

bool is_swept_by_number(const std::vector<RunResult> &runs, std::size_t parameter) {
  return std::ranges::all_of(
      runs, [&](const RunResult &run) { return run.sweep[parameter].number.has_value(); });
}

std::vector<Picture> plot_convergence(const StudyOutline &study, const std::vector<RunResult> &runs,
                                      Gallery &gallery) {
  const bool in_time = study.refinement == Refinement::time;
  const std::string size_label = in_time ? "step" : "unknowns";
  const Measure size = [&](const RunResult &run) {
    return in_time
               ? run.step
               : run[run[reported::mean_unknowns] ? reported::mean_unknowns : reported::unknowns];
  };
  const Measure difference = [](const RunResult &run) {
    return run.difference && run.degree ? std::optional(run.difference->l2) : std::nullopt;
  };

  std::vector<Picture> pictures;
  const auto add = [&](const std::string &name, const std::string &x_label, const Measure &x,
                       const std::string &y_label, const Measure &y) {
    Graph graph{fmt::format("{} against {}", y_label, x_label),
                {x_label, Scale::logarithmic},
                {y_label, Scale::logarithmic},
                curves_through(runs, x, [&](const RunResult &run) {
                  return y(run) > 0.0 ? y(run) : std::nullopt;
                })};
    if (graph.curves.empty())
      return;
    if (x_label == size_label)
      add_slopes(study, runs, in_time ? 1 : -1.0 / runs.front().dimension, graph);
    for (Curve &curve : graph.curves) // a difference belongs to both schemes
      if (name.starts_with("difference") && curve.label.starts_with("fe, "))
        curve.label.erase(0, curve.label.find(' ') + 1);
    pictures.push_back({plot_graph(gallery, name, graph), graph.title});
  };
  add("error-" + size_label, size_label, size, error_label(runs), l2_error);
  add("front-error-" + size_label, size_label, size, "front error",
      [](const RunResult &run) { return run[reported::front_error]; });
  add("error-seconds", "seconds", seconds, error_label(runs), l2_error);
  add("difference-" + size_label, size_label, size, "FD-FE difference", difference);
  return pictures;
}

// Only the best on moving and on resting meshes have names.
Picture plot_work(const StudyOutline &study, const std::vector<RunResult> &runs, Gallery &gallery) {
  Graph graph{"work and precision",
              {"seconds", Scale::logarithmic},
              {"L2 error / range", Scale::logarithmic}};
  std::vector<Curve> named;
  std::array<int, 2> names_left = {4, 2};
  const std::vector<Curve> curves = curves_through(
      runs, seconds, [](const RunResult &run) { return run[reported::relative_error]; });
  for (const Curve &curve : curves)
    if (names_left.at(std::ranges::find(runs, curve.label, &RunResult::series)->has_resting_nodes()
                          ? 1
                          : 0)-- > 0)
      named.push_back(
          {curve.label, curve.stroke, static_cast<int>(named.size()) + 1, curve.points});
    else
      graph.curves.push_back({"", Stroke::faint, 1, curve.points});
  graph.curves.insert(graph.curves.end(), named.begin(), named.end());
  const Interval times = extent_of(curves, 0);
  graph.curves.push_back(
      {"asked for",
       Stroke::guide,
       1,
       {{times.lower, study.accuracy.value()}, {times.upper, study.accuracy.value()}}});
  return {plot_graph(gallery, "work-precision", graph), graph.title};
}

std::vector<Picture> plot_sweep(const StudyOutline &study, const std::vector<RunResult> &runs,
                                Gallery &gallery) {
  constexpr std::size_t most_legends = 20;
  std::vector<Picture> pictures;
  std::set<std::string> names;
  for (std::size_t k = 0; k < runs.front().sweep.size(); ++k) {
    const std::string &parameter = runs.front().sweep[k].name;
    Axis x(parameter);
    for (const RunResult &run : runs)
      if (!is_swept_by_number(runs, k) && std::ranges::count(x.words, run.sweep[k].text) == 0)
        x.words.push_back(run.sweep[k].text);
    const Measure place = [&](const RunResult &run) {
      return x.words.empty() ? *run.sweep[k].number
                             : static_cast<double>(std::ranges::find(x.words, run.sweep[k].text) -
                                                   x.words.begin());
    };
    std::map<std::string, std::string> legends;
    for (const RunResult &run : runs)
      legends[run.directory] = legend_of(run, runs, parameter);
    for (const auto &[label, measure] : measures_of(study, runs)) {
      Graph graph{fmt::format("{} against {}", label, parameter),
                  x,
                  {label},
                  curves_through(runs, place, measure,
                                 [&](const RunResult &run) { return legends.at(run.directory); })};
      for (Curve &curve : graph.curves) {
        std::ranges::sort(curve.points);
        curve.label = graph.curves.size() > most_legends ? "" : curve.label;
      }
      graph.x.scale = scale_for(extent_of(graph.curves, 0));
      graph.y.scale = scale_for(extent_of(graph.curves, 1));
      std::string name = fmt::format("sweep-{}-{}", file_word(parameter), file_word(label));
      while (!names.insert(name).second)
        name += '_';
      if (extent_of(graph.curves, 0).width() > 0)
        pictures.push_back({plot_graph(gallery, name, graph), graph.title});
    }
  }
  return pictures;
}

} // namespace kinemesh::internal
