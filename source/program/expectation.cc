#include "expectation.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/output/presentation.h>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

namespace kinemesh::internal {
namespace {

using TextKey = Key<std::string>;
using BoundKey = Key<std::optional<double>>;

const TextKey
    command_key("Verify/*/Command", "run", readers::text(),
                "A command with its options, but without the case. Its last run is measured.");
const TextKey
    member_key("Verify/*/Member", "errors/l2", readers::text(),
               "The quantity, as a member of that run in summary.json, such as gain or fronts/0.");
const Key<std::optional<Formula>> formula_key(
    "Verify/*/Formula", "", readers::unless("", readers::formula(Dependence::space_time_solution)),
    "In place of that: a formula of the last state, whose largest value at the nodes is taken.");
const Key<std::optional<Point>>
    cell_key("Verify/*/In the cell at", "", readers::unless("", readers::point()),
             "Takes the formula at the centre of the cell that holds this point instead.");
const TextKey baseline_key("Verify/*/Relative to", "", readers::text(),
                           "Another command. The quantity is divided by that of its last run.");
const BoundKey least_key("Verify/*/At least", "", readers::unless("", readers::real()),
                         "Below this, the check fails.");
const BoundKey most_key("Verify/*/At most", "", readers::unless("", readers::real()),
                        "Above this, the check fails.");
const TextKey published_key("Verify/*/Published", "", readers::text(),
                            "For the table: what the source states.");
const TextKey independent_key("Verify/*/Reference", "", readers::text(),
                              "For the table: an independent value.");
const TextKey finding_key("Verify/*/Finding", "ok", readers::text(),
                          "For the table: what it means if the quantity is within its bounds, such "
                          "as that a claim does not hold.");

std::optional<double> summary_member(const RunResult &run, const Text &member) {
  const nlohmann::json members =
      nlohmann::json::parse(make_summary({}, {run}))["runs"][0].flatten();
  std::vector<std::string> names;
  for (const auto &item : members.items())
    if (item.value().is_number())
      names.push_back(item.key().substr(1));
  // Of a failed run, only the time at which it stopped means anything.
  if (run.failure && !member.is("time"))
    return std::nullopt;
  return members["/" + names[readers::position_among(member, names, "member")]].get<double>();
}

/// Points with the values of all fields there.
class Samples {
public:
  explicit Samples(const Snapshot &state) : state_(state), values_(state.fields.size()) {}

  void add(const Point &point, FunctionRef<double(const Field &)> value_of) {
    for (int d = 0; d < state_.mesh.dimension(); ++d)
      x_[d].push_back(point[d]);
    for (std::size_t k = 0; k < values_.size(); ++k)
      values_[k].push_back(value_of(state_.fields[k]));
  }

  double largest(const Coefficient &formula) const {
    std::array<const double *, variable_count> rows{};
    for (int k = 0; k < std::ssize(values_); ++k)
      rows[static_cast<int>(of_field(k, Variable::u))] = values_[k].data();
    Arguments arguments = arguments_at(x_, 0, state_.time, values_.front().data());
    arguments.others = rows.data();
    Array result(x_[0].size());
    CoefficientEvaluator({formula}, state_.mesh.dimension())
        .evaluate(arguments, std::ssize(result), std::array{result.data()});
    return std::ranges::max(result);
  }

private:
  const Snapshot &state_;
  VectorArray x_;
  std::vector<Array> values_;
};

} // namespace

Expectation::Expectation(const Settings &settings, const std::string &name)
    : name(name), command(settings.text(command_key.path, name)),
      baseline(settings.text(baseline_key.path, name)),
      quantity(settings.text(member_key.path, name)),
      published(settings.text(published_key.path, name).str()),
      reference(settings.text(independent_key.path, name).str()),
      finding(settings.text(finding_key.path, name).str()) {
  const auto read = [&](const auto &key) {
    return settings.read(key.read, settings.text(key.path, name));
  };
  formula = read(formula_key);
  cell = read(cell_key);
  least = read(least_key);
  most = read(most_key);
  if (formula && quantity.is_from_file())
    quantity.refuse("give either a Member or a Formula");
  if (formula)
    quantity = settings.text(formula_key.path, name);
  if (cell && !formula)
    settings.text(cell_key.path, name).refuse("this needs a Formula");
  if (!least && !most)
    settings.text(most_key.path, name)
        .refuse("an expectation needs a bound; set At most, At least, or both");
  if (least && most && *least > *most)
    settings.text(most_key.path, name).refuse("this is below At least; swap the two");
}

std::string Expectation::bounds() const {
  if (least && most)
    return fmt::format("{:.6g} to {:.6g}", *least, *most);
  return least ? fmt::format(">= {:.6g}", *least) : fmt::format("<= {:.6g}", most.value());
}

std::optional<double> Expectation::measure(const RunResult &run) const {
  if (!formula)
    return summary_member(run, quantity);
  if (!run.last_state)
    return std::nullopt;
  const Snapshot state(Solution(*run.last_state).in_detail());
  Samples samples(state);
  if (cell) {
    const std::optional<CellPoint> found = Locator(state.mesh).find(*cell);
    if (!found)
      quantity.refuse(fmt::format("no cell holds the point {}", describe(*cell, run.dimension)));
    const CellPoint centre{found->cell, {0.5, 0.5, 0.5}};
    samples.add(position(state.mesh, centre),
                [&](const Field &field) { return field.value(centre); });
  } else {
    Mesh support(state.fields.front().support);
    place_support_points(state.mesh, support);
    for (const Offset i : support.block.offsets(support.block.node_range()))
      samples.add(support.node(i), [&](const Field &field) { return field.values[i]; });
  }
  return samples.largest({quantity.str(), *formula});
}

} // namespace kinemesh::internal
