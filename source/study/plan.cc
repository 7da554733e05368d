#include <kinemesh/base/ranks.h>
#include <kinemesh/output/figure_keys.h>
#include <kinemesh/output/run_folder.h>
#include <kinemesh/study/plan.h>
#include <kinemesh/time/step_control.h>

#include <fmt/format.h>

#include <set>

namespace kinemesh::internal {
namespace {

/// Without --cells, a convergence study halves the case's mesh while it keeps this many cells.
constexpr int fewest_default_cells = 4;
constexpr int default_levels = 3;

/// The items of an option, or else the defaults.
std::vector<Text> items(StudyKind kind, const std::optional<Text> &option,
                        std::vector<Text> defaults) {
  if (!option)
    return defaults;
  std::vector<Text> values = option->split(',');
  if (values.empty())
    option->refuse("a value is missing");
  if (kind == StudyKind::single && values.size() > 1)
    option->refuse("this command takes one value; compare and converge take lists");
  for (auto value = values.begin(); value != values.end(); ++value)
    if (std::any_of(values.begin(), value,
                    [&](const Text &earlier) { return earlier.is(value->view()); }))
      value->refuse("this is listed twice");
  return values;
}

std::vector<Text> default_schemes(StudyKind kind, const Settings &base,
                                  const std::vector<Text> &movers) {
  const bool needs_forest = std::ranges::any_of(movers, [&](const Text &mover) {
    Settings settings = base;
    settings.set(mover_key.path, mover);
    return need_of_forest(settings).has_value();
  });
  if (needs_forest && !base.is_set(scheme_key.path))
    return {made_up(forest_scheme)};
  if (needs_forest || kind == StudyKind::single || kind == StudyKind::mesh)
    return {base.text(scheme_key.path)};
  return {made_up("fd"), made_up("fe")};
}

std::vector<Text> default_movers(StudyKind kind, const Settings &base) {
  if (kind == StudyKind::single || kind == StudyKind::mesh || base[mover_key].name == fixed_mover ||
      read_equation(base)->has_moving_boundary)
    return {base.text(mover_key.path)};
  return {made_up(fixed_mover), base.text(mover_key.path)};
}

/// The movers that `all` passes over, unless the case names one. They stand for another, adapt
/// nothing, refine, only show what a paper did, or are made for other kinds of problem.
std::set<std::string> passed_over(const Settings &base) {
  std::set<std::string> names = {"deformation-classic", "local-refinement", "prescribed"};
  if (!read_equation(base)->has_moving_boundary) {
    names.insert("conservation");
    if (base.dimension() > 1)
      names.insert("dynamic-adaptation");
  }
  names.erase(base[mover_key].name);
  names.insert("auto");
  return names;
}

/// The fixed mesh, and then each mover that takes the case with all of its schemes.
std::vector<Text> all_movers(StudyKind kind, const Settings &base, const Variations &variations) {
  if (kind == StudyKind::single)
    variations.movers->refuse("this command takes one mover; use 'compare CASE --mover all'");

  std::vector<Text> movers;
  std::exception_ptr refusal;
  for (const Text &mover : rival_movers(base)) {
    Variations one = variations;
    one.movers = mover;
    try {
      ranks::together([&] { make_plan(kind, base, one); });
      movers.push_back(mover);
    } catch (const InputError &) {
      if (!refusal || mover.view() == base[mover_key].name)
        refusal = std::current_exception();
    }
  }
  if (movers.empty())
    std::rethrow_exception(refusal);
  return movers;
}

std::vector<Text> movers_of(StudyKind kind, const Settings &base, const Variations &variations) {
  const bool means_all =
      variations.movers && variations.movers->is("all") &&
      std::ranges::count(Registry<Mover>::entries(), "all", &Registry<Mover>::Entry::name) == 0;
  return means_all ? all_movers(kind, base, variations)
                   : items(kind, variations.movers, default_movers(kind, base));
}

std::vector<Text> default_levels_of(const Settings &base) {
  const int dimension = base.dimension();
  const Index cells = base[cells_key];
  int halvings = 0;
  while (halvings + 1 < default_levels &&
         *std::min_element(cells.begin(), cells.begin() + dimension) >> (halvings + 1) >=
             fewest_default_cells)
    ++halvings;
  std::vector<Text> levels;
  for (int level = 0; level < default_levels; ++level) {
    Index scaled = cells;
    for (int &count : scaled)
      count = (count << level) >> halvings;
    levels.push_back(made_up(cells_label(scaled, dimension)));
  }
  return levels;
}

std::vector<Text> default_refinements_of(const Settings &base) {
  const int first = std::max(0, base[refinements_key] + 1 - default_levels);
  std::vector<Text> levels;
  for (int level = first; level < first + default_levels; ++level)
    levels.push_back(made_up(std::to_string(level)));
  return levels;
}

/// The key that says how fine the mesh is, and its values in a study.
struct Meshes {
  Meshes(StudyKind kind, const Settings &base, const Variations &variations, bool are_refined) {
    const bool is_box = base[mesh_file_key].empty();
    if (is_box && variations.refinements)
      variations.refinements->refuse(
          fmt::format("this needs {}; a box takes --cells", mesh_file_path));
    if (!is_box && variations.cells)
      variations.cells->refuse(
          "a mesh file has its own cells; use --refinements, as in --refinements 0,1,2");
    path = is_box ? cells_key.path : refinements_key.path;
    option = is_box ? variations.cells : variations.refinements;
    values = items(kind, option,
                   !are_refined ? std::vector{base.text(path)}
                   : is_box     ? default_levels_of(base)
                                : default_refinements_of(base));
  }

  std::string path;
  std::optional<Text> option;
  std::vector<Text> values;
};

/// Each of the runs with each value of one key. A default stays one, since checkpoints tell it from
/// a choice.
void vary(std::vector<Settings> &runs, const std::string &path, const std::vector<Text> &values) {
  std::vector<Settings> varied;
  for (const Settings &run : runs)
    for (const Text &value : values)
      if (Settings &settings = varied.emplace_back(run);
          value.view() != run.text(path).view() || value.place() != run.text(path).place())
        settings.set(path, value);
  runs = std::move(varied);
}

PlannedRun name_run(const Settings &settings, Task task, bool degrees_differ, bool steps_differ,
                    Refinement refinement) {
  PlannedRun run(settings, task);
  const std::string scheme = task == Task::solve ? run.scheme : "mesh";
  const std::string cells = cells_label(run.cells, run.cell_counts());
  run.directory = fmt::format("{}-{}-{}", scheme, run.mover, cells);
  run.series = fmt::format("{}, {}", scheme, run.mover);
  if (run.degree && degrees_differ) {
    run.directory += fmt::format("-degree{}", *run.degree);
    run.series += fmt::format(", degree {}", *run.degree);
  }
  if (steps_differ)
    run.directory += run.step ? fmt::format("-step{:g}", *run.step) : "-stepauto";
  if (refinement == Refinement::time)
    run.series += ", " + cells;
  return run;
}

/// The longest time without an output.
double longest_stretch(const Settings &settings, const Equation &equation) {
  double longest = 0;
  double last = equation.start_time;
  for (const double time : output_times(settings, equation))
    longest = std::max(longest, time - std::exchange(last, time));
  return longest;
}

void check_refinement(const Plan &plan, const Variations &variations, const Meshes &meshes,
                      std::size_t steps) {
  if (plan.refinement == Refinement::space) {
    if (meshes.values.size() < 2)
      meshes.option->refuse(fmt::format(
          "a convergence study needs at least two meshes, such as {}, or several --steps",
          variations.cells ? "16,32,64" : "0,1,2"));
    if (steps > 1)
      variations.steps->refuse("refine either space or time: give one mesh or one step");
    return;
  }
  for (const auto &group : plan.groups) {
    const Settings &settings = group.front().settings;
    const auto equation = read_equation(settings);
    if (!settings[step_key] || equation->is_steady())
      variations.steps->refuse("refining time needs numbers here, and a case that is not steady");
    const double longest = longest_stretch(settings, *equation);
    if (*settings[step_key] > (1 + same_time) * longest)
      variations.steps->refuse(fmt::format("the output times cut every step to {:.6g} or less; "
                                           "choose shorter steps, or fewer Time/Outputs",
                                           longest));
  }
}

Definitions definitions_of(const Settings &settings) {
  Definitions all;
  for (const Text &piece : made_up(settings.resolved_text("Definitions")).split(';')) {
    const std::size_t equals = piece.view().find('=');
    const Text name = piece.substr(0, equals).trimmed();
    const std::optional<double> number =
        settings.scope().value(name, Dependence::derivatives).constant();
    all.emplace_back(name.str(), number && std::isfinite(*number)
                                     ? Table::Cell(*number)
                                     : piece.substr(equals + 1).trimmed().str());
  }
  return all;
}

} // namespace

const std::vector<PublishedQuantity> &Plan::published_for(const RunLabel &run) const {
  return is_sweep() ? published_by_point.at(label_of(run.sweep)) : published;
}

Text made_up(const std::string &value) {
  return {value, {"the study"}};
}

std::vector<Text> rival_movers(const Settings &base) {
  const std::set<std::string> left_out = passed_over(base);
  std::vector<Text> movers;
  for (const Registry<Mover>::Entry &entry : Registry<Mover>::entries())
    if (entry.author != Author::library || !left_out.contains(entry.name))
      movers.insert(entry.name == fixed_mover ? movers.begin() : movers.end(), made_up(entry.name));
  return movers;
}

PlannedRun::PlannedRun(Settings settings, Task task) : settings(std::move(settings)), task(task) {
  read_settings();
}

void PlannedRun::read_settings() {
  const SchemeEntry chosen = validate(settings, task);
  make_reference(settings);
  scheme = task == Task::solve ? settings[scheme_key].name : chosen.name;
  discretisation = chosen.name;
  mover = settings[mover_key].name;
  choice = automatic_choice(*read_equation(settings), settings);
  definitions = definitions_of(settings);
  dimension = settings.dimension();
  cells = settings[cells_key];
  if (!settings[mesh_file_key].empty()) {
    cells = {own_block(settings).cell_range().extent(0), 1, dimension - 2};
    refinements = settings[refinements_key];
    if (settings[formats_key].plot3d)
      settings.text(formats_key.path)
          .refuse("plot3d needs the grid lines of a box; a mesh file takes msh");
  }
  degree = chosen.support.has_degree ? std::optional(settings[degree_key]) : std::nullopt;
  step = settings[step_key];
  shared_mesh = schemes_of(settings, task).size() > 1;
}

Plan make_plan(StudyKind kind, const Settings &base, const Variations &variations) {
  base.check();
  if (base.is_set("Output/Range"))
    fixed_ranges(base, *read_equation(base));
  const bool converges = kind == StudyKind::convergence;
  const auto steps = items(kind, variations.steps, {base.text(step_key.path)});
  const Meshes meshes(kind, base, variations, converges && steps.size() == 1);
  const auto movers = movers_of(kind, base, variations);
  const auto degrees = items(kind, variations.degrees, {base.text(degree_key.path)});
  const auto schemes = items(kind, variations.schemes, default_schemes(kind, base, movers));
  if (variations.shared_mesh && (schemes.size() < 2 || degrees.size() > 1))
    throw InputError("--shared-mesh: this needs two schemes and one degree, as in 'compare CASE "
                     "--scheme fd,fe'");

  const Task task = kind == StudyKind::mesh ? Task::mesh_only : Task::solve;
  if (task == Task::mesh_only && (variations.schemes || variations.degrees))
    (variations.schemes ? variations.schemes : variations.degrees)
        ->refuse("'mesh' solves no equation; leave this option out");

  std::vector<Settings> runs = {base};
  if (task == Task::mesh_only && !base.is_set(formats_key.path))
    runs.front().set(formats_key.path,
                     made_up(base[mesh_file_key].empty() ? "vtu, csv, report, msh, plot3d"
                                                         : "vtu, csv, report, msh"));
  vary(runs, scheme_key.path, schemes);
  vary(runs, degree_key.path, degrees);
  vary(runs, mover_key.path, movers);
  vary(runs, meshes.path, meshes.values);
  vary(runs, step_key.path, steps);

  Plan plan{{kind,
             converges && meshes.values.size() == 1 && steps.size() > 1 ? Refinement::time
                                                                        : Refinement::space,
             read_equation(base)->is_steady(),
             task == Task::solve ? read_published(base) : std::vector<PublishedQuantity>(),
             movers.size() > 2},
            {}};
  std::set<std::string> directories;
  for (std::size_t k = 0; k < runs.size(); ++k) {
    Settings &settings = runs[k];
    const bool shares = variations.shared_mesh && settings[mover_key].name != fixed_mover;
    if (shares)
      settings.set(shared_mesh_key.path, variations.schemes.value_or(made_up("fd, fe")));

    PlannedRun run =
        name_run(settings, task, degrees.size() > 1, steps.size() > 1, plan.refinement);
    run.number = k;
    if (!directories.insert(run.directory).second)
      continue; // a degree means nothing to finite differences
    // The scheme varies slowest, so the first scheme's runs open the groups in order.
    const std::size_t per_scheme = runs.size() / schemes.size();
    (shares && k >= per_scheme ? plan.groups[k % per_scheme] : plan.groups.emplace_back())
        .push_back(run);
  }
  if (converges)
    check_refinement(plan, variations, meshes, steps.size());
  return plan;
}

} // namespace kinemesh::internal
