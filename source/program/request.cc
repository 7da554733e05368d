#include "request.h"

#include <kinemesh/base/point_table.h>
#include <kinemesh/input/case_file.h>
#include <kinemesh/input/shipped_cases.h>
#include <kinemesh/study/race.h>
#include <kinemesh/study/search.h>
#include <kinemesh/study/sweep.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

Settings read_settings(const CommandLine &line, const std::filesystem::path &file) {
  Settings settings = read_case_file(file);
  for (const std::string &assignment : line.assignments)
    settings.assign(assignment);
  for (const std::string &definition : line.definitions)
    settings.redefine(definition);
  return settings;
}

/// An option such as --cells wins over its key.
void warn_of_overruled_keys(const CommandLine &line, const Settings &settings) {
  const Variations &lists = line.variations;
  for (const auto &[path, list] : {std::pair("Scheme/Type", lists.schemes),
                                   {"Mesh/Mover", lists.movers},
                                   {"Mesh/Cells", lists.cells},
                                   {"Scheme/Degree", lists.degrees},
                                   {"Time/Step", lists.steps},
                                   {"Mesh/Refinements", lists.refinements}})
    if (const Text text = settings.text(path);
        list && settings.is_set(path) && text.place() == "--set" && !text.is(list->view()))
      Console(line.verbosity)
          .warn(fmt::format("warning: --set: {} has no effect here, since {} overrules it", path,
                            list->place()));
}

/// `check` takes the options of any study.
StudyKind kind_of(const CommandLine &line) {
  const Command command = line.command;
  const Variations &lists = line.variations;
  const bool has_list =
      std::ranges::any_of(std::array{lists.schemes, lists.movers, lists.cells, lists.degrees,
                                     lists.steps, lists.refinements},
                          [](const std::optional<Text> &list) {
                            return list && (list->split(',').size() > 1 || list->is("all"));
                          });
  return command == Command::compare || (command == Command::check && has_list)
             ? StudyKind::comparison
         : command == Command::converge ? StudyKind::convergence
         : command == Command::mesh     ? StudyKind::mesh
                                        : StudyKind::single;
}

} // namespace

Request::Request(const CommandLine &line)
    : line(line), file(find_case(line.cases.front())), settings(read_settings(line, file)),
      destination{
          line.output_folder.value_or(default_folder(file.stem())), {}, line.start, line.typed} {
  warn_of_overruled_keys(line, settings);
  if (line.probe_file)
    destination.probes = read_points(*line.probe_file, settings.dimension());
}

Plan Request::plan() const {
  SweepRequest request{line.sweeps, line.assignments};
  request.overrides.insert(request.overrides.end(), line.definitions.begin(),
                           line.definitions.end());
  return make_sweep(kind_of(line), settings, line.variations, request);
}

std::pair<Plan, StudyResult> Request::run(Console &console) const {
  if (line.goal) {
    Trials trials = (line.command == Command::race ? race : search_for_accuracy)(
        settings, line.variations, *line.goal, file.stem(), destination, console);
    return {std::move(trials.plan), std::move(trials.study)};
  }
  Plan planned = plan();
  StudyResult study = run_study(planned, file.stem(), destination, console, line.sharing);
  return {std::move(planned), std::move(study)};
}

} // namespace kinemesh::internal
