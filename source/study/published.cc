#include <kinemesh/grid/locator.h>
#include <kinemesh/input/point_table.h>
#include <kinemesh/input/shipped_cases.h>
#include <kinemesh/settings/readers.h>
#include <kinemesh/study/front_measures.h>
#include <kinemesh/study/published.h>
#include <kinemesh/study/vortex.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

const Key<std::filesystem::path>
    published_key("Output/Published values", "", table_reader(),
                  "Optional: a CSV file of values to show beside the results, with the columns "
                  "quantity, source and value, and as needed t, x, y, z, along, profile and when.");

enum class Needs { nothing, point, along };

struct Measure {
  std::string name;
  Needs needs;
  std::function<std::optional<double>(const PublishedQuantity &, const Snapshot &)> of;
};

std::optional<double> field_value(const PublishedQuantity &quantity, const Snapshot &snapshot) {
  const double value =
      FieldSampler(snapshot.mesh)
          .values(snapshot.field(quantity.name), std::vector<Point>{*quantity.point},
                  FieldSampler::Outside::nan_unless_near_curve)
          .front();
  return std::isnan(value) ? std::nullopt : std::optional(value);
}

std::vector<Measure> measures_of(const Problem &problem) {
  std::vector<Measure> all;
  for (const std::string &field : problem.field_names())
    all.push_back({field, Needs::point, field_value});
  const auto of_vortex = [&](const std::string &name, const auto &property) {
    all.push_back({"vortex " + name, Needs::point,
                   [property](const PublishedQuantity &quantity, const Snapshot &snapshot) {
                     const std::optional<Vortex> vortex = vortex_near(snapshot, *quantity.point);
                     return vortex ? std::optional(property(*vortex)) : std::nullopt;
                   }});
  };
  if (problem.flow) {
    of_vortex("psi", [](const Vortex &vortex) { return vortex.psi; });
    of_vortex("omega", [](const Vortex &vortex) { return vortex.omega; });
    for (const int d : {0, 1})
      of_vortex(axis_names[d], [d](const Vortex &vortex) { return vortex.centre[d]; });
  }
  if (problem.stefan)
    all.push_back({"solid fraction", Needs::nothing, [](const auto &, const Snapshot &snapshot) {
                     return solid_fraction(snapshot);
                   }});
  if (problem.stefan && problem.stefan->exact_front)
    all.push_back({"front error", Needs::along,
                   [&problem](const PublishedQuantity &quantity, const Snapshot &snapshot) {
                     const Array errors = front_errors(problem, snapshot);
                     const double place = std::clamp(*quantity.along, 0.0, 1.0) *
                                          static_cast<double>(errors.size() - 1);
                     return std::lerp(errors[std::lround(std::floor(place))],
                                      errors[std::lround(std::ceil(place))],
                                      place - std::floor(place));
                   }});
  return all;
}

enum Column { name, source, value, time, along, profile, when, first_coordinate };

using Row = std::vector<std::optional<Text>>;

PublishedQuantity read_quantity(const Row &row, const Problem &problem) {
  const auto number = [&](int column) {
    return row[column] && !row[column]->empty() ? std::optional(read_number(*row[column]))
                                                : std::nullopt;
  };
  const std::vector<Measure> measures = measures_of(problem);
  std::vector<std::string> names(measures.size());
  std::transform(measures.begin(), measures.end(), names.begin(), std::mem_fn(&Measure::name));
  const Measure &measure = measures[readers::position_among(*row[name], names, "quantity")];

  PublishedQuantity quantity{
      measure.name, number(time), {}, {}, row[profile] ? row[profile]->str() : ""};
  if (measure.needs == Needs::along && !(quantity.along = number(along)))
    row[name]->refuse("this quantity needs a number from 0 to 1 in the column 'along'");
  for (int d = 0; d < problem.dimension && measure.needs == Needs::point; ++d) {
    if (!number(first_coordinate + d))
      row[name]->refuse(
          fmt::format("this quantity needs a number in the column '{}'", axis_names[d]));
    quantity.point = quantity.point.value_or(Point{});
    (*quantity.point)[d] = *number(first_coordinate + d);
  }
  const std::vector<std::string> fields = problem.field_names();
  if (!quantity.profile.empty() &&
      (quantity.time || std::count(fields.begin(), fields.end(), quantity.name) == 0))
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
  const Problem problem(settings);
  for (const Row &row : read_cells(settings[published_key], {"quantity", "source", "value"},
                                   {"t", "along", "profile", "when", "x", "y", "z"})) {
    if (row[when] && !row[when]->empty() && settings.read(readers::real(), *row[when]) == 0)
      continue;
    const PublishedQuantity quantity = read_quantity(row, problem);
    const auto identity = [](const PublishedQuantity &q) {
      return std::tie(q.name, q.time, q.point, q.along, q.profile);
    };
    auto same = std::find_if(all.begin(), all.end(), [&](const auto &other) {
      return identity(other) == identity(quantity);
    });
    if (same == all.end())
      same = all.insert(same, quantity);
    same->entries.push_back({row[source]->str(), read_number(*row[value])});
  }
  return all;
}

std::optional<double> measure(const PublishedQuantity &quantity, const Problem &problem,
                              const Snapshot &snapshot) {
  for (const Measure &candidate : measures_of(problem))
    if (candidate.name == quantity.name)
      return candidate.of(quantity, snapshot);
  return std::nullopt;
}

} // namespace kinemesh::internal
