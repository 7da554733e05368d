#include "request.h"

#include <kinemesh/base/point_table.h>
#include <kinemesh/input/case_file.h>
#include <kinemesh/input/shipped_cases.h>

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
    : file(find_case(line.cases.front())),
      plan(make_plan(kind_of(line.command), read_settings(line, file), line.variations)),
      destination{line.output_folder.value_or(default_folder(file.stem())), {}, line.start} {
  if (line.probe_file)
    destination.probes = read_points(*line.probe_file, plan.first_settings().dimension());
}

} // namespace kinemesh::internal
