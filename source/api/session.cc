#include "grid.h"

#include <kinemesh/base/ranks.h>
#include <kinemesh/mapping/runtime.h>
#include <kinemesh/study/study.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace kinemesh::internal {
namespace {

template <typename Item>
std::optional<Text> as_option(const std::vector<Item> &items, const char *name) {
  if (items.empty())
    return std::nullopt;
  return Text(fmt::format("{}", fmt::join(items, ",")), {name});
}

std::optional<kinemesh::Norms> public_norms(const std::optional<Norms> &norms) {
  if (!norms)
    return std::nullopt;
  return kinemesh::Norms{norms->l1, norms->l2, norms->max};
}

void add_fields(const RunResult &run, Run &shown) {
  for (const auto &[name, norms] : run.field_errors)
    shown.field_errors.emplace(name, *public_norms(norms));
  if (!run.last_state)
    return;
  const Mesh &mesh = run.last_state->mesh;
  Array values = mesh.block.make_array();
  for (const Field &field : run.last_state->fields) {
    field.copy_to_nodes(mesh.block, values);
    shown.fields.emplace(field.name, public_grid(mesh, values));
  }
  shown.last = shown.fields.at(run.last_state->fields.front().name);
}

Results carry_out(StudyKind kind, const std::string &name, const Settings &settings,
                  const Study &study, int threads) {
  Runtime::use_threads(threads);
  const Destination destination{study.output.empty() ? default_folder(name) : study.output};
  Console console(study.quiet ? Verbosity::quiet : Verbosity::normal);
  Results results;
  ranks::together([&] {
    const Plan plan = make_plan(
        kind, settings,
        {as_option(study.schemes, "Study::schemes"), as_option(study.movers, "Study::movers"),
         as_option(study.cells, "Study::cells"), as_option(study.degrees, "Study::degrees"),
         as_option(study.steps, "Study::steps")});
    const StudyResult result = run_study(plan, name, destination, console);
    write_report(plan, result, destination, console);
    if (!ranks::is_first())
      return;
    results.table = result.text();
    for (const RunResult &run : result.runs)
      add_fields(run, results.runs.emplace_back(
                          Run{run.scheme, run.mover, run.cells, destination.folder / run.directory,
                              run.failure, std::lround(run[reported::steps].value()),
                              run.seconds.computing(), public_norms(run.reported_errors()),
                              public_norms(run.orders), std::nullopt}));
  });
  return results;
}

} // namespace
} // namespace kinemesh::internal

namespace kinemesh {

Session::Session(int threads)
    : runtime_(std::make_unique<internal::Runtime>()), threads_(threads) {}

Session::~Session() = default;

Results Session::run(const Case &problem, const Study &study) const {
  return internal::carry_out(internal::StudyKind::single, problem.name_, *problem.settings_, study,
                             threads_);
}

Results Session::compare(const Case &problem, const Study &study) const {
  return internal::carry_out(internal::StudyKind::comparison, problem.name_, *problem.settings_,
                             study, threads_);
}

Results Session::converge(const Case &problem, const Study &study) const {
  return internal::carry_out(internal::StudyKind::convergence, problem.name_, *problem.settings_,
                             study, threads_);
}

} // namespace kinemesh
