// What can be learnt of a run before it starts, by making its parts on a small mesh.

#include <kinemesh/base/machine.h>
#include <kinemesh/base/ranks.h>
#include <kinemesh/equation/geometry.h>
#include <kinemesh/equation/wall_parts.h>
#include <kinemesh/measure/user_quantities.h>
#include <kinemesh/scheme/given_field.h>
#include <kinemesh/simulation/setup.h>
#include <kinemesh/solver/linear_solver.h>
#include <kinemesh/solver/poisson.h>
#include <kinemesh/time/step_control.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

/// By dimension: maps and densities are checked on the run's own mesh, up to this size.
constexpr std::array most_checked_cells = {4096, 256, 32};

/// Parts refuse what does not suit them as they are made, and this mesh is enough to make them.
Block token_block(const Equation &equation) {
  if (const Geometry *const geometry = equation.domain.geometry())
    return geometry->rest().block;
  return {equation.dimension, {Block::stencil_halo, Block::stencil_halo, Block::stencil_halo}};
}

void check_coupling(const Settings &settings, const Equation &equation, const Mover::Traits &traits,
                    Task task) {
  const Coupling coupling = traits.coupling;
  const Text mover = settings.text(mover_key.path);

  if (!is_simultaneous(coupling) && equation.has_free_end())
    mover.refuse("this mover cannot follow a free end; in one dimension, conservation and "
                 "dynamic-adaptation can");
  if (is_simultaneous(coupling) &&
      (task == Task::mesh_only || schemes_of(settings, task).size() > 1))
    mover.refuse("this mover's nodes are solved for together with one scheme's solution, so they "
                 "cannot be moved alone or shared; deformation and prescribed can");
  if (task == Task::mesh_only && refinement_levels(settings) > 0)
    (settings[levels_key] ? settings.text(levels_key.path) : mover)
        .refuse("cells are refined by the scheme dealii, which 'mesh' does not run; use 'run'");
  if (task == Task::mesh_only && traits.depends_on_solution && equation.has_several_fields())
    mover.refuse(fmt::format("this mesh follows {}, which 'mesh' does not solve for; use 'run', or "
                             "give a Mesh/Monitor/Density of x, y and t",
                             equation.type->noun));
}

/// The mover, once it and the domain have refused what they can on a mesh of moderate size.
std::unique_ptr<Mover> checked_mover(const Settings &settings, const Equation &equation) {
  const ranks::Alone alone;
  Index cells = settings[cells_key];
  for (int &count : cells)
    count = std::min(count, most_checked_cells[equation.dimension - 1]);
  const bool is_box = equation.domain.geometry() == nullptr;
  if (!is_box)
    settings.refuse_if_changed(
        {cells_key.path},
        fmt::format("a mesh file has its own cells; make them finer with {} or --refinements",
                    refinements_key.path));
  if (const Text solver = settings.text(poisson_solver_path);
      equation.domain.chart().is_periodic() && !solver.is("auto") && !solver.is("dct"))
    solver.refuse("periodic walls need dct, or auto");
  const Block block = equation.domain.block({cells});
  equation.domain.check(settings, block);
  equation.check(settings);

  Settings cheap = settings;
  if (is_box)
    cheap.assign(fmt::format("{}=auto", poisson_solver_path));
  return make_mover_of_case({equation, cheap, block, Mover::Purpose::check});
}

void check_memory(const Settings &settings, const Equation &equation, double bytes_per_cell) {
  const Geometry *const geometry = equation.domain.geometry();
  double bytes = bytes_per_cell * ranks::count_on_node() / ranks::count();
  if (geometry != nullptr)
    bytes *= geometry->rest().block.whole_cell_count();
  for (int d = 0; d < settings.dimension() && geometry == nullptr; ++d)
    bytes *= settings[cells_key][d];
  static const double available = memory_limit();
  if (bytes > available)
    settings.text(geometry != nullptr ? refinements_key.path : cells_key.path)
        .refuse(fmt::format("this mesh needs at least {:.3g} GB on this machine, which allows "
                            "{:.3g} GB; use fewer cells",
                            bytes / 1e9, available / 1e9));
}

void check_step_count(const Settings &settings, const Equation &equation) {
  const std::optional<double> step = settings[step_key];
  if (step && !equation.is_steady() && equation.times().width() / *step > most_steps)
    settings.text(step_key.path)
        .refuse(fmt::format("this makes {:.3g} steps, and a run may have {:g}; use a longer step "
                            "or auto, or an earlier Time/End",
                            equation.times().width() / *step, most_steps));
}

} // namespace

SchemeEntry validate(const Settings &settings, Task task) {
  settings.check();
  const auto equation = read_equation(settings);
  check_step_count(settings, *equation);
  const std::unique_ptr<Mover> mover = checked_mover(settings, *equation);
  WallParts(*equation, settings[cells_key]).check(settings);
  const UserQuantities quantities(settings, *equation);
  check_coupling(settings, *equation, mover->traits(), task);

  const Mesh token(token_block(*equation));
  const Scheme::Context context{*equation, settings, token, mover.get()};
  double bytes_per_cell = 0;
  for (const SchemeEntry &scheme : schemes_of(settings, task)) {
    const SchemeEntry chosen = discretisation_for(scheme, task, context);
    bytes_per_cell += chosen.support.bytes_per_cell(equation->dimension, settings[degree_key]);
    check_memory(settings, *equation, bytes_per_cell);
    chosen.create(context);
  }
  if (equation->interior)
    equation->interior->check(settings, {equation->dimension, settings[cells_key]});
  return task == Task::solve ? choose_discretisation(settings[scheme_key], context) : given_field();
}

std::optional<std::string> obstacle_to_sharing(const Settings &settings, Task task) {
  const auto equation = read_equation(settings);
  const auto choice = [&](const std::string &path) {
    return fmt::format("{} = {}", path, settings.text(path).view());
  };
  if (equation->dimension == 1)
    return "a problem in one dimension";
  if (!equation->type->is_distributed)
    return equation->type->noun;
  if (equation->interior)
    return InteriorCondition::key();
  if (equation->domain.geometry() != nullptr && task == Task::mesh_only)
    return "the mesh of a file alone";
  if (!Partition::among(ranks::count(), equation->dimension, settings[cells_key]))
    return "a mesh with so few cells";
  const Mesh token(token_block(*equation));
  const std::unique_ptr<Mover> mover =
      settings[mover_key].create({*equation, settings, token.block});
  if (!mover->traits().is_distributed)
    return choice(mover_key.path);
  for (const SchemeEntry &scheme : schemes_of(settings, task))
    if (const SchemeEntry chosen =
            discretisation_for(scheme, task, {*equation, settings, token, mover.get()});
        !chosen.support.is_distributed)
      return "the scheme " + chosen.name;
  if (settings.text(poisson_solver_path).is("sor") || settings.text(poisson_solver_path).is("adi"))
    return choice(poisson_solver_path);
  if (settings[linear_method_key] == LinearMethod::direct)
    return choice(linear_method_key.path);
  return std::nullopt;
}

} // namespace kinemesh::internal
