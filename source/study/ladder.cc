#include <kinemesh/base/ranks.h>
#include <kinemesh/equation/domain.h>
#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/output/run_folder.h>
#include <kinemesh/simulation/setup.h>
#include <kinemesh/simulation/state_checks.h>
#include <kinemesh/study/ladder.h>
#include <kinemesh/time/step_control.h>

#include <fmt/format.h>

namespace kinemesh::internal {

namespace {

constexpr int fewest_cells = 4;

/// By dimension, for linear elements and differences.
constexpr std::array<double, max_dimension> first_cells = {12, 8, 6};

/// A line or a point that must lie on nodes may rule out so many counts in a row.
constexpr int most_refusals = 8;

/// Relative to its size: a field that varies less is uniform.
constexpr double least_range = 1e-6;

/// Eight to an octave, and all even.
int good_count(double cells) {
  const double spacing = std::max(2.0, std::exp2(std::floor(std::log2(cells)) - 3));
  return static_cast<int>(std::min(spacing * std::ceil(cells / spacing - 1e-9), 1e9));
}

Settings with_automatic_steps(Settings settings) {
  if (settings[step_key])
    settings.set(step_key.path, made_up("auto"));
  return settings;
}

} // namespace

Ladder::Ladder(Settings base, Variations method)
    : base_(with_automatic_steps(std::move(base))), method_(std::move(method)),
      plan_(make_plan(StudyKind::single, base_, method_)) {
  PlannedRun &run = plan_.groups.front().front();
  if (run.degree > 1)
    run.series += fmt::format(", degree {}", *run.degree);
}

double Ladder::fineness_of(const RunLabel &run) {
  return run.refinements ? std::pow(run.cells[0], 1.0 / run.dimension)
                         : *std::max_element(run.cells.begin(), run.cells.begin() + run.dimension);
}

double Ladder::coarsest() const {
  if (label().refinements)
    return std::ldexp(fineness_of(label()), -*label().refinements);
  return method_.cells ? fineness_of(label())
                       : std::max<double>(fewest_cells, first_cells.at(label().dimension - 1) /
                                                            label().degree.value_or(1));
}

PlannedRun Ladder::plan_run(const Variations &variations, Files files) const {
  Settings settings = base_;
  if (files == Files::none) {
    settings.set(formats_key.path, made_up("none"));
    settings.set("Output/Checkpoint interval", made_up("0"));
  }
  PlannedRun run = make_plan(StudyKind::single, settings, variations).groups.front().front();
  run.series = label().series;
  if (run.degree > 1)
    run.directory += fmt::format("-degree{}", *run.degree);
  return run;
}

PlannedRun Ladder::rung(double fineness, Files files) const {
  Variations variations = method_;
  if (label().refinements) {
    constexpr double slack = 0.1;
    variations.refinements = made_up(std::to_string(
        std::lround(std::ceil(std::max(0.0, std::log2(fineness / coarsest()) - slack)))));
    return plan_run(variations, files);
  }
  for (int count = good_count(fineness), refusals = 0;; count = good_count(count + 1)) {
    Index cells = label().cells;
    for (int &own : cells)
      own =
          std::max(fewest_cells, static_cast<int>(std::lround(own / fineness_of(label()) * count)));
    variations.cells = made_up(cells_label(cells, label().dimension));
    try {
      return plan_run(variations, files);
    } catch (const InputError &) {
      if (++refusals == most_refusals)
        throw;
    }
  }
}

Trials::Trials(StudyKind kind, const Goal &goal, Plan first, const std::string &name,
               const Destination &destination, Console &console)
    : destination(destination), console(console), plan(std::move(first)) {
  plan.kind = kind;
  plan.accuracy = goal.accuracy;
  study = begin_study(plan, name, destination, console);
}

// The groups that the plan begins with hold the case's own mesh, and are never run.
std::size_t Trials::run(PlannedRun planned) {
  planned.number = study.runs.size();
  plan.groups.push_back({std::move(planned)});
  add_runs(plan, plan.groups.size() - 1, destination, console, study);
  stop_if_interrupted();
  return study.runs.size() - 1;
}

double scale_of(const Solution &solution, int field) {
  double range = 0;
  double size = std::numeric_limits<double>::min();
  for (const Field &u : solution.fields.subspan(field, field == 0 ? solution.components : 1)) {
    range = std::max(range, spread(u.support, u.values));
    size = std::max(size, largest_magnitude(u));
  }
  return range > least_range * size ? range : size;
}

void check_choices(const std::string &study, const Settings &base, const Variations &variations,
                   Console &console) {
  if (ranks::count() > 1)
    throw InputError(fmt::format(
        "{} is not distributed among {} ranks; start it without mpirun, and use --threads", study,
        ranks::count()));
  for (const std::optional<Text> &option : {variations.steps, variations.refinements})
    if (option)
      option->refuse(study + " chooses this itself; leave the option out");
  if (variations.shared_mesh)
    throw InputError("--shared-mesh: this belongs to compare and converge; leave it out");
  if (base[step_key])
    console.warn(fmt::format("warning: {}: {} has no effect here, since {} chooses the steps",
                             base.text(step_key.path).place(), step_key.path, study));
}

} // namespace kinemesh::internal
