// What can be learnt of a run before it starts, by making its parts on a small mesh.

#include <kinemesh/base/ranks.h>
#include <kinemesh/simulation/discretisation.h>
#include <kinemesh/solver/linear_solver.h>
#include <kinemesh/solver/poisson.h>

#include <fmt/format.h>
#include <unistd.h>

namespace kinemesh::internal {
namespace {

/// By dimension: maps and densities are checked on the run's own mesh, up to this size.
constexpr std::array most_checked_cells = {4096, 256, 32};

/// Parts refuse what does not suit them as they are made, and this mesh is enough to make them.
Block token_block(int dimension) {
  return {dimension, {Block::stencil_halo, Block::stencil_halo, Block::stencil_halo}};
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

std::optional<int> element_degree(const Settings &settings) {
  return settings[scheme_key]
      .create({scheme_problem(Problem(settings)), settings, token_block(settings.dimension())})
      ->degree();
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
  cheap.assign(fmt::format("{}=auto", poisson_solver_path));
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

} // namespace kinemesh::internal
