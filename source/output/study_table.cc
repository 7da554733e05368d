#include <kinemesh/mover/uniformity.h>
#include <kinemesh/output/presentation.h>
#include <kinemesh/scheme/scheme.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <ranges>

namespace kinemesh::internal {
namespace {

using Style = Table::Style;
using Cell = Table::Cell;

constexpr double poor_size_error = 0.5;
constexpr int quantity_digits = 8;

Cell norm_cell(const std::optional<Norms> &norms, double Norms::*norm) {
  return norms && std::isfinite((*norms).*norm) ? Cell((*norms).*norm) : Cell();
}

/// Builds a table column by column. Those that stay empty are dropped in the end.
class Columns {
public:
  explicit Columns(const std::vector<RunResult> &runs)
      : runs_(runs), table_{{}, std::vector<std::vector<Cell>>(runs.size())} {}

  void add(Column heading, const std::function<Cell(const RunResult &)> &cell) {
    table_.columns.push_back(std::move(heading));
    for (std::size_t k = 0; k < runs_.size(); ++k)
      table_.rows[k].push_back(cell(runs_[k]));
  }

  void add(Column heading, const Quantity &quantity) {
    add(std::move(heading), [&](const RunResult &run) { return Table::cell(run[quantity]); });
  }

  Table finish() {
    table_.drop_empty_columns();
    return table_;
  }

private:
  const std::vector<RunResult> &runs_;
  Table table_;
};

/// A column has numbers only if all of its values are.
void add_swept_values(const std::vector<RunResult> &runs, Columns &columns) {
  constexpr int digits = 10;
  for (std::size_t k = 0; k < runs.front().sweep.size(); ++k) {
    const bool is_numeric = is_swept_by_number(runs, k);
    columns.add({runs.front().sweep[k].name, is_numeric ? Style::significant : Style::text, digits},
                [&](const RunResult &run) {
                  return is_numeric ? Cell(*run.sweep[k].number) : Cell(run.sweep[k].text);
                });
  }
}

void add_setup_and_cost(const StudyOutline &study, const std::vector<RunResult> &runs,
                        Columns &columns) {
  add_swept_values(runs, columns);
  const bool mesh_only = study.kind == StudyKind::mesh;
  const bool steady = !mesh_only && study.is_steady;
  if (!mesh_only)
    columns.add({"scheme"}, [](const auto &run) { return run.scheme; });
  if (std::ranges::any_of(runs, [](const auto &run) { return run.degree > 1; }))
    columns.add({"degree", Style::count}, [](const auto &run) { return Table::cell(run.degree); });
  columns.add({"mover"}, [](const auto &run) { return run.mover; });
  columns.add({"cells"}, [](const auto &run) { return cells_label(run.cells, run.cell_counts()); });
  columns.add({"step", Style::scientific}, [](const auto &run) { return Table::cell(run.step); });
  columns.add({mesh_only ? "nodes" : "unknowns", Style::count}, reported::unknowns);
  if (std::ranges::any_of(runs, [](const auto &run) {
        return run[reported::mean_unknowns].has_value() &&
               run[reported::mean_unknowns] != run[reported::unknowns];
      })) {
    columns.add({"mean unknowns", Style::count}, reported::mean_unknowns);
    columns.add({"max unknowns", Style::count}, reported::max_unknowns);
  }
  columns.add({steady ? "meshes" : "steps", Style::count}, reported::steps);
  if (steady)
    columns.add({"iterations", Style::count}, [](const auto &run) {
      return run.quantities.find("linear_solver/iterations") > 0
                 ? Table::cell(run.quantities.find("linear_solver/most_iterations"))
                 : Cell();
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

std::string difference_heading(const std::vector<RunResult> &runs) {
  return std::ranges::all_of(runs, [](const auto &run) { return run.degree.has_value(); })
             ? "difference"
             : "FD-FE";
}

/// The table leaves out those measures of the mesh that say little in this kind of study.
bool is_shown(const Quantity &quantity, const StudyOutline &study, int dimension) {
  if (&quantity == &reported::min_angle && dimension == 1)
    return false;
  if (&quantity == &reported::min_angle || &quantity == &reported::min_jacobian)
    return study.kind != StudyKind::convergence && study.kind != StudyKind::search;
  return study.kind == StudyKind::mesh || !quantity.path.starts_with("mesh/") ||
         &quantity == &reported::equidistribution || &quantity == &reported::alignment;
}

/// For each gain between two discretisations, what the mesh alone would gain.
void add_notes_on_gains(const std::vector<RunResult> &runs, const std::filesystem::path &folder,
                        std::vector<std::string> &notes) {
  std::map<std::string, std::string>
      by_series; // the finest run speaks for its series, and for a sweep
  for (const RunResult &run : runs) {
    const auto fixed = std::ranges::find_if(runs, [&](const RunResult &other) {
      return other.mover == fixed_mover && other.scheme == run.scheme && other.sweep == run.sweep;
    });
    if (!run[reported::gain] || fixed->discretisation == run.discretisation)
      continue;
    std::string &note =
        by_series[run.series.substr(0, run.series.size() - label_of(run.sweep).size())] =
            fmt::format("The gain of {} sets {} against {}, so not all of it is the mesh's. ",
                        run.directory, run.discretisation, fixed->discretisation);
    note += Registry<Scheme>::built_in(run.discretisation).support.serves(Coupling::none)
                ? fmt::format("Like with like: kinemesh compare {} --scheme {} --mover {},{}{}",
                              shell_word((folder / run.directory / "case.prm").string()),
                              run.discretisation, fixed_mover, run.mover,
                              run.shared_mesh ? " --set 'Scheme/Shared mesh='" : "")
                : "No discretisation serves both movers.";
  }
  std::ranges::transform(by_series, std::back_inserter(notes),
                         [](const auto &entry) { return entry.second; });
}

} // namespace

Table make_table(const StudyOutline &study, const std::vector<RunResult> &runs) {
  Columns columns(runs);
  add_setup_and_cost(study, runs, columns);
  add_errors(columns);
  for (const Quantity *quantity : Quantity::with(&Quantity::table))
    if (is_shown(*quantity, study, runs.front().dimension))
      columns.add(quantity->table, *quantity);
  columns.add({difference_heading(runs), Style::scientific},
              [](const auto &run) { return norm_cell(run.difference, &Norms::l2); });
  if (std::ranges::any_of(runs, [](const auto &run) { return run.failure.has_value(); }))
    columns.add({"status"},
                [](const auto &run) { return std::string(run.failure ? "failed" : "ok"); });
  if (study.kind != StudyKind::mesh)
    columns.add({"discretisation"}, [](const auto &run) { return run.discretisation; });
  if (std::ranges::count(runs, forest_scheme, &RunResult::scheme) > 0)
    columns.add({difference_heading(runs) + " order", Style::fixed}, reported::difference_order);
  columns.add({"L2 estimate", Style::scientific},
              [](const auto &run) { return norm_cell(run.twin_errors, &Norms::l2); });
  if (study.kind == StudyKind::convergence) {
    columns.add({"nodal L2", Style::scientific}, reported::nodal_errors[1]);
    columns.add({"nodal order", Style::fixed}, reported::nodal_orders[1]);
  }
  return columns.finish();
}

Table make_sweep_table(const StudyOutline &study, const std::vector<RunResult> &runs) {
  Table table = make_table(study, runs);
  Columns more(runs);
  const auto &names = std::ranges::max_element(runs, {}, [](const RunResult &run) {
                        return run.user_values.size();
                      })->user_values;
  for (std::size_t k = 0; k < names.size(); ++k)
    more.add({names[k].name, Style::significant, quantity_digits},
             [k](const RunResult &run) { return run.failure ? Cell() : run.user_values[k].value; });
  if (std::ranges::count(table.columns, "status", &Column::heading) == 0)
    more.add({"status"}, [](const RunResult &) { return std::string("ok"); });
  more.add({"directory"}, [](const RunResult &run) { return run.directory; });
  const Table right = more.finish();
  table.columns.insert(table.columns.end(), right.columns.begin(), right.columns.end());
  for (std::size_t r = 0; r < runs.size(); ++r)
    table.rows[r].insert(table.rows[r].end(), right.rows[r].begin(), right.rows[r].end());
  return table;
}

Table make_quantity_table(const StudyOutline &study, const std::vector<RunResult> &runs) {
  Table table{{{"quantity"},
               {"sweep"},
               {"scheme"},
               {"degree", Style::count},
               {"mover"},
               {"cells"},
               {"step", Style::scientific},
               {"value", Style::significant, quantity_digits},
               {"order", Style::fixed},
               {"extrapolated", Style::significant, quantity_digits}}};
  const bool has_degrees =
      std::ranges::any_of(runs, [](const auto &run) { return run.degree > 1; });
  const auto add_row = [&](const RunResult &run, const UserValue &number) {
    table.rows.push_back({number.name, run.sweep.empty() ? Cell() : label_of(run.sweep),
                          study.kind == StudyKind::mesh ? Cell() : run.scheme,
                          has_degrees ? Table::cell(run.degree) : Cell(), run.mover,
                          cells_label(run.cells, run.cell_counts()), Table::cell(run.step),
                          std::isfinite(number.value) ? Cell(number.value) : Cell(),
                          Table::cell(number.order), Table::cell(number.extrapolated)});
  };
  std::size_t count = 0;
  for (const RunResult &run : runs)
    count = std::max(count, run.user_values.size());
  for (std::size_t k = 0; k < count; ++k)
    for (const RunResult &run : runs)
      if (!run.failure)
        add_row(run, run.user_values[k]);
  for (const RunResult &run : runs)
    if (run.stop && study.kind == StudyKind::convergence)
      add_row(run, *run.stop);
  table.drop_empty_columns();
  return table;
}

std::vector<std::string> make_notes(const StudyOutline &study, const std::vector<RunResult> &runs,
                                    const std::filesystem::path &folder) {
  const auto any = [&](const auto &member) {
    return std::ranges::any_of(
        runs, [&](const RunResult &run) { return static_cast<bool>(run.*member); });
  };
  std::vector<std::string> notes;
  if (const auto run =
          std::ranges::find_if(runs, [](const RunResult &run) { return run.choice.has_value(); });
      run != runs.end())
    notes.push_back(fmt::format(
        "auto picked the mover {}{}: {}.", run->choice->mover,
        run->choice->strength ? fmt::format(" with the strength {:g}", *run->choice->strength) : "",
        run->choice->reason));
  if (study.kind == StudyKind::mesh) {
    notes.emplace_back("Each figure is the worst over the run. J/f is a cell's size over the size "
                       "that the monitor asks for.");
    if (std::ranges::any_of(
            runs, [](const auto &run) { return run[reported::max_size_error] > poor_size_error; }))
      notes.emplace_back("Some cells are far from that size: the density may change too fast for "
                         "this many cells.");
    return notes;
  }
  if (study.kind == StudyKind::search)
    notes.emplace_back("The estimates come from the differences between the runs; no reference had "
                       "a part in them.");
  else if (any(&RunResult::estimated_errors))
    notes.push_back(fmt::format(
        "{}: they are estimated from the finest run by Richardson extrapolation.",
        study.refinement == Refinement::time ? "The errors are those of the time step alone"
                                             : "There is no exact solution for the errors"));
  else if (any(&RunResult::errors))
    notes.emplace_back(
        "Errors are per unit volume, at the final time. Seconds leave out the output.");
  else if (any(&RunResult::twin_errors))
    notes.emplace_back("The case has no exact solution, so each run's error is estimated from a "
                       "twin with half the cells.");
  else if (any(&RunResult::last_state))
    notes.emplace_back("The case has no exact solution, so there are no errors; 'kinemesh "
                       "converge' estimates them.");
  if (any(&RunResult::estimated_errors) && study.refinement == Refinement::space &&
      any(&RunResult::step))
    notes.emplace_back("All runs took the same time step, so these estimates leave out its error.");
  for (const Quantity *quantity : Quantity::with(&Quantity::table))
    if (!quantity->note.empty() &&
        std::ranges::any_of(runs, [&](const RunResult &run) { return run[*quantity].has_value(); }))
      notes.push_back(quantity->note);
  add_notes_on_gains(runs, folder, notes);
  if (any(&RunResult::difference))
    notes.push_back(difference_heading(runs) +
                    ": the L2 difference between the two schemes with the same mover.");
  if (any(&RunResult::shared_mesh))
    notes.emplace_back("The schemes took the same steps on one shared moving mesh; each is charged "
                       "its whole cost.");
  return notes;
}

} // namespace kinemesh::internal
