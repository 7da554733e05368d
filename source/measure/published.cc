#include <kinemesh/base/names.h>
#include <kinemesh/base/point_table.h>
#include <kinemesh/input/shipped_cases.h>
#include <kinemesh/measure/published.h>
#include <kinemesh/settings/readers.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <set>

namespace kinemesh::internal {
namespace {

const Key<std::filesystem::path>
    published_key("Output/Published values", "", table_reader(),
                  "Optional: a CSV file of values to show beside the results, with the columns "
                  "quantity, source and value, and as needed t, x, y, z, along, profile and when.");

using Needs = Observable::Needs;

enum Heading { name, source, value, time, along, profile, when, first_coordinate };

using Row = std::vector<std::optional<Text>>;

PublishedQuantity read_quantity(const Row &row, const Equation &equation) {
  const auto number = [&](int column) {
    return row[column] && !row[column]->empty() ? std::optional(read_number(*row[column]))
                                                : std::nullopt;
  };
  const std::vector<Observable> observables = equation.observables();
  const Observable &measure =
      observables[readers::position_among(*row[name], names_of(observables), "quantity")];

  PublishedQuantity quantity{
      measure.name, number(time), {}, {}, row[profile] ? row[profile]->str() : ""};
  if (measure.needs == Needs::along && !(quantity.along = number(along)))
    row[name]->refuse("this quantity needs a number from 0 to 1 in the column 'along'");
  for (int d = 0; d < equation.dimension && measure.needs == Needs::point; ++d) {
    if (!number(first_coordinate + d))
      row[name]->refuse(
          fmt::format("this quantity needs a number in the column '{}'", axis_names[d]));
    quantity.point = quantity.point.value_or(Point{});
    (*quantity.point)[d] = *number(first_coordinate + d);
  }
  const std::vector<std::string> &fields = equation.field_names();
  if (!quantity.profile.empty() &&
      (quantity.time || std::ranges::count(fields, quantity.name) == 0))
    row[profile]->refuse("a profile holds the values of a field at the final time");
  return quantity;
}

} // namespace

std::string PublishedQuantity::place(int dimension) const {
  std::vector<std::string> parts;
  if (time)
    parts.push_back(fmt::format("t = {:.6g}", *time));
  if (point)
    parts.push_back(describe(*point, dimension));
  if (along)
    parts.push_back(fmt::format("along = {:.6g}", *along));
  return fmt::format("{}", fmt::join(parts, ", "));
}

std::vector<PublishedQuantity> read_published(const Settings &settings) {
  std::vector<PublishedQuantity> all;
  if (settings[published_key].empty())
    return all;
  const auto equation = read_equation(settings);
  for (const Row &row : read_cells(settings[published_key], {"quantity", "source", "value"},
                                   {"t", "along", "profile", "when", "x", "y", "z"})) {
    if (row[when] && !row[when]->empty() && settings.read(readers::real(), *row[when]) == 0)
      continue;
    const PublishedQuantity quantity = read_quantity(row, *equation);
    const auto identity = [](const PublishedQuantity &q) {
      return std::tie(q.name, q.time, q.point, q.along, q.profile);
    };
    auto same = std::ranges::find_if(
        all, [&](const auto &other) { return identity(other) == identity(quantity); });
    if (same == all.end())
      same = all.insert(same, quantity);
    same->entries.push_back({row[source]->str(), read_number(*row[value])});
  }
  return all;
}

// A table may hold rows for several cases, so a condition that fails is told only if all do.
std::vector<std::string> doubts_about_published(const Settings &settings,
                                                const std::vector<double> &times,
                                                double tolerance) {
  const std::filesystem::path file = settings[published_key];
  if (file.empty())
    return {};
  const std::vector<PublishedQuantity> all = read_published(settings);
  if (all.empty()) {
    std::set<std::string> conditions;
    for (const Row &row : read_cells(file, {"when"}, {}))
      conditions.insert(row.front()->str());
    return {fmt::format(
        "all rows of {} are left out, since this case meets none of their conditions: {}",
        file.filename().string(), fmt::join(conditions, "; "))};
  }
  std::set<double> missed;
  for (const PublishedQuantity &quantity : all)
    if (quantity.time && std::ranges::none_of(times, [&](double time) {
          return std::abs(time - *quantity.time) <= tolerance;
        }))
      missed.insert(*quantity.time);
  if (missed.empty())
    return {};
  return {fmt::format("the rows of {} for t = {:g} are left out, since the run has no output then; "
                      "add those times to Time/Outputs, within Time/End",
                      file.filename().string(), fmt::join(missed, ", "))};
}

std::optional<double> measure(const PublishedQuantity &quantity, const Equation &equation,
                              const Solution &solution) {
  for (const Observable &candidate : equation.observables())
    if (candidate.name == quantity.name)
      return candidate.of(solution, quantity.point.value_or(Point{}), quantity.along.value_or(0));
  return std::nullopt;
}

} // namespace kinemesh::internal
