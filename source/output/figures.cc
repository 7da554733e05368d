#include <kinemesh/mover/mover.h>
#include <kinemesh/output/presentation.h>
#include <kinemesh/scheme/scheme.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace kinemesh::internal {
namespace {

std::vector<Picture> plot_history(const std::vector<RunResult> &runs, Gallery &gallery) {
  std::vector<Picture> pictures;
  const auto add = [&](const std::string &name, const Axis &y, const Quantity &quantity) {
    Graph graph{y.label, {"t"}, y};
    for (const RunResult &run : runs) {
      Curve curve{legend_of(run, runs), Stroke::line, static_cast<int>(&run - runs.data()) + 1, {}};
      const auto &history = run.drawings.history;
      for (std::size_t k = 0; history.contains(&quantity) && k < history.at(&quantity).size(); ++k)
        if (const double value = history.at(&quantity)[k]; value > 0)
          curve.points.push_back({history.at(&reported::time)[k], value});
      if (!curve.points.empty())
        graph.curves.push_back(std::move(curve));
    }
    if (!graph.curves.empty())
      pictures.push_back({plot_graph(gallery, "history-" + name, graph), y.label + " over time"});
  };
  add("step", {"step size", Scale::logarithmic}, reported::step);

  add("jacobian", {"smallest Jacobian", Scale::logarithmic}, reported::min_jacobian);
  add("size-error", {"max |J/f - 1|", Scale::logarithmic}, reported::max_size_error);
  if (runs.front().dimension > 1)
    add("angle", {"smallest angle", Scale::linear, {0, 90}}, reported::min_angle);
  return pictures;
}

void plot_node_paths(const std::vector<RunResult> &runs, Gallery &gallery,
                     std::vector<Picture> &pictures) {
  for (const RunResult &run : runs) {
    if (run.drawings.node_paths.empty() || run.mover == fixed_mover)
      continue;
    Curve paths{"", Stroke::hairline, 1, {}};
    for (const auto &[label, path] : run.drawings.node_paths) {
      paths.points.insert(paths.points.end(), path.begin(), path.end());
      paths.points.push_back({NAN, NAN});
    }
    const Graph graph{"node paths, " + run.directory, {"x"}, {"t"}, {paths}};
    pictures.push_back({plot_graph(gallery, run.directory + "-paths", graph), graph.title});
  }
}

void plot_user_quantities(const std::vector<RunResult> &runs, Gallery &gallery,
                          std::vector<Picture> &pictures) {
  constexpr double widest_linear_range = 1e3;
  std::map<std::size_t, Graph> graphs;
  std::map<std::size_t, Interval> ranges;
  for (const RunResult &run : runs)
    for (std::size_t k = 0; k < std::min(run.user_values.size(), run.drawings.user_history.size());
         ++k) {
      const std::string &name = run.user_values[k].name;
      Curve &curve =
          graphs.try_emplace(k, Graph{name, {"t"}, {name}})
              .first->second.curves.emplace_back(Curve{legend_of(run, runs),
                                                       Stroke::line,
                                                       static_cast<int>(&run - runs.data()) + 1,
                                                       {}});
      for (const double value : run.drawings.user_history[k])
        curve.points.push_back(
            {run.drawings.history.at(&reported::time)[curve.points.size()], value});
      curve.points.push_back({run[reported::time].value(), run.user_values[k].value});
      for (const auto &point : curve.points)
        ranges[k].include(point[1]);
    }
  for (auto &[k, graph] : graphs) {
    if (ranges[k].lower > 0 && ranges[k].upper > widest_linear_range * ranges[k].lower)
      graph.y.scale = Scale::logarithmic;
    if (ranges[k].width() >= 0)
      pictures.push_back(
          {plot_graph(gallery, "quantity-" + graph.title, graph), graph.title + " over time"});
  }
}

/// In one dimension the front's place over time for all runs; in two, each run's front at some
/// times.
std::vector<Picture> plot_fronts(const std::vector<RunResult> &runs, Gallery &gallery) {
  std::vector<Picture> pictures;
  Graph graph{"the front over time", {"t"}, {"x"}};
  for (const RunResult &run : runs) {
    if (run.drawings.front_lines.empty())
      continue;
    if (run.dimension == 2) {
      const std::string title = "the front over time, " + run.directory;
      const auto &last = std::get<GridLines>(run.drawings.plots.back().panels.front().content);
      pictures.push_back({plot_front_lines(gallery, run.directory + "-fronts", title, last,
                                           run.drawings.front_lines),
                          title});
      continue;
    }
    Curve &curve = graph.curves.emplace_back(
        Curve{legend_of(run, runs), Stroke::line, static_cast<int>(&run - runs.data()) + 1, {}});
    for (const FrontLine &line : run.drawings.front_lines)
      curve.points.push_back({line.time, line.points.front()[0]});
  }
  if (!graph.curves.empty())
    pictures.push_back({plot_graph(gallery, "front", graph), graph.title});
  return pictures;
}

/// The range of all panels of one name, so that times and runs can be compared by eye. Errors keep
/// to their own run, as a good run's would vanish beside a poor one's, and so do a failed run's
/// values.
Interval shared_range(const std::vector<RunResult> &runs, const RunResult &run, const Panel &panel,
                      const FixedRanges &fixed) {
  if (fixed.contains(panel.name))
    return fixed.at(panel.name);
  Interval range;
  for (const RunResult &other : runs) {
    if (&other != &run && (run.failure || other.failure || panel.palette == Palette::diverging))
      continue;
    for (const SnapshotPlot &plot : other.drawings.plots)
      for (const Panel &candidate : plot.panels)
        if (candidate.name == panel.name)
          range.include(candidate.range);
  }
  return panel.palette == Palette::diverging ? centred_on_zero(range) : range;
}

/// The last mesh of each mover, under the first scheme.
void plot_meshes_side_by_side(const std::vector<RunResult> &runs, Gallery &gallery,
                              std::vector<Picture> &pictures) {
  for (const RunResult &run : runs) {
    if (run.scheme != runs.front().scheme || run.failure || run.drawings.plots.empty())
      continue;
    Panel panel = run.drawings.plots.back().panels.front();
    const std::optional<Norms> &errors = run.errors ? run.errors : run.twin_errors;
    panel.title =
        fmt::format("{}: {}{:.2g} s", run.mover,
                    errors ? fmt::format("L2 {:.1e}, ", errors->l2) : "", run.seconds.computing());
    pictures.push_back(plot_panel(gallery, run.directory + "-last", "", panel,
                                  shared_range(runs, run, panel, {})));
  }
}

/// Of a system, whose first field's panel follows the mesh's and has the error beside it.
std::string field_shown(const SnapshotPlot &plot, const Panel &panel) {
  const auto is_further_field = [](const Panel &other) { return other.name.starts_with("field-"); };
  if (std::ranges::none_of(plot.panels, is_further_field) || &panel == plot.panels.data())
    return {};
  const std::string &title = (is_further_field(panel) ? panel : plot.panels[1]).title;
  return title.substr(0, title.find(' '));
}

} // namespace

void add_figures(const StudyOutline &study, const std::vector<RunResult> &runs,
                 const FixedRanges &ranges, Gallery &gallery, Report &report) {
  if (study.kind == StudyKind::race)
    return report.overview.push_back(plot_work(study, runs, gallery));
  if (study.kind == StudyKind::search) {
    StudyOutline answer = study;
    answer.kind = StudyKind::single;
    add_figures(answer, {runs.back()}, ranges, gallery, report);
    return report.overview.push_back(plot_work(study, runs, gallery));
  }
  const bool timeless = std::ranges::all_of(runs, [](const RunResult &run) {
    return run.drawings.history.empty() || run.drawings.history.at(&reported::step).back() == 0;
  });
  const bool converges = study.kind == StudyKind::convergence;
  std::ranges::copy(converges ? plot_convergence(study, runs, gallery) : plot_fronts(runs, gallery),
                    std::back_inserter(report.overview));
  if (study.compares_movers && !converges)
    plot_meshes_side_by_side(runs, gallery, report.overview);
  if (!converges)
    plot_node_paths(runs, gallery, report.overview);
  if (!timeless)
    plot_user_quantities(runs, gallery, report.overview);
  if (!converges && !timeless)
    report.history = plot_history(runs, gallery);

  for (const RunResult &run : runs) {
    if (run.drawings.film.size() > 1 && !converges)
      report.films.push_back({run.directory, run.dimension == 1, run.drawings.film});
    Report::Run &section = report.runs.emplace_back(Report::Run{run.directory, {}});
    for (const SnapshotPlot &plot : run.drawings.plots) {
      const std::string stem = fmt::format("{}-{:02}", run.directory, section.plots.size());
      auto &pictures = section.plots.emplace_back(Report::SnapshotPlot{plot.time, {}}).pictures;
      for (const Panel &panel : plot.panels) {
        pictures.push_back(plot_panel(gallery, stem,
                                      timeless ? "" : fmt::format(", t = {:.6g}", plot.time), panel,
                                      shared_range(runs, run, panel, ranges)));
        pictures.back().field = field_shown(plot, panel);
      }
    }
  }
}

} // namespace kinemesh::internal
