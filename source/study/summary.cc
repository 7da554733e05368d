#include <kinemesh/study/presentation.h>

#include <nlohmann/json.hpp>

namespace kinemesh::internal {
namespace {

using Json = nlohmann::ordered_json;

/// Rises only when a reader of the old format would misread the new one.
constexpr int summary_format = 1;

Json to_json(const RunResult &run) {
  Json json = {{"scheme", run.scheme},
               {"mover", run.mover},
               {"cells", std::vector(run.cells.begin(), run.cells.begin() + run.dimension)},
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

  add("message", run.failure);
  add("degree", run.degree);
  add("step", run.step);
  if (run.shared_mesh)
    json["shared_mesh"] = true;
  json["time"] = run.time;
  json["unknowns"] = run.unknowns;
  json["steps"] = run.steps;
  json["rejected_steps"] = run.rejected_steps;
  json["seconds"] = {{"total", run.seconds.total()},
                     {"mesh", run.seconds.mesh},
                     {"scheme", run.seconds.scheme},
                     {"output", run.seconds.output}};
  add_norms("errors", run.reported_errors());
  add_norms("estimated_errors", run.estimated_errors);
  add_norms("orders", run.orders);
  if (!run.fronts.empty())
    json["fronts"] = run.fronts;
  add("centre_error", run.centre_error);
  add("balance_defect", run.balance_defect);
  add("divergence", run.divergence);
  if (const auto &vortex = run.vortex)
    json["vortex"] = {{"psi", vortex->psi},
                      {"omega", vortex->omega},
                      {"x", vortex->centre[0]},
                      {"y", vortex->centre[1]}};
  add("solid_fraction", run.solid_fraction);
  add("front_error", run.front_error);
  add("front_order", run.front_order);
  add("extinction_time", run.extinction_time);
  add("gain", run.gain);
  add_norms("fd_fe_difference", run.difference);
  if (run.min_jacobian && run.min_angle)
    json["mesh"] = {{"min_jacobian", *run.min_jacobian}, {"min_angle", *run.min_angle}};
  if (run.size_error)
    json["mesh"].update(
        {{"max_size_error", run.size_error->max}, {"rms_size_error", run.size_error->rms}});
  if (run.max_aspect_ratio)
    json["mesh"]["max_aspect_ratio"] = *run.max_aspect_ratio;
  if (run.solver.solves > 0)
    json["linear_solver"] = {{"method", run.solver.method},
                             {"solves", run.solver.solves},
                             {"iterations", run.solver.iterations},
                             {"most_iterations", run.solver.most_iterations}};
  return json;
}

} // namespace

std::string make_summary(const std::string &title, const std::vector<RunResult> &runs) {
  Json summary = {{"format", summary_format}, {"title", title}, {"runs", Json::array()}};
  for (const RunResult &run : runs)
    summary["runs"].push_back(to_json(run));
  return summary.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

} // namespace kinemesh::internal
