// The search for an accuracy. It climbs a ladder of meshes with a method of second order, and
// estimates each run's error from the two runs before it. If that shows a smooth solution and a
// long way to go, it tries elements of a higher degree, and goes on with whichever promises less
// work. Work is counted and not timed, so the same case always gives the same runs.
#include <kinemesh/base/interruption.h>
#include <kinemesh/measure/reference.h>
#include <kinemesh/simulation/state_checks.h>
#include <kinemesh/study/analysis.h>
#include <kinemesh/study/search.h>

#include <fmt/format.h>

#include <deque>

namespace kinemesh::internal {

namespace {

/// The last mesh is planned for this part of the error that is allowed.
constexpr double aim = 0.6;

/// From one mesh to the next. Meshes that are closer differ by chance as much as by their errors,
/// and a wider leap rests too much on the order.
constexpr Interval leap{1.45, 2.2};

/// Runs that converge more slowly count as having this order.
constexpr double least_order = 0.3;

/// A run may be the answer, and writes its files, unless its error is expected to be this many
/// times too large.
constexpr double hopeless = 5;

/// A higher degree is tried once the order and the error are within these, unless the goal is that
/// near.
constexpr double smooth_order = 1.4;
constexpr double resolved_error = 2e-2;
constexpr double near_goal = 6;

/// The work of the degrees 2 to 4 for an error of `resolved_error`, over that of differences, by
/// dimension.
constexpr std::array<std::array<double, 3>, max_dimension> price_of_degree = {
    {{4, 10, 25}, {8, 30, 100}, {20, 150, 1000}}};

/// It is no faster than this, so a way with less work is not worth a change of method.
constexpr double trifling_work = 1e6;

/// Its first runs understate its order, so it goes on while a run has only this part of the other's
/// work.
constexpr double trial_share = 0.15;

/// Relative to the range: runs that differ by less differ by their solvers' errors and by rounding.
constexpr double noise = 1e-11;

constexpr int most_failures = 4;

/// A forecast from runs that took less is too uncertain to give up on.
constexpr double trusted_seconds = 1;

const Quantity requested("accuracy/requested");
const Quantity reached("accuracy/reached");
const Quantity outcome("accuracy/status");

/// In updates of one node by differences.
double work_of(const RunResult &run, bool is_steady) {
  const double per_unknown =
      run.degree ? 0.5 * (*run.degree + 1) * std::pow(*run.degree + 1, run.dimension) : 1;
  constexpr double per_step = 200;
  constexpr double per_steady_solve = 100;
  return (is_steady ? per_steady_solve : 1) *
         (per_step + per_unknown * run[reported::unknowns].value()) *
         (1 + run[reported::steps].value() + run[reported::rejected_steps].value());
}

/// Between two runs, or between a run and the truth.
struct Gap {
  Gap scaled(double factor) const {
    return {{factor * norms.l1, factor * norms.l2, factor * norms.max}, factor * relative};
  }

  Norms norms;     ///< of the first field
  double relative; ///< the worst of a system's fields
};

// A component of a fluid's velocity may be all error and no variation, so the others' scale counts
// for it too.
Gap gap_between(const Equation &equation, const Solution &solution, const Snapshot &other) {
  SolutionReference reference(other);
  Gap gap{distance(solution, reference), 0};
  gap.relative = gap.norms.l2 / scale_of(solution);
  for (int k = 1; k < std::ssize(solution.fields) && equation.unknowns.is_system; ++k)
    if (std::ranges::count(equation.velocity_fields, k) == 0)
      gap.relative =
          std::max(gap.relative, distance(solution, reference, k).l2 /
                                     std::max(scale_of(solution, k),
                                              1e-2 * largest_magnitude(solution.fields[k])));
  return gap;
}

/// A ladder with what its runs have shown.
struct Track {
  struct Rung {
    std::size_t run;
    double fineness;
    double work;
    std::optional<Gap> gap; ///< from the rung below
  };

  /// Three runs show an order. With two, it is taken to be the scheme's.
  void estimate() {
    const std::size_t last = rungs.size() - 1;
    order = ladder.order();
    if (last > 1 && rungs[last].gap->relative > noise)
      order = std::clamp(
          richardson_order({1 / rungs[last - 2].fineness, 1 / rungs[last - 1].fineness,
                            1 / rungs[last].fineness},
                           rungs[last - 1].gap->relative / rungs[last].gap->relative)
              .value_or(rungs[last - 1].gap->relative > 10 * rungs[last].gap->relative ? order : 0),
          least_order, order);
    // Errors of one shape differ by (r - 1) times the smaller, for their ratio r. Those of
    // interpolation are orthogonal to that difference, which makes it sqrt(r^2 - 1). This is the
    // mean.
    const double ratio = std::pow(rungs[last].fineness / rungs[last - 1].fineness, order);
    error = rungs[last].gap->scaled(1 / std::sqrt((ratio - 1) * std::sqrt(ratio * ratio - 1)));
  }

  bool has_order() const { return rungs.size() > 2; }

  /// By how much the mesh must be refined. An order that is still low mostly rises.
  double way_to(double accuracy) const {
    return std::pow(error.value().relative / (aim * accuracy), 2 / (order + ladder.order()));
  }

  double work_to(double accuracy) const {
    return rungs.back().work * std::pow(std::max(1.0, error.value().relative / accuracy),
                                        ladder.cost_exponent() / order);
  }

  Ladder ladder;
  double fineness; ///< of the last attempt, or of the first
  std::vector<Rung> rungs = {};
  std::optional<Gap> error = {};
  double order = 0;
  int failures = 0;
  std::optional<std::string> obstacle = {}; ///< to any further run
};

class Search {
public:
  Search(const Settings &base, const Variations &variations, const Goal &goal,
         const std::string &name, const Destination &destination, Console &console)
      : base_(base), variations_(with_elements_for_degree(base, variations)),
        equation_(read_equation(base)),
        accuracy_(goal.accuracy), tracks_{first_track(base, variations_)},
        may_raise_degree_(!variations.degrees && !base.is_set(degree_key.path)),
        trials_(StudyKind::search, goal, tracks_.front().ladder.plan(), name, destination,
                console) {}

  Trials run() {
    while (!answer_)
      if (Track *const track = most_promising())
        climb(*track);
      else
        break;
    conclude();
    return std::move(trials_);
  }

private:
  static Variations with_elements_for_degree(const Settings &base, Variations variations) {
    const bool has_degree =
        variations.degrees || (base.is_set(degree_key.path) && base[degree_key] > 1);
    if (has_degree && !variations.schemes && !base.is_set(scheme_key.path) && !need_of_forest(base))
      variations.schemes = made_up("fe");
    return variations;
  }

  static Track first_track(const Settings &base, const Variations &variations) {
    const Ladder ladder(base, variations);
    return {ladder, ladder.coarsest()};
  }

  RunResult &run_at(std::size_t place) { return trials_.study.runs[place]; }

  /// The degree with the least work for a smooth solution; or the next one that takes the case.
  void try_higher_degree(const Track &low) {
    may_raise_degree_ = false;
    const auto work = [&](int degree) {
      return (degree == 1 ? 1 : price_of_degree.at(equation_->dimension - 1).at(degree - 2)) *
             std::pow(resolved_error / accuracy_, low.ladder.cost_exponent() / (degree + 1));
    };
    const bool is_named = variations_.schemes || base_.is_set(scheme_key.path);
    for (int degree = std::min({1, 2, 3, 4}, [&](int a, int b) { return work(a) < work(b); });
         degree > low.ladder.label().degree.value_or(1); --degree)
      for (const std::string &scheme : is_named ? std::vector{low.ladder.label().scheme}
                                                : std::vector<std::string>{"fe", forest_scheme})
        try {
          const Ladder ladder(
              base_, {made_up(scheme), variations_.movers, {}, made_up(std::to_string(degree))});
          if (ladder.label().degree)
            tracks_.push_back({ladder, std::max(ladder.coarsest(), low.fineness / (3 * degree))});
          return;
        } catch (const InputError &) { // it does not take the case
        }
  }

  Track *most_promising() {
    if (const Track &low = tracks_.front();
        may_raise_degree_ && low.has_order() && low.order >= smooth_order &&
        low.error->relative <= resolved_error && low.error->relative >= near_goal * accuracy_ &&
        low.work_to(accuracy_) > trifling_work)
      try_higher_degree(low);
    Track *best = nullptr;
    const auto work = [&](const Track &track) {
      if (!track.has_order())
        return 0.0;
      return std::min(track.work_to(accuracy_), &track == &tracks_.front()
                                                    ? INFINITY
                                                    : track.rungs.back().work / trial_share);
    };
    for (Track &track : tracks_)
      if (!track.obstacle && (best == nullptr || work(track) < work(*best)))
        best = &track;
    return best;
  }

  /// The way is gone in equal leaps. The last run is to cost as much as all before it.
  double next_leap(const Track &track) const {
    if (track.failures > 0 || !track.error)
      return track.failures > 0 ? 2 : track.rungs.empty() ? 1 : leap.lower;
    const double way = std::max(track.way_to(accuracy_), leap.lower);
    const double outweighing = track.has_order() ? std::pow(1.2 * work_ / track.rungs.back().work,
                                                            1 / track.ladder.cost_exponent())
                                                 : 1;
    return std::clamp(way <= leap.upper
                          ? std::max(way, outweighing)
                          : std::pow(way, 1 / std::ceil(std::log(way) / std::log(leap.upper))),
                      leap.lower, leap.upper);
  }

  /// That leap, or a shorter one for which the time suffices.
  std::optional<double> leap_in_time(const Track &track) {
    const Seconds last = track.rungs.empty() ? Seconds() : run_at(track.rungs.back().run).seconds;
    const double left = Deadline::seconds_left();
    const double longest = std::pow(0.7 * std::max(0.0, left - last.output) / last.computing(),
                                    1 / track.ladder.cost_exponent());
    return left > 0 && longest > 1.2 ? std::optional(std::min(next_leap(track), longest))
                                     : std::nullopt;
  }

  void climb(Track &track) {
    const std::optional<double> factor = leap_in_time(track);
    if (!factor) {
      track.obstacle = "the time limit allows no finer mesh";
      return;
    }
    const bool may_answer =
        track.rungs.size() > 1 &&
        (std::isfinite(Deadline::seconds_left()) || !track.has_order() ||
         track.error->relative < hopeless * accuracy_ * std::pow(*factor, track.ladder.order()));
    std::optional<PlannedRun> planned;
    try {
      if (track.has_order() && run_at(track.rungs.back().run).seconds.computing() > trusted_seconds)
        track.ladder.rung(track.fineness * std::pow(track.error->relative / accuracy_,
                                                    0.5 / track.ladder.order()),
                          Ladder::Files::none);
      planned = track.ladder.rung(track.fineness * *factor,
                                  may_answer ? Ladder::Files::as_in_case : Ladder::Files::none);
    } catch (const InputError &error) {
      const std::string message = error.what();
      track.obstacle =
          "a mesh that is fine enough is refused: " + message.substr(0, message.find('\n'));
      return;
    }
    track.fineness = Ladder::fineness_of(*planned);
    const std::size_t place = trials_.run(*planned);
    if (judge(track, place) && may_answer)
      answer_ = place;
  }

  /// Returns whether the run is accurate enough.
  bool judge(Track &track, std::size_t place) {
    RunResult &run = run_at(place);
    const double work = work_of(run, equation_->is_steady());
    work_ += work;
    if (run.failure) {
      trials_.console.note(fmt::format("{}: {}", run.directory, *run.failure));
      if (run.interrupted)
        track.obstacle = "the time limit is reached";
      else if (++track.failures == most_failures)
        track.obstacle = fmt::format("the runs fail, the last as {}", *run.failure);
      return false;
    }
    track.failures = 0;
    track.rungs.push_back({place, track.fineness, work,
                           track.rungs.empty() ? std::nullopt
                                               : std::optional(gap_between(
                                                     *equation_, *run.last_state,
                                                     *run_at(track.rungs.back().run).last_state))});
    if (track.rungs.size() == 1)
      return false;
    track.estimate();
    record(run, *track.error);
    trials_.console.note(fmt::format("{}: about {:.1e} of the range, in {:.2f} s", run.directory,
                                     track.error->relative, run.seconds.total()));

    // Runs that all miss a feature of the data agree on a wrong solution.
    const bool is_accurate = track.has_order() && track.error->relative <= accuracy_ &&
                             !run.warnings.has(Doubt::unresolved_data);
    if (!is_accurate && track.has_order() && track.error->relative > accuracy_ &&
        track.rungs.back().gap->relative < 100 * noise && track.order < 1)
      track.obstacle = "rounding and the solvers' tolerances allow no less";
    return is_accurate;
  }

  static void record(RunResult &run, const Gap &error) {
    run.twin_errors = error.norms;
    run.quantities.set(reported::relative_error, error.relative);
  }

  /// Puts the best run last, and measures the others against it.
  void conclude() {
    StudyResult &study = trials_.study;
    const Track &best = *std::ranges::min_element(tracks_, {}, [&](const Track &track) {
      return track.error ? std::pair(answer_ == track.rungs.back().run ? 0
                                     : track.has_order()               ? 1
                                                                       : 2,
                                     track.error->relative)
                         : std::pair(3, 0.0);
    });
    study.findings.set(requested, accuracy_);
    study.findings.set(outcome, answer_ ? "reached" : "missed");
    std::string verdict = "it has no estimate of the error";
    if (best.error) {
      RunResult &last = run_at(best.rungs.back().run);
      last.number = study.runs.size();
      for (RunResult &run : study.runs)
        if (&run != &last && run.last_state) {
          const Gap gap = gap_between(*equation_, *run.last_state, *last.last_state);
          record(run, gap.relative > 0
                          ? gap.scaled(std::hypot(1, best.error->relative / gap.relative))
                          : *best.error);
        }
      study.findings.set(reached, best.error->relative);
      verdict = fmt::format(
          "{} has an estimated L2 error of {:.1e} of the range{}", last.directory,
          best.error->relative,
          last.warnings.has(Doubt::unresolved_data) ? ", but misses some of the data" : "");
    }
    if (!answer_)
      study.shortfall = fmt::format("the accuracy {:g} is not reached, since {}; {}", accuracy_,
                                    best.obstacle.value(), verdict);
    if (study.runs.empty())
      throw NumericalError(study.shortfall.value());
    analyse(trials_.plan, trials_.destination, trials_.console, study);
    if (answer_)
      study.verdicts.push_back(
          fmt::format("Answer: {}, where {:g} was asked for.", verdict, accuracy_));
    write_summary(study, trials_.destination);
  }

  const Settings &base_;
  Variations variations_;
  std::unique_ptr<const Equation> equation_;
  double accuracy_;
  std::deque<Track> tracks_;
  bool may_raise_degree_;
  Trials trials_;
  double work_ = 0;
  std::optional<std::size_t> answer_;
};

} // namespace

Trials search_for_accuracy(const Settings &base, const Variations &variations, const Goal &goal,
                           const std::string &name, const Destination &destination,
                           Console &console) {
  check_choices("--accuracy", base, variations, console);
  const Deadline deadline(goal.seconds.value_or(INFINITY));
  return Search(base, variations, goal, name, destination, console).run();
}

} // namespace kinemesh::internal
