#include <kinemesh/base/function_ref.h>
#include <kinemesh/mover/mover.h>
#include <kinemesh/simulation/state_checks.h>
#include <kinemesh/study/analysis.h>

#include <boost/math/tools/roots.hpp>
#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// Relative to max |u|: a gain over errors this small would mean nothing.
constexpr double rounding = 1e-13;

/// Likewise: below this, errors may be those of the solvers.
constexpr double solver_error = 1e-8;

/// Relative to a quantity: a change from run to run that is only the rounding of its sums.
constexpr double settled_change = 1e-11;

/// A moving mesh did worse if its gain is below the first, or its estimated gain below the second.
constexpr double least_gain = 0.9;
constexpr double least_estimated_gain = 0.5;

/// Observed orders are searched for between these.
constexpr double least_order = 0.05;
constexpr double greatest_order = 12;

/// The step, or the geometric mean of the cell's sides relative to the domain's.
double size_of(const RunResult &run, Refinement refinement) {
  if (refinement == Refinement::time)
    return run.step.value();
  double count = 1;
  for (int d = 0; d < run.dimension; ++d)
    count *= run.cells[d];
  return std::pow(count, -1.0 / run.dimension);
}

void orders_from_errors(const std::vector<RunResult *> &series) {
  for (std::size_t k = 1; k < series.size(); ++k) {
    const RunResult &coarse = *series[k - 1];
    RunResult &fine = *series[k];
    const auto order = [&](double coarse_error, double fine_error) {
      return std::log(coarse_error / fine_error) /
             std::log(size_of(coarse, Refinement::space) / size_of(fine, Refinement::space));
    };
    if (const std::optional<double> error = fine[reported::front_error])
      fine.quantities.set(reported::front_order,
                          order(coarse[reported::front_error].value(), *error));
    if (fine.difference && coarse.difference)
      fine.quantities.set(reported::difference_order,
                          order(coarse.difference->l2, fine.difference->l2));
    for (std::size_t n = 0; n < norm_members.size(); ++n)
      if (const std::optional<double> error = fine[reported::nodal_errors[n]])
        fine.quantities.set(reported::nodal_orders[n],
                            order(coarse[reported::nodal_errors[n]].value(), *error));
    if (fine.errors)
      fine.orders = {order(coarse.errors->l1, fine.errors->l1),
                     order(coarse.errors->l2, fine.errors->l2),
                     order(coarse.errors->max, fine.errors->max)};
  }
}

// If the error is C h^p, two runs differ by C (h_1^p - h_2^p). The differences between successive
// runs give p, and that from the finest run then gives each error. With only two runs, p is taken
// to be the scheme's order.
void extrapolate(const std::vector<RunResult *> &series, Refinement refinement) {
  const std::size_t last = series.size() - 1;
  const auto difference = [&](std::size_t coarse, std::size_t fine) {
    SolutionReference reference(series[fine]->last_state.value());
    return distance(series[coarse]->last_state.value(), reference);
  };
  std::vector<double> sizes;
  std::vector<Norms> from_next;
  std::vector<Norms> from_finest;
  for (std::size_t k = 0; k <= last; ++k) {
    sizes.push_back(size_of(*series[k], refinement));
    series[k]->estimated_errors.emplace();
    if (k < last) {
      from_next.push_back(difference(k, k + 1));
      from_finest.push_back(k + 1 == last ? from_next.back() : difference(k, last));
    }
  }
  for (std::size_t k = 2; k <= last; ++k)
    series[k]->orders.emplace();

  for (const auto norm : norm_members) {
    double order = series.back()->formal_order(refinement);
    for (std::size_t k = 2; k <= last; ++k) {
      order = richardson_order({sizes[k - 2], sizes[k - 1], sizes[k]},
                               from_next[k - 2].*norm / from_next[k - 1].*norm)
                  .value_or(NAN);
      (*series[k]->orders).*norm = order;
    }
    for (std::size_t k = 0; k < last; ++k)
      (*series[k]->estimated_errors).*norm =
          from_finest[k].*norm /
          (std::isnan(order) ? 1 : 1 - std::pow(sizes[last] / sizes[k], order));
    (*series[last]->estimated_errors).*norm = (*series[last - 1]->estimated_errors).*norm *
                                              std::pow(sizes[last] / sizes[last - 1], order);
  }
}

/// Richardson's extrapolation of a number along a series, in which some runs may lack it.
void extrapolate(const std::vector<RunResult *> &series, Refinement refinement,
                 FunctionRef<UserValue *(RunResult &)> number_of) {
  std::vector<double> sizes;
  std::vector<double> values;
  for (RunResult *const run : series) {
    UserValue *const number = number_of(*run);
    if (number == nullptr || !std::isfinite(number->value))
      continue;
    sizes.push_back(size_of(*run, refinement));
    values.push_back(number->value);
    const std::size_t k = values.size() - 1;
    if (k == 0)
      continue;
    const double change = values[k] - values[k - 1];
    const bool has_settled = std::abs(change) <= settled_change * std::abs(values[k]);
    if (k > 1 && !has_settled)
      number->order = richardson_order({sizes[k - 2], sizes[k - 1], sizes[k]},
                                       (values[k - 1] - values[k - 2]) / change);
    // Differences that shrink but change their sign show no order, so the scheme's stands in.
    if (has_settled ||
        (k > 1 ? number->order || std::abs(change) < 0.5 * std::abs(values[k - 1] - values[k - 2])
               : series.size() == 2))
      number->extrapolated =
          values[k] + change / (std::pow(sizes[k - 1] / sizes[k],
                                         number->order.value_or(run->formal_order(refinement))) -
                                1);
  }
}

void find_gain(RunResult &run, const RunResult &fixed) {
  const bool is_measured = run.errors.has_value();
  const std::optional<Norms> &own = is_measured ? run.errors : run.twin_errors;
  const std::optional<Norms> &other = is_measured ? fixed.errors : fixed.twin_errors;
  const double size = largest_magnitude(run.last_state->fields.front());
  if (!own || !other || own->l2 <= rounding * size)
    return;
  const double gain = other->l2 / own->l2;
  if (is_measured)
    run.quantities.set(reported::gain, gain);
  if (gain < (is_measured ? least_gain : least_estimated_gain) && own->l2 > solver_error * size)
    run.warnings.add(
        Doubt::moving_mesh_worse,
        fmt::format("its {}L2 error is {:.1f} times that of {}; use the fixed mesh, or more cells",
                    is_measured ? "" : "estimated ", 1 / gain, fixed.directory));
}

// A lone order cannot show that it has settled, unless it is near that of the scheme.
void doubt_orders(const std::vector<RunResult *> &series, Refinement refinement) {
  constexpr double scatter = 0.5;
  constexpr double stagnant = 0.25;

  RunResult &finest = *series.back();
  const RunResult &before = *series[series.size() - 2];
  const Field &u = finest.last_state->fields.front();
  const Norms &errors = before.estimated_errors ? *before.estimated_errors : before.errors.value();
  if (errors.l2 <= solver_error * largest_magnitude(u))
    return;
  if (finest.warnings.has(Doubt::unresolved_data))
    return finest.warnings.add(
        Doubt::unsettled_order,
        "even the finest run misses some of the data, so the runs may agree on a wrong "
        "solution; resolve those data before trusting orders or estimates");
  if (!finest.orders)
    return;
  const double order = finest.orders->l2;
  const double expected = before.orders ? before.orders->l2 : finest.formal_order(refinement);
  if (!(order > stagnant) || !(std::abs(order - expected) <= scatter * std::max(1.0, expected / 2)))
    finest.warnings.add(
        Doubt::unsettled_order,
        std::isnan(order)
            ? "the differences between these runs do not fall, so they have not converged; add "
              "finer runs"
            : fmt::format(
                  "the last L2 order is {:.2f}, where {} {:.2f}; add finer runs before trusting it",
                  order, before.orders ? "the one before was" : "the scheme has", expected));
}

} // namespace

std::optional<double> richardson_order(const std::array<double, 3> &sizes, double ratio) {
  const auto mismatch = [&](double p) {
    return (std::pow(sizes[0] / sizes[1], p) - 1) / (1 - std::pow(sizes[2] / sizes[1], p)) - ratio;
  };
  if (!(mismatch(least_order) < 0 && mismatch(greatest_order) > 0))
    return std::nullopt;
  return boost::math::tools::bisect(mismatch, least_order, greatest_order,
                                    boost::math::tools::eps_tolerance<double>(40))
      .first;
}

bool are_comparable(const RunResult &run, const RunResult &other) {
  return other.cells == run.cells && other.step == run.step && other.sweep == run.sweep &&
         run.last_state && other.last_state;
}

std::vector<std::pair<std::size_t, std::size_t>> counterparts(const std::vector<RunResult> &runs) {
  const bool has_differences =
      !std::ranges::all_of(runs, [](const RunResult &run) { return run.degree.has_value(); });
  std::vector<std::pair<std::size_t, std::size_t>> pairs;
  for (const RunResult &run : runs)
    for (const RunResult &other : runs)
      if (are_comparable(run, other) && run.mover == other.mover &&
          (has_differences ? run.degree && !other.degree
                           : run.degree == other.degree && run.scheme < other.scheme))
        pairs.emplace_back(&run - runs.data(), &other - runs.data());
  return pairs;
}

void compare_runs(std::vector<RunResult> &runs) {
  for (RunResult &run : runs)
    for (const RunResult &fixed : runs)
      if (are_comparable(run, fixed) && run.mover != fixed_mover && fixed.mover == fixed_mover &&
          fixed.scheme == run.scheme && fixed.degree == run.degree)
        find_gain(run, fixed);
  for (const auto &[first, second] : counterparts(runs)) {
    RunResult &run = runs[first];
    RunResult &other = runs[second];
    SolutionReference counterpart(*other.last_state);
    run.difference = distance(*run.last_state, counterpart);
    if (!other.difference)
      other.difference = run.difference;
  }
}

void measure_convergence(std::vector<RunResult> &runs, Refinement refinement) {
  std::map<std::string, std::size_t> rank;
  for (const RunResult &run : runs)
    rank.emplace(run.series, rank.size());
  std::ranges::stable_sort(runs, [&](const RunResult &a, const RunResult &b) {
    return std::pair(rank[a.series], -size_of(a, refinement)) <
           std::pair(rank[b.series], -size_of(b, refinement));
  });

  std::vector<std::vector<RunResult *>> all_series(rank.size());
  for (RunResult &run : runs)
    if (run.last_state)
      all_series[rank[run.series]].push_back(&run);
  for (const auto &series : all_series) {
    if (series.size() < 2)
      continue;
    if (refinement == Refinement::space)
      orders_from_errors(series);
    if (refinement == Refinement::time || !series.front()->errors)
      extrapolate(series, refinement);
    doubt_orders(series, refinement);
    for (std::size_t k = 0; k < series.front()->user_values.size(); ++k)
      extrapolate(series, refinement, [k](RunResult &run) { return &run.user_values[k]; });
    extrapolate(series, refinement, [](RunResult &run) { return run.stop ? &*run.stop : nullptr; });
  }
}

} // namespace kinemesh::internal
