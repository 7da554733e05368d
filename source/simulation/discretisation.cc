#include <kinemesh/base/ranks.h>
#include <kinemesh/scheme/given_field.h>
#include <kinemesh/simulation/discretisation.h>
#include <kinemesh/solver/linear_solver.h>
#include <kinemesh/solver/poisson.h>

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cctype>

namespace kinemesh::internal {
namespace {

/// The stencils at a wall reach this many cells inwards.
constexpr int fewest_cells = Block::stencil_halo;
constexpr int most_cells = 100'000'000;

/// By dimension: maps and densities are checked on the run's own mesh, up to this size.
constexpr std::array most_checked_cells = {4096, 256, 32};

/// "64", "64, 48" or "64x48".
Index read_cells(const Text &text, const Scope &scope) {
  std::vector<Text> counts = text.split(',');
  const bool plain = text.view().find_first_not_of("0123456789xX ") == std::string_view::npos;
  if (plain)
    counts = text.split(text.view().find('X') == std::string_view::npos ? 'x' : 'X');
  if (counts.size() != 1 && std::ssize(counts) != scope.dimension())
    text.refuse(
        fmt::format("found {} cell counts, but Dimension = {}; give one, or one for each direction",
                    counts.size(), scope.dimension()));
  Index cells{};
  for (int d = 0; d < scope.dimension(); ++d)
    cells[d] =
        readers::integer(fewest_cells, most_cells)(counts[counts.size() == 1 ? 0 : d], scope);
  return cells;
}

const Key<std::vector<double>> outputs_key(
    "Time/Outputs", "", readers::reals(),
    "Further times at which to write results. The end always is one; later times are dropped.");

/// Parts refuse what does not suit them as they are made, and this mesh is enough to make them.
Block token_block(int dimension) {
  return {dimension, {fewest_cells, fewest_cells, fewest_cells}};
}

/// A Stefan problem has one scheme for each phase, and either stands for both.
Problem scheme_problem(const Problem &problem) {
  return problem.stefan ? phase_problem(problem, Phase::solid, {0, Side::upper}) : problem;
}

void check_coupling(const Settings &settings, const Problem &problem, Coupling coupling,
                    Task task) {
  const Text mover = settings.text(mover_key.path);
  if (problem.stefan && coupling != Coupling::front)
    mover.refuse(cannot_follow_front);
  if (coupling == Coupling::staged && problem.has_free_end())
    mover.refuse("this mover cannot follow a free end; in one dimension, conservation and "
                 "dynamic-adaptation can");
  if (coupling != Coupling::staged &&
      (task == Task::mesh_only || schemes_of(settings, task).size() > 1))
    mover.refuse("this mover's nodes are solved for together with one scheme's solution, so they "
                 "cannot be moved alone or shared; deformation and prescribed can");
}

void check_memory(const Settings &settings, double bytes_per_cell) {
  double bytes = bytes_per_cell / ranks::count();
  for (int d = 0; d < settings.dimension(); ++d)
    bytes *= settings[cells_key][d];
  const double available =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  if (bytes > available)
    settings.text(cells_key.path)
        .refuse(fmt::format(
            "this mesh needs at least {:.3g} GB, and the machine has {:.3g} GB; use fewer cells",
            bytes / 1e9, available / 1e9));
}

} // namespace

const Key<Index> cells_key("Mesh/Cells", "64", read_cells,
                           "Cells in each direction, as 64, 48 or 64x48. One number serves all.");

const Key<std::vector<Registry<Scheme>::Entry>>
    shared_mesh_key("Scheme/Shared mesh", "", readers::list(Registry<Scheme>::reader()),
                    "Schemes that take the same steps on the very same mesh, which follows the "
                    "first one's solution. "
                    "compare --shared-mesh sets this.");

std::vector<Registry<Scheme>::Entry> schemes_of(const Settings &settings, Task task) {
  if (task == Task::mesh_only)
    return {{"none", "no equation is solved", make_given_field}};
  std::vector<Registry<Scheme>::Entry> schemes = settings[shared_mesh_key];
  const Registry<Scheme>::Entry own = settings[scheme_key];
  if (std::none_of(schemes.begin(), schemes.end(),
                   [&](const auto &s) { return s.name == own.name; }))
    schemes.push_back(own);
  return schemes;
}

std::optional<int> element_degree(const Settings &settings) {
  return settings[scheme_key]
      .create({scheme_problem(Problem(settings)), settings, token_block(settings.dimension())})
      ->degree();
}

std::vector<double> output_times(const Settings &settings, const Problem &problem) {
  if (problem.is_steady())
    return {problem.start_time};
  std::vector<double> times = settings[outputs_key];
  // Times that differ from the end or from each other only by rounding are the same time.
  const double resolution = 1e-12 * (*problem.end_time - problem.start_time);
  std::erase_if(times, [&](double t) {
    return t < problem.start_time || t > *problem.end_time - resolution;
  });
  times.push_back(*problem.end_time);
  std::sort(times.begin(), times.end());
  times.erase(std::unique(times.begin(), times.end(),
                          [&](double a, double b) { return b - a < resolution; }),
              times.end());
  return times;
}

void validate(const Settings &settings, Task task) {
  settings.check();
  const Problem problem(settings);
  Index cells = settings[cells_key];
  for (int &count : cells)
    count = std::min(count, most_checked_cells[problem.dimension - 1]);
  const Block block(problem.dimension, cells);
  problem.domain.check(settings, block);
  if (problem.flow)
    check_net_inflow(problem, settings);
  Settings cheap = settings;
  cheap.assign("Mesh/Poisson solver=auto");
  const std::unique_ptr<Mover> mover = cheap[mover_key].create({problem, cheap, block});
  check_coupling(settings, problem, mover->coupling(), task);
  if (problem.flow && task == Task::mesh_only && mover->depends_on_solution())
    settings.text(mover_key.path)
        .refuse("this mesh follows the flow, which 'mesh' does not solve for; use 'run', or give a "
                "Mesh/Monitor/Density of x, y and t");
  mover->check_input(problem.domain.initial_mesh(block));

  double bytes_per_cell = 0;
  for (const auto &scheme : schemes_of(settings, task))
    bytes_per_cell += scheme
                          .create({scheme_problem(problem), settings,
                                   token_block(problem.dimension), mover.get()})
                          ->bytes_per_cell();
  check_memory(settings, bytes_per_cell);
  if (problem.held_line)
    problem.held_line->check(settings, {problem.dimension, settings[cells_key]});
}

std::optional<std::string> obstacle_to_sharing(const Settings &settings, Task task) {
  const Problem problem(settings);
  const auto choice = [&](const std::string &path) {
    return fmt::format("{} = {}", path, settings.text(path).view());
  };
  if (problem.dimension == 1)
    return "a problem in one dimension";
  if (problem.stefan || problem.held_line)
    return problem.stefan ? "a Stefan problem" : HeldLine::key();
  if (!Partition::among(ranks::count(), problem.dimension, settings[cells_key]))
    return "a mesh with so few cells";
  const Block block = token_block(problem.dimension);
  const std::unique_ptr<Mover> mover = settings[mover_key].create({problem, settings, block});
  if (!mover->is_distributed())
    return choice(mover_key.path);
  for (const auto &scheme : schemes_of(settings, task))
    if (!scheme.create({problem, settings, block, mover.get()})->is_distributed())
      return problem.flow ? "finite differences for a flow" : "the cell-centred scheme";
  if (settings.text(poisson_solver_path).is("sor") || settings.text(poisson_solver_path).is("adi"))
    return choice(poisson_solver_path);
  if (settings[linear_method_key] == LinearMethod::direct)
    return choice(linear_method_key.path);
  return std::nullopt;
}

Block own_block(const Settings &settings) {
  return {settings.dimension(),
          Partition::among(ranks::count(), settings.dimension(), settings[cells_key]).value(),
          ranks::number()};
}

} // namespace kinemesh::internal
