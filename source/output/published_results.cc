// The runs beside published values: single quantities in a table, and profiles in figures.

#include <kinemesh/output/presentation.h>

#include <fmt/format.h>

#include <cmath>
#include <map>

namespace kinemesh::internal {
namespace {

constexpr int profile_points = 400;

void add_once(std::vector<std::string> &names, const std::string &name) {
  if (std::ranges::find(names, name) == names.end())
    names.push_back(name);
}

/// The values of one source in one profile, with the places of their quantities in the list.
struct Series {
  std::vector<std::size_t> numbers;
  Array values;
};

using Profiles = std::map<std::string, std::map<std::string, Series>>;

Profiles profiles_of(const std::vector<PublishedQuantity> &published) {
  Profiles profiles;
  for (std::size_t k = 0; k < published.size(); ++k)
    for (const auto &[source, value] : published[k].entries)
      if (!published[k].profile.empty()) {
        Series &series = profiles[published[k].profile][source];
        series.numbers.push_back(k);
        series.values.push_back(value);
      }
  return profiles;
}

std::optional<double> largest_difference(const Series &series, const RunResult &run) {
  double largest = 0;
  for (std::size_t k = 0; k < series.numbers.size(); ++k) {
    if (!run.published[series.numbers[k]])
      return std::nullopt;
    largest = std::max(largest, std::abs(*run.published[series.numbers[k]] - series.values[k]));
  }
  return largest;
}

/// The box around the points of a profile, and the coordinate that varies most in it.
std::pair<Box, int> extent(const std::map<std::string, Series> &sources,
                           const std::vector<PublishedQuantity> &published) {
  const Point first = *published[sources.begin()->second.numbers.front()].point;
  Box box{first, first};
  int longest = 0;
  for (int d = 0; d < max_dimension; ++d) {
    for (const auto &entry : sources)
      for (const std::size_t number : entry.second.numbers) {
        box.lower[d] = std::min(box.lower[d], (*published[number].point)[d]);
        box.upper[d] = std::max(box.upper[d], (*published[number].point)[d]);
      }
    longest = box.length(d) > box.length(longest) ? d : longest;
  }
  return {box, longest};
}

} // namespace

Table make_published_table(const std::vector<PublishedQuantity> &published,
                           std::span<const RunResult> runs) {
  std::vector<std::string> sources;
  for (const PublishedQuantity &quantity : published)
    for (const auto &entry : quantity.entries)
      add_once(sources, entry.source);
  Table table{{{"quantity"}, {"at"}, {"sweep"}}};
  const std::size_t first_source = table.columns.size();
  for (const std::string &source : sources)
    table.columns.push_back({source, Table::Style::significant, 7});
  for (const RunResult &run : runs)
    table.columns.push_back(
        {run.sweep.empty() ? run.directory : legend_of(run, runs), Table::Style::significant, 5});
  const auto add_row = [&](const std::string &name, const std::string &place, const auto &of_run) {
    auto &row = table.rows.emplace_back(std::vector<Table::Cell>{name, place});
    if (!runs.front().sweep.empty())
      row.emplace_back(label_of(runs.front().sweep));
    row.resize(first_source + sources.size());
    for (const RunResult &run : runs)
      row.push_back(Table::cell(of_run(run)));
  };

  for (std::size_t k = 0; k < published.size(); ++k) {
    const PublishedQuantity &quantity = published[k];
    if (!quantity.profile.empty() ||
        std::ranges::none_of(runs, [k](const auto &run) { return run.published[k].has_value(); }))
      continue;
    add_row(quantity.name, quantity.place(runs.front().dimension),
            [k](const RunResult &run) { return run.published[k]; });
    for (const auto &[source, value] : quantity.entries)
      table.rows.back()[first_source + (std::ranges::find(sources, source) - sources.begin())] =
          value;
  }
  for (const auto &[profile, by_source] : profiles_of(published))
    for (const auto &entry : by_source)
      add_row(profile, "most off " + entry.first,
              [&](const RunResult &run) { return largest_difference(entry.second, run); });
  table.drop_empty_columns();
  return table;
}

std::vector<Picture> plot_published_profiles(const std::vector<PublishedQuantity> &published,
                                             std::span<const RunResult> runs, Gallery &gallery) {
  std::vector<Picture> pictures;
  for (const auto &[profile, by_source] : profiles_of(published)) {
    const auto [box, axis] = extent(by_source, published);
    const std::string &field = published[by_source.begin()->second.numbers.front()].name;
    const bool is_swept = !runs.front().sweep.empty();
    Graph graph{is_swept ? profile + ", " + label_of(runs.front().sweep) : profile,
                {axis_names[axis]},
                {field}};
    for (const RunResult &run : runs) {
      if (!run.last_state)
        continue;
      Curve &curve = graph.curves.emplace_back(
          Curve{legend_of(run, runs), Stroke::line, static_cast<int>(graph.curves.size()) + 1, {}});
      const Solution last = Solution(*run.last_state).in_detail();
      Locator locator(last.mesh);
      for (int k = 0; k <= profile_points; ++k) {
        Point point = box.lower;
        point[axis] += box.length(axis) * k / profile_points;
        const std::optional<CellPoint> found = locator.find(point);
        curve.points.push_back({point[axis], found ? last.field(field).value(*found) : NAN});
      }
    }
    for (const auto &[source, series] : by_source) {
      Curve &curve = graph.curves.emplace_back(
          Curve{source,
                Stroke::published,
                static_cast<int>(std::distance(by_source.begin(), by_source.find(source))) + 1,
                {}});
      for (std::size_t k = 0; k < series.numbers.size(); ++k)
        curve.points.push_back({(*published[series.numbers[k]].point)[axis], series.values[k]});
    }
    const std::string name = fmt::format(
        "{}profile-{}", is_swept ? runs.front().directory + "-" : "", pictures.size() + 1);
    pictures.push_back({plot_graph(gallery, name, graph), graph.title});
  }
  return pictures;
}

} // namespace kinemesh::internal
