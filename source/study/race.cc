// The race. Each method climbs its ladder of meshes, and the next run always goes to the one that
// could still be the fastest if all went well. So the winner ends before the others have cost much,
// and they are dropped as soon as they cannot catch up.
#include <kinemesh/base/interruption.h>
#include <kinemesh/measure/reference.h>
#include <kinemesh/output/files.h>
#include <kinemesh/study/race.h>
#include <kinemesh/study/search.h>

#include <fmt/format.h>

namespace kinemesh::internal {

namespace {

constexpr double default_seconds = 600;

/// A finer solution that stands in for a reference has this part of the error that is asked for.
constexpr double reference_share = 0.25;

/// A method is dropped once it must take this many times as long as the best of its kind, moving or
/// resting; or as the best of all.
constexpr double behind_kind = 1.2;
constexpr double behind_all = 300;

/// The order that a method may yet gain over what it has shown. One of second order does much
/// better while its moving mesh is catching a front.
constexpr double hoped_order = 1.5;
constexpr double order_at_front = 5;
constexpr double unresolved_error = 1e-2;

/// Relative to its last run, for each run that it has made. A small run is mostly set-up, and says
/// little of one that is far longer.
constexpr double farthest_forecast = 3;

/// A run crawls if it takes this many times its forecast, and these seconds more.
constexpr double crawling = 10;
constexpr double patience = 1;

constexpr int most_failures = 3;

struct Place {
  explicit Place(const std::string &path)
      : scheme(path + "/scheme"), degree(path + "/degree"), mover(path + "/mover"),
        seconds(path + "/seconds") {}

  Quantity scheme;
  Quantity degree;
  Quantity mover;
  Quantity seconds;
};

const Quantity requested("race/accuracy");
const Place fastest("race/fastest");
const Place best_moving("race/best_moving");
const Place best_fixed("race/best_fixed");
const Quantity gain("race/gain");
const Quantity least_gain("race/least_gain");

struct Entrant {
  bool rests() const { return ladder.label().has_resting_nodes(); }

  /// Between the last two runs; before those, the scheme's.
  double order() const {
    const std::size_t last = line.size() - 1;
    return last > 0 ? std::max(0.0, std::log(line[last - 1][1] / line[last][1]) /
                                        std::log(meshes[last] / meshes[last - 1]))
                    : ladder.order();
  }

  /// The seconds that it takes, or the fewest that it can hope for.
  double seconds(double accuracy) const {
    if (finish || line.empty())
      return finish.value_or(spent);
    const auto [last, error] = line.back();
    const bool is_catching = !rests() && error > unresolved_error && ladder.order() == 2;
    const double hope =
        std::max(std::min(order() + hoped_order, std::max(order(), ladder.order()) + 0.5),
                 is_catching ? order_at_front : 0);
    // While the mesh is catching a front, the steps hardly grow with the cells.
    const double cost_exponent = std::max(1.0, ladder.cost_exponent() - (is_catching ? 1 : 0));
    return std::max(spent, last * std::min(farthest_forecast * static_cast<double>(line.size()),
                                           std::pow(error / accuracy, cost_exponent / hope)));
  }

  Ladder ladder;
  double fineness = 0; ///< of the last attempt
  Polyline line = {};  ///< seconds and error
  Array meshes = {};   ///< their fineness
  std::string cells = {};
  std::optional<double> finish = {};
  double spent = 0; ///< on a run that was cut short
  int failures = 0;
  std::string outcome = {}; ///< empty while it is in the race
};

std::vector<Text> listed(const std::optional<Text> &option,
                         const std::vector<std::string> &defaults) {
  std::vector<Text> items = option ? option->split(',') : std::vector<Text>();
  if (items.empty())
    std::ranges::transform(defaults, std::back_inserter(items), made_up);
  return items;
}

/// dealii has the elements of fe and is slower, so it runs only where they cannot.
void enter(const Settings &base, const Variations &variations, const Text &mover,
           std::vector<Entrant> &all, std::exception_ptr &refusal) {
  for (const Text &degree : listed(variations.degrees, {"1", "2", "3", "4"})) {
    bool has_elements = false;
    for (const Text &scheme :
         listed(variations.schemes, {"fd", "fe", "fe-explicit", forest_scheme}))
      try {
        if (has_elements && !variations.schemes && scheme.is(forest_scheme))
          break;
        const Ladder ladder(base, {scheme, mover, variations.cells, degree});
        has_elements = ladder.label().degree.has_value();
        if (std::ranges::count(all, ladder.label().series, [](const Entrant &other) {
              return other.ladder.label().series;
            }) == 0)
          all.push_back({ladder});
      } catch (const InputError &) {
        refusal = refusal ? refusal : std::current_exception();
      }
  }
}

std::vector<Entrant> entrants_for(const Settings &base, const Variations &variations) {
  // A misspelt name is no method that does not apply.
  for (const auto &[option, path] :
       {std::pair(variations.schemes, scheme_key.path),
        {variations.degrees, degree_key.path},
        {variations.movers && variations.movers->is("all") ? std::nullopt : variations.movers,
         mover_key.path}})
    for (const Text &item : listed(option, {})) {
      Settings settings = base;
      settings.set(path, item);
      settings.check();
    }
  std::vector<Text> movers = listed(variations.movers, {});
  if (movers.empty() || variations.movers->is("all")) {
    movers = rival_movers(base);
    movers.insert(movers.end(), {made_up("auto"), made_up("local-refinement")});
  }
  std::vector<Entrant> all;
  std::exception_ptr refusal;
  for (const Text &mover : movers)
    enter(base, variations, mover, all, refusal);
  if (all.empty())
    std::rethrow_exception(refusal);
  return all;
}

Plan plan_of(const std::vector<Entrant> &entrants) {
  Plan plan = entrants.front().ladder.plan();
  for (const Entrant &entrant : std::span(entrants).subspan(1))
    plan.groups.push_back(entrant.ladder.plan().groups.front());
  return plan;
}

class Race {
public:
  Race(const Settings &base, const Variations &variations, const Goal &goal,
       const std::string &name, const Destination &destination, Console &console)
      : accuracy_(goal.accuracy), entrants_(entrants_for(base, variations)),
        trials_(StudyKind::race, goal, plan_of(entrants_), name, destination, console) {
    if (!make_reference(base))
      compute_reference(base, name);
  }

  Trials run() {
    while (true) {
      Entrant &next = *std::ranges::min_element(entrants_, {}, [&](const Entrant &entrant) {
        return entrant.outcome.empty() ? entrant.seconds(accuracy_) : INFINITY;
      });
      if (!next.outcome.empty())
        break;
      if (next.seconds(accuracy_) > limit_for(next))
        next.outcome = "dropped";
      else if (next.seconds(accuracy_) > Deadline::seconds_left())
        next.outcome = "out of time";
      else
        climb(next);
    }
    conclude();
    return std::move(trials_);
  }

private:
  void compute_reference(Settings settings, const std::string &name) {
    trials_.console.note("The case has no reference, so a finer solution is computed first.");
    settings.set("Output/Formats", made_up("none"));
    settings.set("Time/Step", made_up("auto"));
    StudyResult search =
        search_for_accuracy(settings, {}, {reference_share * accuracy_}, name,
                            {trials_.destination.folder / "reference"}, trials_.console)
            .study;
    if (search.shortfall)
      throw NumericalError("the race has no reference: " + *search.shortfall);
    reference_ = std::move(search.runs.back().last_state);
  }

  const Entrant *best(FunctionRef<bool(const Entrant &)> counts) const {
    const Entrant *found = nullptr;
    for (const Entrant &entrant : entrants_)
      if (entrant.finish && counts(entrant) && (found == nullptr || entrant.finish < found->finish))
        found = &entrant;
    return found;
  }

  double limit_for(const Entrant &entrant) const {
    const Entrant *const of_kind =
        best([&](const Entrant &other) { return other.rests() == entrant.rests(); });
    const Entrant *const of_all = best([](const Entrant &) { return true; });
    return of_kind != nullptr  ? behind_kind * *of_kind->finish
           : of_all != nullptr ? behind_all * *of_all->finish
                               : INFINITY;
  }

  void climb(Entrant &entrant) {
    const Ladder &ladder = entrant.ladder;
    const double widest = std::pow(4, 1 / std::max(2.0, ladder.cost_exponent()));
    const double leap = entrant.line.empty() || entrant.failures > 0
                            ? widest
                            : std::clamp(std::pow(1.15 * entrant.line.back()[1] / accuracy_,
                                                  1 / std::max(entrant.order(), ladder.order())),
                                         1.1, widest);
    std::optional<PlannedRun> planned;
    try {
      planned =
          ladder.rung(std::max(ladder.coarsest(), leap * entrant.fineness), Ladder::Files::none);
    } catch (const InputError &) {
      entrant.outcome = "mesh too large";
      return;
    }
    const double fineness = Ladder::fineness_of(*planned);
    const double forecast =
        entrant.line.empty() ? 0
                             : entrant.line.back()[0] * std::pow(fineness / entrant.meshes.back(),
                                                                 ladder.cost_exponent());
    // A run that is cut short has its turn again, with more time, when the others have had as much.
    const Deadline deadline(
        std::min(crawling * std::max(forecast, entrant.spent), 3 * limit_for(entrant)) + patience);
    RunResult &run = trials_.study.runs[trials_.run(*planned)];
    if (run.interrupted) {
      entrant.spent = run.seconds.computing();
      return;
    }
    entrant.fineness = fineness;
    if (!run.failure)
      return judge(entrant, run);
    if (++entrant.failures == most_failures)
      entrant.outcome = "failed";
  }

  void judge(Entrant &entrant, RunResult &run) {
    if (reference_) {
      SolutionReference reference(*reference_);
      run.twin_errors = distance(*run.last_state, reference);
    }
    const double error =
        (reference_ ? run.twin_errors : run.errors).value().l2 / scale_of(*run.last_state);
    run.quantities.set(reported::relative_error, error);
    run.last_state.reset();
    entrant.failures = 0;
    entrant.spent = 0;
    entrant.cells = cells_label(run.cells, run.cell_counts());
    entrant.meshes.push_back(entrant.fineness);
    entrant.line.push_back({run.seconds.computing(), error});
    if (!(entrant.finish = seconds_to(entrant.line, accuracy_)))
      return;
    entrant.outcome = "reached";
    trials_.console.note(fmt::format("{}: there in {:.3g} s", run.series, *entrant.finish));
  }

  /// Returns a sentence's worth of it.
  std::string award(const Place &place, const Entrant &entrant) {
    Quantities &findings = trials_.study.findings;
    const RunLabel &label = entrant.ladder.label();
    findings.set(place.scheme, label.scheme);
    findings.set(place.mover, label.mover);
    if (label.degree)
      findings.set(place.degree, long{*label.degree});
    findings.set(place.seconds, entrant.finish.value());
    return fmt::format("{}, in {:.3g} s on about {} cells", label.series, *entrant.finish,
                       entrant.cells);
  }

  void name_winners() {
    StudyResult &study = trials_.study;
    if (!entrants_.front().finish) {
      study.shortfall = fmt::format(
          "no method has reached the accuracy {:g}; ask for less, or give a longer --time-limit",
          accuracy_);
      return;
    }
    study.verdicts.push_back(fmt::format("Fastest: {}.", award(fastest, entrants_.front())));
    const auto moving = std::ranges::find(entrants_, false, &Entrant::rests);
    const auto resting = std::ranges::find(entrants_, true, &Entrant::rests);
    if (moving != entrants_.end() && moving->finish)
      study.verdicts.push_back(
          fmt::format("Best on a moving mesh: {}.", award(best_moving, *moving)));
    if (resting != entrants_.end() && resting->finish)
      study.verdicts.push_back(
          fmt::format("Best on a fixed or refined mesh: {}.", award(best_fixed, *resting)));
    if (moving == entrants_.end() || resting == entrants_.end() || !moving->finish ||
        resting->outcome == "failed")
      return;
    const double ratio = resting->seconds(accuracy_) / *moving->finish;
    study.findings.set(resting->finish ? gain : least_gain, ratio);
    study.verdicts.push_back(
        fmt::format("Gain of the best moving method over the best fixed one: {}{:.3g}.",
                    resting->finish ? "" : "more than ", ratio));
  }

  void conclude() {
    using Style = Table::Style;
    std::ranges::stable_sort(entrants_, {}, [&](const Entrant &entrant) {
      return std::tuple(!entrant.finish, entrant.outcome == "failed",
                        entrant.seconds(accuracy_) == 0, entrant.seconds(accuracy_));
    });
    StudyResult &study = trials_.study;
    std::ranges::stable_sort(study.runs, {}, [&](const RunResult &run) {
      return std::ranges::find(entrants_, run.series, [](const Entrant &entrant) {
        return entrant.ladder.label().series;
      });
    });
    study.table.columns = {{"scheme"},
                           {"degree", Style::count},
                           {"mover"},
                           {"seconds", Style::significant, 3},
                           {"more than", Style::significant, 2},
                           {"last cells"},
                           {"L2 / range", Style::scientific},
                           {"outcome"}};
    for (const Entrant &entrant : entrants_) {
      const RunLabel &label = entrant.ladder.label();
      study.table.rows.push_back(
          {label.scheme, Table::cell(label.degree), label.mover, Table::cell(entrant.finish),
           entrant.finish || entrant.outcome == "failed" || entrant.seconds(accuracy_) == 0
               ? Table::Cell()
               : entrant.seconds(accuracy_),
           entrant.cells, entrant.line.empty() ? Table::Cell() : entrant.line.back()[1],
           entrant.outcome});
    }
    study.table.drop_empty_columns();
    study.notes = {fmt::format(
        "Seconds are those of one run with an L2 error of {:g} of the range, interpolated between "
        "two meshes. For a method that is out, 'more than' is a hopeful forecast.",
        accuracy_)};
    study.findings.set(requested, accuracy_);
    name_winners();
    write_summary(study, trials_.destination);
    write_file(trials_.destination.folder / "race.csv", study.table.csv());
    write_file(trials_.destination.folder / "race.tex", study.table.latex());
  }

  double accuracy_;
  std::vector<Entrant> entrants_;
  Trials trials_;
  std::optional<Snapshot> reference_;
};

} // namespace

std::optional<double> seconds_to(const Polyline &line, double error) {
  const auto after =
      std::ranges::find_if(line, [&](const auto &point) { return point[1] <= error; });
  if (after == line.end())
    return std::nullopt;
  if (after == line.begin() || (*after)[1] == 0)
    return (*after)[0];
  const auto &before = *std::prev(after);
  return before[0] * std::pow((*after)[0] / before[0],
                              std::log(error / before[1]) / std::log((*after)[1] / before[1]));
}

Trials race(const Settings &base, const Variations &variations, const Goal &goal,
            const std::string &name, const Destination &destination, Console &console) {
  check_choices("race", base, variations, console);
  if (destination.start == Start::resume || !destination.probes.empty())
    throw InputError(
        "race only times its runs, and keeps no states; leave out --resume and --probe");
  const Deadline deadline(goal.seconds.value_or(default_seconds));
  return Race(base, variations, goal, name, destination, console).run();
}

} // namespace kinemesh::internal
