#include <kinemesh/base/machine.h>
#include <kinemesh/base/ranks.h>
#include <kinemesh/study/sharing.h>

#include <fmt/format.h>

#include <bit>
#include <numeric>
#include <set>

namespace kinemesh::internal {
namespace {

constexpr unsigned largest_odd_factor = 7;

/// The nearest count m 2^k whose odd factor m is small.
int nearest_good_count(int cells) {
  for (int gap = 0;; ++gap)
    for (const int count : {cells + gap, cells - gap})
      if (const auto bits = static_cast<unsigned>(count);
          bits >> std::countr_zero(bits) <= largest_odd_factor)
        return count;
}

void warn_of_poor_counts(const Plan &plan, Console &console) {
  std::set<std::string> warnings;
  for (const auto &group : plan.groups) {
    const Settings &settings = group.front().settings;
    const int dimension = settings.dimension();
    Index good = settings[cells_key];
    std::transform(good.begin(), good.begin() + dimension, good.begin(), nearest_good_count);
    if (good != settings[cells_key] && !group.front().refinements)
      warnings.insert(
          fmt::format("warning: {} cells can be halved only a few times, and every rank holds the "
                      "coarsest mesh of a multigrid; the nearest good count is {}",
                      cells_label(settings[cells_key], dimension), cells_label(good, dimension)));
  }
  for (const std::string &warning : warnings)
    console.warn(warning);
}

/// Cells times steps, if the step is in proportion to the cells' size or is given.
double cost_of(const RunLabel &run) {
  const double count =
      std::accumulate(run.cells.begin(), run.cells.begin() + run.dimension, 1.0, std::multiplies());
  return count * std::pow(run.degree.value_or(1), run.dimension) *
         (run.step          ? 1 / *run.step
          : run.refinements ? std::pow(count, 1.0 / run.dimension)
                            : std::ranges::max(run.cells));
}

/// A lower bound.
double bytes_of(const std::vector<PlannedRun> &group) {
  double bytes = 0;
  for (const PlannedRun &run : group)
    if (run.task == Task::solve)
      bytes += std::accumulate(run.cells.begin(), run.cells.begin() + run.cell_counts(),
                               Registry<Scheme>::built_in(run.discretisation)
                                   .support.bytes_per_cell(run.dimension, run.degree.value_or(1)),
                               std::multiplies());
  return bytes;
}

Sharing deal_runs(const Plan &plan) {
  const std::size_t fitting = groups_that_fit(plan, memory_limit());
  if (fitting < std::min<std::size_t>(ranks::count_on_node(), plan.groups.size()))
    throw InputError(fmt::format("each rank holds a whole run, and this machine's memory allows "
                                 "only {} at a time; start fewer ranks on it, or use fewer cells",
                                 fitting));
  return Sharing::runs;
}

} // namespace

std::size_t groups_that_fit(const Plan &plan, double bytes) {
  Array needs(plan.groups.size());
  std::ranges::transform(plan.groups, needs.begin(), bytes_of);
  std::ranges::sort(needs, std::greater());
  std::partial_sum(needs.begin(), needs.end(), needs.begin());
  return std::ranges::upper_bound(needs, bytes) - needs.begin();
}

Sharing choose_sharing(const Plan &plan, Sharing wish, Console &console) {
  if (ranks::count() == 1)
    return Sharing::meshes;
  if (wish == Sharing::runs)
    return deal_runs(plan);
  for (const auto &group : plan.groups)
    if (const auto obstacle = obstacle_to_sharing(group.front().settings, group.front().task)) {
      if (plan.groups.size() == 1)
        throw InputError(fmt::format("a run with {} is not distributed among {} ranks; start it "
                                     "without mpirun, and use --threads",
                                     *obstacle, ranks::count()));
      console.warn(fmt::format(
          "note: a run with {} is not distributed, so whole runs are dealt out to the ranks",
          *obstacle));
      return deal_runs(plan);
    }
  warn_of_poor_counts(plan, console);
  return Sharing::meshes;
}

std::vector<std::size_t> dealt_groups(const Plan &plan, int rank, int rank_count) {
  std::vector<std::pair<double, std::size_t>> costs;
  for (std::size_t k = 0; k < plan.groups.size(); ++k)
    costs.emplace_back(cost_of(plan.groups[k].front()), k);
  std::sort(costs.rbegin(), costs.rend());
  Array loads(rank_count);
  std::vector<std::size_t> own;
  for (const auto &[cost, group] : costs) {
    const auto idlest = std::ranges::min_element(loads);
    *idlest += cost;
    if (idlest - loads.begin() == rank)
      own.push_back(group);
  }
  return own;
}

} // namespace kinemesh::internal
