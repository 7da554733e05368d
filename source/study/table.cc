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

/// Builds a table column by column. Those that stay empty are dropped in the end.
class Columns {
public:
  explicit Columns(const std::vector<RunResult> &runs)
      : runs_(runs), table_{{}, std::vector<std::vector<Cell>>(runs.size())} {}

  void add(Table::Column heading, const std::function<Cell(const RunResult &)> &cell) {
    table_.columns.push_back(std::move(heading));
    for (std::size_t k = 0; k < runs_.size(); ++k)
      table_.rows[k].push_back(cell(runs_[k]));
  }

  void add(Table::Column heading, std::optional<double> RunResult::*member) {
    add(std::move(heading), [member](const RunResult &run) { return Table::cell(run.*member); });
  }

  bool any(const std::function<bool(const RunResult &)> &holds) const {
    return std::any_of(runs_.begin(), runs_.end(), holds);
  }

  Table finish() {
    table_.drop_empty_columns();
    return table_;
  }

private:
  const std::vector<RunResult> &runs_;
  Table table_;
};

void add_setup_and_cost(const Plan &plan, Columns &columns) {
  const bool mesh_only = plan.kind == StudyKind::mesh;
  const bool steady = !mesh_only && Problem(plan.first_settings()).is_steady();
  if (!mesh_only)
    columns.add({"scheme"}, [](const auto &run) { return run.scheme; });
  if (columns.any([](const auto &run) { return run.degree > 1; }))
    columns.add({"degree", Style::count}, [](const auto &run) { return Table::cell(run.degree); });
  columns.add({"mover"}, [](const auto &run) { return run.mover; });
  columns.add({"cells"}, [](const auto &run) { return cells_label(run.cells, run.dimension); });
  columns.add({"step", Style::scientific}, &RunResult::step);
  columns.add({mesh_only ? "nodes" : "unknowns", Style::count},
              [](const auto &run) { return count_cell(run.unknowns); });
  columns.add({steady ? "meshes" : "steps", Style::count},
              [](const auto &run) { return count_cell(run.steps); });
  if (steady)
    columns.add({"iterations", Style::count}, [](const auto &run) {
      return run.solver.iterations > 0 ? count_cell(run.solver.most_iterations) : Cell();
    });
  columns.add({"seconds", Style::fixed}, [](const auto &run) { return run.seconds.computing(); });
}

void add_errors(Columns &columns) {
  const std::array<std::string, 3> names = {"L1", "L2", "max"};
  for (std::size_t k = 0; k < names.size(); ++k) {
    columns.add({names[k] + " error", Style::scientific},
                [k](const auto &run) { return norm_cell(shown_errors(run), norm_members[k]); });
    columns.add({names[k] + " order", Style::fixed},
                [k](const auto &run) { return norm_cell(run.orders, norm_members[k]); });
  }
}

void add_mesh_quality(const Plan &plan, Columns &columns) {
  columns.add({"min J", Style::fixed, 3}, &RunResult::min_jacobian);
  if (plan.first_settings().dimension() > 1)
    columns.add({"min angle", Style::fixed, 1}, &RunResult::min_angle);
  if (plan.kind != StudyKind::mesh)
    return;
  columns.add({"max aspect", Style::fixed}, &RunResult::max_aspect_ratio);
  columns.add({"max |J/f-1|", Style::scientific},
              [](const auto &run) { return run.size_error ? Cell(run.size_error->max) : Cell(); });
  columns.add({"rms |J/f-1|", Style::scientific},
              [](const auto &run) { return run.size_error ? Cell(run.size_error->rms) : Cell(); });
}

} // namespace

Table make_table(const Plan &plan, const std::vector<RunResult> &runs) {
  Columns columns(runs);
  add_setup_and_cost(plan, columns);
  add_errors(columns);
  columns.add({"at centres", Style::scientific}, &RunResult::centre_error);
  columns.add({"front error", Style::scientific}, &RunResult::front_error);
  columns.add({"front order", Style::fixed}, &RunResult::front_order);
  columns.add({"solid", Style::fixed, 5}, &RunResult::solid_fraction);
  columns.add({"vortex psi", Style::significant, 6},
              [](const auto &run) { return run.vortex ? Cell(run.vortex->psi) : Cell(); });
  columns.add({"divergence", Style::scientific, 0}, &RunResult::divergence);
  columns.add({"defect", Style::scientific, 0}, &RunResult::balance_defect);
  if (plan.kind != StudyKind::convergence)
    add_mesh_quality(plan, columns);
  for (const std::size_t k : {0, 1})
    columns.add({k == 0 ? "front" : "second front", Style::fixed, 6}, [k](const auto &run) {
      return k < run.fronts.size() ? Cell(run.fronts[k]) : Cell();
    });
  columns.add({"extinction", Style::fixed, 6}, &RunResult::extinction_time);
  columns.add({"gain", Style::fixed}, &RunResult::gain);
  columns.add({"FD-FE", Style::scientific},
              [](const auto &run) { return norm_cell(run.difference, &Norms::l2); });
  if (columns.any([](const auto &run) { return run.failure.has_value(); }))
    columns.add({"status"},
                [](const auto &run) { return std::string(run.failure ? "failed" : "ok"); });
  return columns.finish();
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
  if (any(&RunResult::estimated_errors) && plan.refinement == Refinement::space &&
      any(&RunResult::step))
    notes.emplace_back("All runs took the same time step, so these estimates leave out its error.");
  if (any(&RunResult::centre_error))
    notes.emplace_back(
        "at centres: the largest error at the cells' centres, where this scheme computes u.");
  if (any(&RunResult::divergence))
    notes.emplace_back("divergence: the largest discrete one, relative to the speed over the "
                       "cell's size. Errors are those of the velocity.");
  if (any(&RunResult::vortex))
    notes.emplace_back("vortex psi: the stream function at the centre of the strongest vortex.");
  if (any(&RunResult::solid_fraction))
    notes.emplace_back("solid: the solid's share of the domain at the end.");
  if (any(&RunResult::balance_defect))
    notes.emplace_back("defect: how far the change of heat misses what walls and sources supplied, "
                       "relative to the heat.");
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
