#include "request.h"

#include <kinemesh/base/point_table.h>
#include <kinemesh/input/case_file.h>
#include <kinemesh/input/shipped_cases.h>
#include <kinemesh/study/race.h>
#include <kinemesh/study/search.h>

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

StudyKind kind_of(Command command) {
  return command == Command::compare    ? StudyKind::comparison
         : command == Command::converge ? StudyKind::convergence
         : command == Command::mesh     ? StudyKind::mesh
                                        : StudyKind::single;
}

} // namespace

Request::Request(const CommandLine &line)
    : line(line), file(find_case(line.cases.front())), settings(read_settings(line, file)),
      destination{line.output_folder.value_or(default_folder(file.stem())), {}, line.start} {
  if (line.probe_file)
    destination.probes = read_points(*line.probe_file, settings.dimension());
}

Plan Request::plan() const {
  return make_plan(kind_of(line.command), settings, line.variations);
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
