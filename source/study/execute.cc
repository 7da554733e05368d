#include <kinemesh/base/error.h>
#include <kinemesh/base/stopwatch.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>
#include <kinemesh/simulation/simulation.h>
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
      : settings_(group.front().settings), task_(group.front().task), stills_(stills),
        console_(console), simulation_(settings_, task_) {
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
    std::optional<std::string> failure;
    bool started = false;
    try {
      simulation_.start();
      started = true;
      if (task_ == Task::mesh_only && !simulation_.mesh_depends_on_time())
        run_static();
      else if (simulation_.problem().is_steady())
        run_steady();
      else
        run_in_time();
    } catch (const NumericalError &error) {
      failure = fmt::format("stopped at t = {:.6g}: {}", simulation_.time(), error.what());
    }
    if (failure && started && recorded_time_ != simulation_.time())
      record_state(Occasion::failure, true);

    for_each_member([&](Recorder &recorder, std::size_t scheme) {
      recorder.result.failure = failure;
      if (started)
        recorder.finish(simulation_.snapshot(scheme));
    });
    std::vector<RunResult> results;
    for (Member &member : members_)
      results.push_back(complete(member));
    return results;
  }

private:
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

  std::optional<SizeError> measure_size_error() {
    const Array *const errors = simulation_.size_errors();
    if (errors == nullptr)
      return std::nullopt;
    if (task_ == Task::mesh_only)
      size_errors_ = *errors;
    const Block &block = simulation_.mesh().block;
    const auto square = [error = errors->data()](Offset i) { return error[i] * error[i]; };
    return SizeError{std::sqrt(maximum(block, block.cell_range(), square)),
                     std::sqrt(sum(block, block.cell_range(), square) /
                               static_cast<double>(block.cell_range().count()))};
  }

  void record_step() {
    for_each_member([&](Recorder &recorder, std::size_t scheme) {
      if (simulation_.mesh_moved())
        min_angle_ = min_angle(simulation_.mesh());
      const std::optional<SizeError> size_error = measure_size_error();
      recorder.record_step({simulation_.time(), simulation_.last_step(),
                            simulation_.scheme(scheme).mass(simulation_.mesh()),
                            simulation_.min_jacobian(), min_angle_, size_error,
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

  void run_static() {
    record_step();
    record_state(Occasion::output, true);
  }

  void run_steady() {
    while (simulation_.solve_steady())
      record_step();
    record_state(Occasion::output, true);
  }

  void run_in_time() {
    const double start = simulation_.time();
    const std::vector<double> times = output_times(settings_, simulation_.problem());
    const bool all_stills = stills_ == StillChoice::all_outputs;
    const std::size_t still_every = (times.size() - 1) / most_stills + 1;
    record_step();
    if (times.front() > start)
      record_state(Occasion::start, all_stills);
    for (std::size_t k = 0; k < times.size(); ++k) {
      while (simulation_.time() < times[k]) {
        simulation_.advance(times[k]);
        record_step();
        if (simulation_.scheme(0).extinction_time())
          return record_state(Occasion::output, true);
        console_.show_progress((simulation_.time() - start) / (times.back() - start));
      }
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

  const Settings &settings_;
  Task task_;
  StillChoice stills_;
  Console &console_;
  Simulation simulation_;
  std::deque<Member> members_;
  double min_angle_ = 0;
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
