#include <kinemesh/mover/mover.h>
#include <kinemesh/simulation/state_checks.h>
#include <kinemesh/study/analysis.h>

#include <boost/math/tools/roots.hpp>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// Relative to max |u|: a gain over errors this small would mean nothing.
constexpr double rounding = 1e-13;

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
    double order = refinement == Refinement::time ? 2 : series.back()->degree.value_or(1) + 1;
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

void compare_runs(std::vector<RunResult> &runs) {
  // Elements are set against differences, or failing those against the other kind of elements.
  const bool has_differences =
      !std::ranges::all_of(runs, [](const RunResult &run) { return run.degree.has_value(); });
  const auto is_counterpart = [&](const RunResult &run, const RunResult &other) {
    return has_differences ? run.degree && !other.degree
                           : run.degree == other.degree && run.scheme < other.scheme;
  };
  for (RunResult &run : runs)
    for (RunResult &other : runs) {
      if (other.cells != run.cells || other.step != run.step || !run.last_state ||
          !other.last_state)
        continue;
      if (run.mover != fixed_mover && other.mover == fixed_mover && other.scheme == run.scheme &&
          other.degree == run.degree && run.errors && other.errors &&
          run.errors->l2 > rounding * largest_magnitude(run.last_state->fields.front()))
        run.quantities.set(reported::gain, other.errors->l2 / run.errors->l2);
      if (run.mover == other.mover && is_counterpart(run, other)) {
        SolutionReference counterpart(*other.last_state);
        run.difference = distance(*run.last_state, counterpart);
        if (!other.difference)
          other.difference = run.difference;
      }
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
  }
}

} // namespace kinemesh::internal
