#include <kinemesh/base/stopwatch.h>
#include <kinemesh/checkpoint/checkpoints.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/simulation/simulation.h>
#include <kinemesh/study/execute.h>
#include <kinemesh/study/recorder.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <bit>
#include <deque>

namespace kinemesh::internal {
namespace {

/// The report shows at most this many of the output times, evenly chosen; the time series has all.
constexpr std::size_t most_plots = 20;

class Execution {
public:
  Execution(const Plan &plan, const std::vector<PlannedRun> &group, const Destination &destination,
            PlotChoice plots, Checkpoints &checkpoints, Console &console)
      : group_(group), destination_(destination), settings_(group.front().settings),
        task_(group.front().task), plots_(plots), console_(console), simulation_(settings_, task_),
        checkpoints_(checkpoints), compares_movers_(plan.compares_movers) {
    const auto schemes = schemes_of(settings_, task_);
    for (const PlannedRun &run : group) {
      double seconds = 0;
      {
        const Stopwatch watch(seconds);
        const auto is_own = [&](const auto &entry) {
          return schemes.size() == 1 || entry.name == run.scheme;
        };
        members_.emplace_back(plan, run, simulation_, destination,
                              std::ranges::find_if(schemes, is_own) - schemes.begin());
      }
      members_.back().recorder.result.seconds.output = seconds;
    }
  }

  std::vector<RunResult> run() {
    if (destination_.start == Start::resume)
      resume();
    if (stage_ != Stage::ended)
      compute();
    else if (!failure_)
      complete_files();
    if (failure_ && stage_ != Stage::unstarted)
      fold_reports(); // failed attempts were work too
    for_each_member([&](Recorder &recorder, std::size_t scheme) {
      recorder.result.failure = failure_;
      recorder.result.interrupted = stage_ == Stage::interrupted;
      if (stage_ != Stage::unstarted)
        recorder.measure_last_state(simulation_.solution(scheme));
      if (compares_movers_ && !failure_)
        simulation_.measure_uniformity(scheme, recorder.result.quantities);
    });
    std::vector<RunResult> results;
    for (Member &member : members_)
      results.push_back(complete(member));
    return results;
  }

private:
  /// Checkpoints hold these numbers.
  enum class Stage { unstarted = 0, running = 1, ended = 2, interrupted = 3 };

  struct Member {
    Member(const Plan &plan, const PlannedRun &run, const Simulation &simulation,
           const Destination &destination, std::size_t scheme)
        : recorder(run, simulation.equation(), simulation.user_quantities(), destination.folder,
                   destination.probes, plan.published_for(run)),
          scheme(scheme) {}

    Recorder recorder;
    std::size_t scheme; ///< its number in the simulation
    Quantities row;     ///< of the last step
  };

  /// All that is done for a member counts as its output time.
  template <typename Action>
  void for_each_member(const Action &action) {
    for (Member &member : members_) {
      const Stopwatch watch(member.recorder.result.seconds.output);
      action(member.recorder, member.scheme);
    }
  }

  void keep(Archive &archive) {
    archive("stage", stage_, "failure", failure_, "recorded_time", recorded_time_, "mesh_quality",
            mesh_quality_, "simulation", simulation_);
    archive.on_nodes("size_errors", simulation_.mesh().block, size_errors_);
    for (std::size_t k = 0; k < members_.size(); ++k)
      archive(fmt::format("runs/{}", k), members_[k].recorder);
  }

  void save() {
    const Stopwatch watch(members_.front().recorder.result.seconds.output);
    checkpoints_.save(simulation_.time(), [&](Archive &archive) { keep(archive); });
  }

  void resume() {
    const std::string &name = group_.front().directory;
    if (!checkpoints_.has_found())
      return console_.note(name + ": no checkpoint, so it starts from the beginning");
    checkpoints_.load([&](Archive &archive) { keep(archive); });
    fold_reports();
    if (is_in_time() && !failure_ && !is_over() &&
        simulation_.time() < *simulation_.equation().end_time)
      stage_ = Stage::running;
    console_.note(stage_ == Stage::ended
                      ? name + ": had ended already"
                      : fmt::format("{}: resumed at t = {:.6g}, after {} steps", name,
                                    simulation_.time(), simulation_.steps()));
  }

  /// The checkpoint must know of them, or the next run would take them back.
  void complete_files() {
    bool has_added = false;
    for_each_member([&](Recorder &recorder, std::size_t scheme) {
      if (const std::vector<std::string> names = recorder.complete(simulation_.solution(scheme));
          !names.empty()) {
        has_added = true;
        console_.warn(fmt::format("note: {} had ended, so of the new {} it has only the last state",
                                  recorder.result.directory, fmt::join(names, ", ")));
      }
    });
    if (has_added && !checkpoints_.are_switched_off())
      save();
  }

  /// Once, as soon as the steps have stopped growing.
  void warn_of_endless_run(double end) {
    constexpr long first_look = 128;
    const long steps = simulation_.steps();
    if (steps < first_look / 2 || !std::has_single_bit(static_cast<unsigned long>(steps)))
      return;
    const double earlier = std::exchange(step_seen_, simulation_.last_step());
    const double to_come = (end - simulation_.time()) / step_seen_;
    if (step_seen_ < 3 * earlier && to_come > most_steps && settings_.text(stop_path).empty() &&
        !std::exchange(has_warned_, true))
      console_.warn(fmt::format("warning: {}: at its present step of {:.2g}, it needs {:.2g} more "
                                "steps to reach Time/End = {:g}; Ctrl-C stops it with a checkpoint",
                                group_.front().directory, step_seen_, to_come, end));
  }

  /// Whether it has come to an end of its own, before Time/End.
  bool is_over() const {
    return simulation_.has_stopped() ||
           members_.front().recorder.result[reported::extinction_time].has_value();
  }

  /// For a state that no step has led to.
  void fold_reports() {
    for (Member &member : members_) {
      simulation_.report(member.scheme, member.row);
      member.recorder.result.quantities.fold(member.row);
    }
  }

  bool is_in_time() const {
    return task_ == Task::mesh_only ? simulation_.mesh_depends_on_time()
                                    : !simulation_.equation().is_steady();
  }

  void compute() {
    for (std::size_t k = 0; k < members_.size(); ++k) {
      const Stopwatch watch(members_[k].recorder.result.seconds.output);
      if (stage_ == Stage::unstarted)
        Checkpoints::remove_all(destination_.folder / group_[k].directory);
      for (const std::string &warning : members_[k].recorder.prepare_folder(group_[k].settings))
        console_.warn("warning: " + warning);
    }
    try {
      ranks::together([&] { start_and_advance(); });
    } catch (const NumericalError &error) {
      failure_ = fmt::format("stopped at t = {:.6g}: {}", simulation_.time(), error.what());
    }
    if (stage_ == Stage::interrupted)
      failure_ = fmt::format("interrupted at t = {:.6g}", simulation_.time());
    if (stage_ != Stage::running)
      return;
    if (failure_ && recorded_time_ != simulation_.time())
      record_state(Occasion::failure, true);
    for_each_member([&](Recorder &recorder, std::size_t scheme) {
      recorder.result.failure = failure_;
      recorder.write_last_state(simulation_.solution(scheme));
    });
    stage_ = Stage::ended;
    if (!checkpoints_.are_switched_off())
      save();
  }

  void start_and_advance() {
    if (stage_ == Stage::unstarted) {
      ranks::together([&] { simulation_.start(); });
      stage_ = Stage::running;
      record_start();
    }
    if (is_in_time())
      return run_in_time();
    while (task_ == Task::solve && simulation_.solve_steady())
      if (!finish_step())
        return;
    record_state(Occasion::output, true);
  }

  void record_start() {
    if (is_in_time() || task_ == Task::mesh_only)
      record_step();
    if (is_in_time() &&
        output_times(settings_, simulation_.equation()).front() > simulation_.time())
      record_state(Occasion::start, plots_ == PlotChoice::all_outputs);
  }

  /// Returns whether the run may go on.
  bool finish_step() {
    record_step();
    const Checkpoints::Need need = checkpoints_.need_after(simulation_.steps());
    if (need != Checkpoints::Need::none)
      save();
    if (need == Checkpoints::Need::interruption)
      stage_ = Stage::interrupted;
    return stage_ == Stage::running;
  }

  /// The size errors cost half a correction, so they are measured once in an update interval.
  void measure_mesh() {
    if (simulation_.mesh_moved())
      mesh_quality_.set(reported::min_angle, min_angle(simulation_.mesh()));
    const bool is_unchanged = simulation_.mesh_kept_path() || !simulation_.mesh_moved();
    const Array *const errors =
        is_unchanged && task_ == Task::solve ? nullptr : simulation_.size_errors();
    if (errors == nullptr)
      return;
    if (task_ == Task::mesh_only)
      size_errors_ = *errors;
    const Block &block = simulation_.mesh().block;
    const auto square = [error = errors->data()](Offset i) { return error[i] * error[i]; };
    mesh_quality_.set(reported::max_size_error,
                      std::sqrt(maximum(block, block.cell_range(), square)));
    mesh_quality_.set(reported::rms_size_error, std::sqrt(mean(block, block.cell_range(), square)));
  }

  void record_step() {
    for (Member &member : members_) {
      const Stopwatch watch(member.recorder.result.seconds.output);
      if (&member == &members_.front())
        measure_mesh();
      Quantities &row = member.row;
      row.set(reported::time, simulation_.time());
      row.set(reported::step, simulation_.last_step(), Fold::none);
      row.set(reported::min_jacobian, simulation_.min_jacobian(), Fold::least);
      for (const Quantities::Entry &entry : mesh_quality_.entries())
        row.set(*entry.quantity, entry.value,
                entry.quantity == &reported::min_angle ? Fold::least : Fold::greatest);
      simulation_.report(member.scheme, row);
      member.recorder.record_step(simulation_.solution(member.scheme), row);
    }
  }

  void record_state(Occasion occasion, bool wants_plot) {
    for_each_member([&](Recorder &recorder, std::size_t scheme) {
      recorder.record_state(simulation_.solution(scheme),
                            size_errors_.empty() ? nullptr : &size_errors_, occasion, wants_plot);
    });
    for (Member &member : members_)
      if (occasion != Occasion::failure) {
        const Stopwatch watch(member.recorder.result.seconds.output);
        member.recorder.inspect(simulation_.solution(member.scheme),
                                simulation_.bounds(member.scheme), member.row);
      }
    recorded_time_ = simulation_.time();
  }

  void run_in_time() {
    const double start = simulation_.time();
    const std::vector<double> times = output_times(settings_, simulation_.equation());
    const bool plots_all = plots_ == PlotChoice::all_outputs;
    const std::size_t plot_every = (times.size() - 1) / most_plots + 1;
    for (std::size_t k = 0; k < times.size(); ++k) {
      if (times[k] < start || times[k] == recorded_time_)
        continue;
      while (simulation_.time() < times[k] && !is_over()) {
        simulation_.advance(times[k]);
        if (!finish_step())
          return;
        warn_of_endless_run(times.back());
        console_.show_progress((simulation_.time() - start) / (times.back() - start));
      }
      if (is_over())
        return record_state(Occasion::output, true);
      const std::size_t still_to_come = times.size() - 1 - k;
      record_state(Occasion::output,
                   still_to_come == 0 || (plots_all && still_to_come % plot_every == 0));
    }
  }

  RunResult complete(Member &member) {
    RunResult result = std::move(member.recorder.result);
    result.quantities.set(reported::unknowns,
                          long{simulation_.scheme(member.scheme).unknown_count()});
    result.quantities.set(reported::time, simulation_.time());
    result.quantities.set(reported::steps, simulation_.steps());
    result.quantities.set(reported::rejected_steps, simulation_.rejected_steps());
    for (const auto &[doubt, message] : simulation_.warnings().all)
      result.warnings.add(doubt, message);
    if (simulation_.has_stopped()) {
      result.stop = {reported::stop_time.path, simulation_.time()};
      result.quantities.set(reported::stop_time, simulation_.time());
    }
    result.seconds.mesh = simulation_.mesh_seconds();
    result.seconds.scheme = simulation_.scheme_seconds(member.scheme);
    return result;
  }

  const std::vector<PlannedRun> &group_;
  const Destination &destination_;
  const Settings &settings_;
  Task task_;
  PlotChoice plots_;
  Console &console_;
  Simulation simulation_;
  Checkpoints &checkpoints_;
  std::deque<Member> members_;
  Stage stage_ = Stage::unstarted;
  std::optional<std::string> failure_;
  Quantities mesh_quality_; ///< as it was last measured
  bool compares_movers_;
  Array size_errors_; ///< of the last step, kept for the pictures of a mesh alone
  std::optional<double> recorded_time_;
  double step_seen_ = 0; ///< after the last power of two of steps
  bool has_warned_ = false;
};

} // namespace

std::vector<RunResult> execute(const Plan &plan, const std::vector<PlannedRun> &group,
                               const Destination &destination, PlotChoice plots, Console &console) {
  std::vector<PlannedRun> runs = group;
  Checkpoints checkpoints(destination.folder / runs.front().directory, runs.front().settings);
  if (destination.start == Start::resume && checkpoints.find(console))
    for (PlannedRun &run : runs)
      if (checkpoints.restore_defaults(run.settings))
        run.read_settings();
  return Execution(plan, runs, destination, plots, checkpoints, console).run();
}

} // namespace kinemesh::internal
