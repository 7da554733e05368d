#include <kinemesh/base/interruption.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/simulation/simulation.h>
#include <kinemesh/study/analysis.h>
#include <kinemesh/study/verdict.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

/// An estimate from one twin is good only to this factor.
constexpr double allowance = 2;

/// Relative to the solution's standard deviation: schemes that differ by more disagree, however
/// large their errors are. Below the second figure, relative to |u|, they differ by their solvers'
/// errors.
constexpr double largest_difference = 0.15;
constexpr double solver_error = 1e-6;

/// Relative to its size: a further field that varies less may do so by the schemes' errors alone.
constexpr double faint_variation = 1e-2;

/// Nothing if the mesh cannot be halved, or the twin fails or crawls.
std::optional<Snapshot> solve_twin(const PlannedRun &plan, const RunResult &run) {
  Settings settings = plan.settings;
  const auto set = [&](const std::string &path, const std::string &value) {
    settings.set(path, Text(value, {"the study"}));
  };
  set(shared_mesh_key.path, "");
  if (!run.stop) // else it is compared at its own stop
    set(stop_path, "");
  if (run.refinements)
    set(refinements_key.path, std::to_string(*run.refinements - 1));
  else
    set(cells_key.path,
        cells_label({run.cells[0] / 2, run.cells[1] / 2, run.cells[2] / 2}, run.dimension));
  std::optional<Snapshot> last;
  try {
    ranks::together([&] {
      validate(settings);
      if (ranks::count() > 1 && obstacle_to_sharing(settings, Task::solve))
        return;
      Simulation twin(settings);
      twin.start();
      const auto may_go_on = [&] {
        return static_cast<double>(twin.steps()) < 2 * run[reported::steps].value() + 100 &&
               ranks::maximum(is_interrupted() ? 1 : 0) == 0;
      };
      const double end = run.stop ? twin.equation().times().upper : run.last_state->time;
      while (may_go_on() && twin.equation().is_steady() && twin.solve_steady()) {
      }
      while (may_go_on() && twin.time() < end && !twin.has_stopped())
        twin.advance(end);
      if (may_go_on())
        last.emplace(twin.solution(0));
    });
  } catch (const InputError &) { // the verdict says that it has no estimate
  } catch (const NumericalError &) {
  }
  return last;
}

std::string place_of_largest_difference(const Solution &solution, const Solution &other) {
  const Mesh &mesh = solution.mesh;
  Array own = mesh.block.make_array();
  Array others = own;
  solution.fields.front().copy_to_nodes(mesh.block, own);
  sample_at_nodes(other.mesh, other.fields.front(), mesh, others);
  const auto gap = [&](Offset i) { return std::abs(own[i] - others[i]); };
  const Offset worst = position_of_maximum(mesh.block, mesh.block.node_range(), gap);
  return mesh.describe_worst(worst, gap(worst));
}

/// The first of a system's further fields in which two runs differ by much of its own variation. A
/// component of a fluid's velocity may be all error and no variation, so those are left out.
std::optional<std::string> discordant_field(const Equation &equation, const Snapshot &own,
                                            const Snapshot &other) {
  const Solution solution = own;
  SolutionReference reference(other);
  for (int k = 1; k < std::ssize(solution.fields) && equation.unknowns.is_system; ++k) {
    const Field &u = solution.fields[k];
    const double size = deviation({solution.mesh, {&u, 1}}).l2;
    const double difference = distance(solution, reference, k).l2;
    if (size > faint_variation * largest_magnitude(u) && difference > largest_difference * size &&
        std::ranges::count(equation.velocity_fields, k) == 0)
      return fmt::format("{} differs by {:.2g} in L2, and varies by {:.2g}", u.name, difference,
                         size);
  }
  return std::nullopt;
}

struct Verdict {
  Verdict(const Equation &equation, const RunResult &run, const RunResult &other) {
    const double difference = run.difference.value().l2;
    const double size = deviation(*run.last_state).l2;
    const double noise = solver_error * largest_magnitude(run.last_state->fields.front());
    std::string figures = fmt::format("they differ by {:.2g} in L2, where {} varies by {:.2g}",
                                      difference, run.last_state->fields.front().name, size);
    disagrees = size > noise && difference > largest_difference * size;
    const bool has_twins = run.twin_errors && other.twin_errors;
    if (has_twins) {
      const double errors = run.twin_errors->l2 + other.twin_errors->l2;
      figures += fmt::format(" and their estimated errors add up to {:.2g}", errors);
      disagrees = disagrees || difference > allowance * errors + noise;
    }
    if (disagrees)
      figures += ", and most at " + place_of_largest_difference(*run.last_state, *other.last_state);
    else if (const auto discord = discordant_field(equation, *run.last_state, *other.last_state))
      std::tie(disagrees, figures) = std::pair(true, *discord);
    const bool is_open = !disagrees && !has_twins && !run.errors;
    word = is_open ? "unknown" : disagrees ? "disagree" : "agree";
    sentence = fmt::format("{} and {} {}: {}", other.directory, run.directory,
                           is_open ? "cannot be judged, as a twin did not run" : word, figures);
  }

  bool disagrees;
  std::string word;
  std::string sentence;
};

} // namespace

// A mesh that barely resolves the solution converges at first order at best, and no estimate counts
// on more than the second.
void run_twins(const Plan &plan, std::vector<RunResult> &runs) {
  for (const auto &group : plan.groups)
    for (const PlannedRun &planned : group) {
      RunResult &run = *std::ranges::find(runs, planned.number, &RunResult::number);
      if (run.errors || !run.last_state || run[reported::extinction_time])
        continue;
      const std::optional<Snapshot> twin = solve_twin(planned, run);
      if (!twin)
        continue;
      SolutionReference finer(*run.last_state);
      const Norms gap = distance(*twin, finer);
      const double share = run.warnings.has(Doubt::unresolved_solution) ? 1 : 1.0 / 3;
      run.twin_errors = {share * gap.l1, share * gap.l2, share * gap.max};
    }
}

std::vector<std::string> give_verdicts(const Plan &plan, std::vector<RunResult> &runs) {
  const auto equation = read_equation(plan.first_settings());
  std::vector<std::string> sentences;
  for (const auto &[first, second] : counterparts(runs)) {
    const Verdict verdict(*equation, runs[first], runs[second]);
    for (RunResult *const run : {&runs[first], &runs[second]}) {
      if (!run->warnings.has(Doubt::schemes_disagree))
        run->quantities.set(reported::verdict, verdict.word);
      if (verdict.disagrees)
        run->warnings.add(Doubt::schemes_disagree,
                          verdict.sentence + "; use more cells until they agree");
    }
    sentences.push_back("Verdict: " + verdict.sentence + ".");
  }
  return sentences;
}

std::vector<Picture> plot_differences(const Plan &plan, const std::vector<RunResult> &runs,
                                      Gallery &gallery) {
  const auto equation = read_equation(plan.first_settings());
  std::vector<Picture> pictures;
  for (const auto &[first, second] : counterparts(runs)) {
    const RunResult &run = runs[first];
    const RunResult &other = runs[second];
    SolutionReference subtracted(*run.last_state);
    Panel panel = plot_solution(*other.last_state, *equation, &subtracted).panels.back();
    panel.name = "difference";
    panel.title = fmt::format("{} - {}", other.directory, run.directory);
    pictures.push_back(plot_panel(gallery, run.directory, "", panel, centred_on_zero(panel.range)));
  }
  return pictures;
}

} // namespace kinemesh::internal
