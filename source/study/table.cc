#include <kinemesh/study/presentation.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>

namespace kinemesh::internal {
namespace {

using Style = Table::Style;
using Cell = Table::Cell;

constexpr double poor_size_error = 0.5;

Cell norm_cell(const std::optional<Norms> &norms, double Norms::*norm) {
  return norms && std::isfinite((*norms).*norm) ? Cell((*norms).*norm) : Cell();
}

Cell count_cell(long count) {
  return static_cast<double>(count);
}

} // namespace

Table make_table(const Plan &plan, const std::vector<RunResult> &runs) {
  Table table{{}, std::vector<std::vector<Cell>>(runs.size())};
  const auto column = [&](Table::Column heading,
                          const std::function<Cell(const RunResult &)> &cell) {
    table.columns.push_back(std::move(heading));
    for (std::size_t k = 0; k < runs.size(); ++k)
      table.rows[k].push_back(cell(runs[k]));
  };
  const auto any = [&](const auto &holds) { return std::any_of(runs.begin(), runs.end(), holds); };
  const bool converges = plan.kind == StudyKind::convergence;

  const bool mesh_only = plan.kind == StudyKind::mesh;

  if (!mesh_only)
    column({"scheme"}, [](const auto &run) { return run.scheme; });
  if (any([](const auto &run) { return run.degree > 1; }))
    column({"degree", Style::count}, [](const auto &run) { return Table::cell(run.degree); });
  column({"mover"}, [](const auto &run) { return run.mover; });
  column({"cells"}, [](const auto &run) { return cells_label(run.cells, run.dimension); });
  column({"step", Style::scientific}, [](const auto &run) { return Table::cell(run.step); });
  column({mesh_only ? "nodes" : "unknowns", Style::count},
         [](const auto &run) { return count_cell(run.unknowns); });
  const bool steady = !mesh_only && Problem(plan.first_settings()).is_steady();
  column({steady ? "meshes" : "steps", Style::count},
         [](const auto &run) { return count_cell(run.steps); });
  if (steady)
    column({"iterations", Style::count}, [](const auto &run) {
      return run.solver.iterations > 0 ? count_cell(run.solver.most_iterations) : Cell();
    });
  column({"seconds", Style::fixed},
         [](const auto &run) { return run.seconds.mesh + run.seconds.scheme; });

  const std::array<std::string, 3> names = {"L1", "L2", "max"};
  for (std::size_t k = 0; k < names.size(); ++k) {
    column({names[k] + " error", Style::scientific},
           [&](const auto &run) { return norm_cell(shown_errors(run), norm_members[k]); });
    column({names[k] + " order", Style::fixed},
           [&](const auto &run) { return norm_cell(run.orders, norm_members[k]); });
  }
  if (!converges) {
    column({"min J", Style::fixed, 3},
           [](const auto &run) { return Table::cell(run.min_jacobian); });
    if (runs.front().dimension > 1)
      column({"min angle", Style::fixed, 1},
             [](const auto &run) { return Table::cell(run.min_angle); });
  }
  if (mesh_only) {
    column({"max aspect", Style::fixed},
           [](const auto &run) { return Table::cell(run.max_aspect_ratio); });
    column({"max |J/f-1|", Style::scientific},
           [](const auto &run) { return run.size_error ? Cell(run.size_error->max) : Cell(); });
    column({"rms |J/f-1|", Style::scientific},
           [](const auto &run) { return run.size_error ? Cell(run.size_error->rms) : Cell(); });
  }
  for (const std::size_t k : {0, 1})
    column({k == 0 ? "front" : "second front", Style::fixed, 6},
           [k](const auto &run) { return k < run.fronts.size() ? Cell(run.fronts[k]) : Cell(); });
  column({"extinction", Style::fixed, 6},
         [](const auto &run) { return Table::cell(run.extinction_time); });
  column({"gain", Style::fixed}, [](const auto &run) { return Table::cell(run.gain); });
  column({"FD-FE", Style::scientific},
         [](const auto &run) { return norm_cell(run.difference, &Norms::l2); });
  if (any([](const auto &run) { return run.failure.has_value(); }))
    column({"status"}, [](const auto &run) { return std::string(run.failure ? "failed" : "ok"); });
  table.drop_empty_columns();
  return table;
}

std::vector<std::string> make_notes(const Plan &plan, const std::vector<RunResult> &runs) {
  const auto any = [&](const auto &member) {
    return std::any_of(runs.begin(), runs.end(),
                       [&](const RunResult &run) { return static_cast<bool>(run.*member); });
  };
  std::vector<std::string> notes;
  if (plan.kind == StudyKind::mesh) {
    notes.emplace_back("Each figure is the worst over the run. J/f is a cell's size over the size "
                       "that the monitor asks for.");
    if (std::any_of(runs.begin(), runs.end(), [](const auto &run) {
          return run.size_error && run.size_error->max > poor_size_error;
        }))
      notes.emplace_back("Some cells are far from that size: the density may change too fast for "
                         "this many cells.");
    return notes;
  }
  if (any(&RunResult::estimated_errors))
    notes.push_back(fmt::format(
        "{}: they are estimated from the finest run by Richardson extrapolation.",
        plan.refinement == Refinement::time ? "The errors are those of the time step alone"
                                            : "There is no exact solution for the errors"));
  else if (any(&RunResult::errors))
    notes.emplace_back(
        "Errors are per unit volume, at the final time. Seconds leave out the output.");
  else if (any(&RunResult::last_state))
    notes.emplace_back("The case has no exact solution, so there are no errors; 'kinemesh "
                       "converge' estimates them.");
  if (any(&RunResult::extinction_time))
    notes.emplace_back(
        "extinction: the time at which the solution vanishes; the run ends just before it.");
  if (any(&RunResult::gain))
    notes.emplace_back("gain: the fixed mesh's L2 error over this run's.");
  if (any(&RunResult::difference))
    notes.emplace_back("FD-FE: the L2 difference between the two schemes with the same mover.");
  if (any(&RunResult::shared_mesh))
    notes.emplace_back("The schemes took the same steps on one shared moving mesh; each is charged "
                       "its whole cost.");
  return notes;
}

} // namespace kinemesh::internal
