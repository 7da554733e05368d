#include <kinemesh/output/presentation.h>

#include <nlohmann/json.hpp>

namespace kinemesh::internal {
namespace {

using Json = nlohmann::ordered_json;

/// Rises only when a reader of the old format would misread the new one.
constexpr int summary_format = 1;

void add_quantities(const Quantities &quantities, Json &json) {
  for (const Quantities::Entry &entry : quantities.entries())
    std::visit(
        [&](const auto &value) { json[Json::json_pointer("/" + entry.quantity->path)] = value; },
        entry.value);
}

Json to_json(const Definitions &definitions) {
  Json json = Json::object();
  for (const auto &[name, value] : definitions)
    json[name] = std::holds_alternative<double>(value) ? Json(std::get<double>(value))
                                                       : Json(std::get<std::string>(value));
  return json;
}

Json to_json(const RunResult &run) {
  Json json = {{"scheme", run.scheme},
               {"discretisation", run.discretisation},
               {"mover", run.mover},
               {"cells", std::vector(run.cells.begin(), run.cells.begin() + run.cell_counts())},
               {"directory", run.directory},
               {"status", run.interrupted ? "interrupted"
                          : run.failure   ? "failed"
                                          : "ok"}};
  const auto add = [&](const char *name, const auto &value) {
    if (value)
      json[name] = *value;
  };
  const auto add_norms = [&](const char *name, const std::optional<Norms> &norms) {
    if (norms)
      json[name] = {{"l1", norms->l1}, {"l2", norms->l2}, {"max", norms->max}};
  };

  for (const auto &[name, text, number] : run.sweep)
    json["sweep"][name] = number ? Json(*number) : Json(text);
  if (!run.sweep.empty())
    json["definitions"] = to_json(run.definitions);
  if (run.choice) {
    json["picked_mover"] = run.choice->mover;
    add("picked_strength", run.choice->strength);
  }
  add("message", run.failure);
  add("degree", run.degree);
  add("step", run.step);
  add("refinements", run.refinements);
  if (run.shared_mesh)
    json["shared_mesh"] = true;

  json["seconds"] = {{"total", run.seconds.total()},
                     {"mesh", run.seconds.mesh},
                     {"scheme", run.seconds.scheme},
                     {"output", run.seconds.output}};
  add_norms("errors", run.reported_errors());
  add_norms("estimated_errors", run.estimated_errors ? run.estimated_errors : run.twin_errors);
  add_norms("orders", run.orders);
  for (const auto &[name, norms] : run.field_errors)
    json["field_errors"][name] = {{"l1", norms.l1}, {"l2", norms.l2}, {"max", norms.max}};
  add_norms("fd_fe_difference", run.difference);
  const auto add_trend = [&](const UserValue &number) {
    if (number.order)
      json["quantity_orders"][number.name] = *number.order;
    if (number.extrapolated)
      json["extrapolated_quantities"][number.name] = *number.extrapolated;
  };
  for (const UserValue &number : run.user_values)
    json["quantities"][number.name] = number.value;
  if (run.stop)
    add_trend(*run.stop);
  std::ranges::for_each(run.user_values, add_trend);
  json["warnings"] = Json::array();
  for (const Warning &warning : run.warnings.all)
    json["warnings"].push_back({{"kind", warning.kind()}, {"message", warning.message}});
  add_quantities(run.quantities, json);
  return json;
}

} // namespace

const char *program_version() {
  return KINEMESH_VERSION;
}

std::string make_summary(const SummaryHead &head, const std::vector<RunResult> &runs) {
  Json summary = {
      {"format", summary_format}, {"title", head.title}, {"version", program_version()}};
  if (!head.command.empty())
    summary["command"] = head.command;
  if (!runs.empty())
    summary["definitions"] = to_json(runs.front().definitions);
  summary["warnings"] = head.warnings;
  add_quantities(head.findings, summary);
  if (const auto lines = head.table.printed_cells(); lines.size() > 1) {
    summary["table"] = {{"columns", lines.front()},
                        {"rows", std::vector(lines.begin() + 1, lines.end())}};
    summary["notes"] = head.notes;
  }
  summary["runs"] = Json::array();
  for (const RunResult &run : runs)
    summary["runs"].push_back(to_json(run));
  return summary.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

} // namespace kinemesh::internal
