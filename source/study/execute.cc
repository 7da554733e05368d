#include <kinemesh/base/error.h>
#include <kinemesh/base/stopwatch.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>
#include <kinemesh/simulation/simulation.h>
#include <kinemesh/study/checkpoints.h>
#include <kinemesh/study/execute.h>
#include <kinemesh/study/recorder.h>

#include <fmt/format.h>

#include <cmath>
#include <deque>

namespace kinemesh::internal {
namespace {

/// The report shows at most this many of the output times, evenly chosen; the time series has all.
constexpr std::size_t most_stills = 20;

class Execution {
public:
  Execution(const Plan &plan, const std::vector<PlannedRun> &group, const Destination &destination,
            StillChoice stills, Console &console)
      : group_(group), destination_(destination), settings_(group.front().settings),
        task_(group.front().task), stills_(stills), console_(console),
        simulation_(settings_, task_),
        checkpoints_(destination.folder / group.front().directory, settings_) {
    const auto schemes = schemes_of(settings_, task_);
    for (const PlannedRun &run : group) {
      double seconds = 0;
      {
        const Stopwatch watch(seconds);
        const auto is_own = [&](const auto &entry) {
          return schemes.size() == 1 || entry.name == run.settings[scheme_key].name;
        };
        members_.emplace_back(plan, run, destination,
                              std::find_if(schemes.begin(), schemes.end(), is_own) -
                                  schemes.begin());
      }
      members_.back().recorder.result.seconds.output = seconds;
    }
  }

  std::vector<RunResult> run() {
    if (destination_.start == Start::resume)
      resume();
    if (stage_ != Stage::ended)
      compute();
    for_each_member([&](Recorder &recorder, std::size_t scheme) {
      recorder.result.failure = failure_;
      recorder.result.interrupted = stage_ == Stage::interrupted;
      if (stage_ != Stage::unstarted)
        recorder.measure_last_state(simulation_.snapshot(scheme));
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
    Member(const Plan &plan, const PlannedRun &run, const Destination &destination,
           std::size_t scheme)
        : recorder(run, destination.folder, destination.probes, plan.published), scheme(scheme) {}

    Recorder recorder;
    std::size_t scheme; ///< its number in the simulation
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
    archive(stage_, failure_, recorded_time_, min_angle_, size_error_, simulation_);
    archive.on_nodes(simulation_.mesh().block, size_errors_);
    for (Member &member : members_)
      archive(member.recorder);
  }

  void save() {
    const Stopwatch watch(members_.front().recorder.result.seconds.output);
    checkpoints_.save(simulation_.time(), [&](Archive &archive) { keep(archive); });
  }

  void resume() {
    const std::string &name = group_.front().directory;
    if (!checkpoints_.find(console_))
      return console_.note(name + ": no checkpoint, so it starts from the beginning");
    checkpoints_.load([&](Archive &archive) { keep(archive); });
    if (is_in_time() && !failure_ && !simulation_.scheme(0).extinction_time() &&
        simulation_.time() < *simulation_.problem().end_time)
      stage_ = Stage::running;
    console_.note(stage_ == Stage::ended
                      ? name + ": had ended already"
                      : fmt::format("{}: resumed at t = {:.6g}, after {} steps", name,
                                    simulation_.time(), simulation_.steps()));
  }

  bool is_in_time() const {
    return task_ == Task::mesh_only ? simulation_.mesh_depends_on_time()
                                    : !simulation_.problem().is_steady();
  }

  void compute() {
    for (std::size_t k = 0; k < members_.size(); ++k) {
      const Stopwatch watch(members_[k].recorder.result.seconds.output);
      if (stage_ == Stage::unstarted)
        Checkpoints::remove_all(destination_.folder / group_[k].directory);
      members_[k].recorder.prepare_folder(group_[k].settings);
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
      recorder.write_last_state(simulation_.snapshot(scheme));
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
    if (is_in_time() && output_times(settings_, simulation_.problem()).front() > simulation_.time())
      record_state(Occasion::start, stills_ == StillChoice::all_outputs);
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

  std::optional<SizeError> measure_size_error() {
    const Array *const errors = simulation_.size_errors();
    if (errors == nullptr)
      return std::nullopt;
    if (task_ == Task::mesh_only)
      size_errors_ = *errors;
    const Block &block = simulation_.mesh().block;
    const auto square = [error = errors->data()](Offset i) { return error[i] * error[i]; };
    return SizeError{std::sqrt(maximum(block, block.cell_range(), square)),
                     std::sqrt(mean(block, block.cell_range(), square))};
  }

  void record_step() {
    for_each_member([&](Recorder &recorder, std::size_t scheme) {
      if (simulation_.mesh_moved())
        min_angle_ = min_angle(simulation_.mesh());
      if (!simulation_.mesh_kept_course() || task_ == Task::mesh_only)
        size_error_ = measure_size_error();
      recorder.record_step({simulation_.time(), simulation_.last_step(),
                            simulation_.scheme(scheme).mass(simulation_.mesh()),
                            simulation_.min_jacobian(), min_angle_, size_error_,
                            simulation_.scheme(scheme).balance(),
                            simulation_.scheme(scheme).divergence()});
      recorder.record_nodes(simulation_.mesh(), simulation_.time(),
                            simulation_.scheme(scheme).node_labels(), simulation_.phases());
    });
  }

  void record_state(Occasion occasion, bool wants_still) {
    for_each_member([&](Recorder &recorder, std::size_t scheme) {
      recorder.record_state(simulation_.snapshot(scheme),
                            size_errors_.empty() ? nullptr : &size_errors_, occasion, wants_still);
    });
    recorded_time_ = simulation_.time();
  }

  void run_in_time() {
    const double start = simulation_.time();
    const std::vector<double> times = output_times(settings_, simulation_.problem());
    const bool all_stills = stills_ == StillChoice::all_outputs;
    const std::size_t still_every = (times.size() - 1) / most_stills + 1;
    for (std::size_t k = 0; k < times.size(); ++k) {
      if (times[k] < start || times[k] == recorded_time_)
        continue;
      while (simulation_.time() < times[k] && !simulation_.scheme(0).extinction_time()) {
        simulation_.advance(times[k]);
        if (!finish_step())
          return;
        console_.show_progress((simulation_.time() - start) / (times.back() - start));
      }
      if (simulation_.scheme(0).extinction_time())
        return record_state(Occasion::output, true);
      const std::size_t still_to_come = times.size() - 1 - k;
      record_state(Occasion::output,
                   still_to_come == 0 || (all_stills && still_to_come % still_every == 0));
    }
  }

  RunResult complete(Member &member) {
    RunResult result = std::move(member.recorder.result);
    const Scheme &scheme = simulation_.scheme(member.scheme);
    result.unknowns = scheme.unknown_count();
    result.degree = scheme.degree();
    if (!result.failure)
      result.extinction_time = scheme.extinction_time();
    result.solver = scheme.statistics();
    result.time = simulation_.time();
    result.steps = simulation_.steps();
    result.rejected_steps = simulation_.rejected_steps();
    result.seconds.mesh = simulation_.mesh_seconds();
    result.seconds.scheme = simulation_.scheme_seconds(member.scheme);
    return result;
  }

  const std::vector<PlannedRun> &group_;
  const Destination &destination_;
  const Settings &settings_;
  Task task_;
  StillChoice stills_;
  Console &console_;
  Simulation simulation_;
  Checkpoints checkpoints_;
  std::deque<Member> members_;
  Stage stage_ = Stage::unstarted;
  std::optional<std::string> failure_;
  double min_angle_ = 0;
  std::optional<SizeError>
      size_error_;    ///< it costs half a correction, so it is measured once a leg
  Array size_errors_; ///< of the last step, kept for the pictures of a mesh alone
  std::optional<double> recorded_time_;
};

} // namespace

std::vector<RunResult> execute(const Plan &plan, const std::vector<PlannedRun> &group,
                               const Destination &destination, StillChoice stills,
                               Console &console) {
  return Execution(plan, group, destination, stills, console).run();
}

} // namespace kinemesh::internal
