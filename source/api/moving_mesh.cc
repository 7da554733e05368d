#include <kinemesh/base/ranks.h>
#include <kinemesh/checkpoint/checkpoints.h>
#include <kinemesh/equation/geometry.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>
#include <kinemesh/mapping/placement.h>
#include <kinemesh/mapping/runtime.h>
#include <kinemesh/moving_mesh.h>
#include <kinemesh/simulation/setup.h>

#include <deal.II/distributed/tria.h>

#include <fmt/format.h>

namespace kinemesh {

namespace {

using internal::Array;
using internal::Levels;
using internal::Settings;
namespace ranks = internal::ranks;

/// Of a step that folds a cell.
constexpr int most_halvings = 30;

/// A mover learns how fast it must be while it plans, and may be overtaken by this much.
constexpr double tolerated_excess = 1.5;

template <int dim>
internal::Equation equation_of(const Settings &settings, const dealii::Triangulation<dim> *given) {
  settings.check();
  if (settings.dimension() != dim)
    settings.text("Dimension").refuse(fmt::format("MovingMesh<{0}> needs Dimension = {0}", dim));
  settings.refuse_if_changed({internal::equation_type_path, "Boundary/Held line"},
                             "a MovingMesh follows one field in a plain domain; remove this key");
  if (internal::refinement_levels(settings) > 0)
    settings.text(internal::mover_key.path)
        .refuse("a MovingMesh does not choose cells to refine; flag them, and call refine()");

  internal::Equation equation(settings);
  equation.features.require(internal::features_of_terms(), settings, "a MovingMesh",
                            "remove that from the case");
  if (given == nullptr)
    return equation;
  if constexpr (dim > 1)
    if (given->n_levels() > 0 && given->all_reference_cells_are_hyper_cube()) {
      equation.domain = internal::Domain(internal::geometry_of(*given));
      return equation;
    }
  throw InputError("MovingMesh: a triangulation that it takes over must have quadrilaterals or "
                   "hexahedra; for a line, give the interval and its cells in the case");
}

internal::Block block_of(const Settings &settings, const internal::Domain &domain) {
  if (domain.geometry() != nullptr)
    return domain.geometry()->rest().block;
  if (ranks::count() > 1 && (settings.dimension() == 1 ||
                             !internal::Partition::among(ranks::count(), settings.dimension(),
                                                         settings[internal::cells_key])))
    throw InputError("MovingMesh: a line, or a mesh with so few cells, is not distributed; use "
                     "fewer ranks");
  return internal::own_block(settings);
}

/// A mover that cannot work on a part of the grid gets all of it, on every rank.
internal::Block mover_block(const Settings &settings, const internal::Equation &equation) {
  internal::Block part = block_of(settings, equation.domain);
  if (!part.is_part())
    return part;
  const internal::Block token(equation.dimension, {4, 4, 4});
  return internal::make_mover_of_case({equation, settings, token})->traits().is_distributed
             ? part
             : internal::Block(equation.dimension, part.whole_cells());
}

/// deal.II keeps the levels of a distributed triangulation only if it was asked to.
template <int dim>
Levels levels_of(const dealii::Triangulation<dim> &triangulation) {
  if constexpr (dim > 1)
    if (const auto *const p4est =
            dynamic_cast<const dealii::parallel::distributed::Triangulation<dim> *>(&triangulation))
      return p4est->is_multilevel_hierarchy_constructed() ? Levels::all : Levels::active;
  const auto grading = dealii::Triangulation<dim>::limit_level_difference_at_vertices;
  return (triangulation.get_mesh_smoothing() & grading) != 0 ? Levels::all : Levels::active;
}

} // namespace

template <int dim>
struct MovingMesh<dim>::Parts {
  using Forest = internal::Forest<dim>;
  using State = typename internal::Placement<dim>::State;

  Parts(Settings case_settings, dealii::Triangulation<dim> *given)
      : settings(std::move(case_settings)), equation(equation_of(settings, given)),
        block(mover_block(settings, equation)),
        mover(internal::make_mover_of_case({equation, settings, block})),
        mesh(equation.domain.initial_mesh(block)), next(mesh), u("u", 1, block),
        forest(given != nullptr
                   ? Forest(equation.domain, *given)
                   : Forest(equation.domain, block, Forest::Holder::all_ranks, Levels::all)) {
    if (internal::is_simultaneous(mover->traits().coupling))
      settings.text(internal::mover_key.path)
          .refuse("this mover's nodes are solved for together with one of Kinemesh's own schemes; "
                  "a MovingMesh takes deformation, prescribed and their like");
    place_cells();
  }

  void forget_cells() {
    between.clear();
    start.reset();
    end.reset();
    placement.reset();
  }

  void place_cells() {
    placement.emplace(forest, equation.domain, settings[internal::degree_key],
                      levels_of(forest.triangulation()));
    start.emplace(*placement);
    end.emplace(*placement);
    rest();
  }

  void rest() {
    start->place(mesh.flat);
    end->blend(*start, *start, 0);
    step = 0;
    blend();
  }

  void blend() {
    for (auto &[fraction, state] : between)
      state.blend(*start, *end, fraction);
  }

  /// Returns the step, if it is not too long.
  bool attempt(double time, double size) {
    moves = mover->propose(mesh, time, size, next) != internal::Proposal::at_rest;
    return (!moves || internal::min_corner_jacobian(next.physical()) > 0) &&
           size <= tolerated_excess * mover->longest_step();
  }

  void keep(internal::Archive &archive) {
    if (archive.is_loading())
      forget_cells();
    internal::Index cells = block.whole_cells();
    std::string mover_name = settings[internal::mover_key].name;
    archive("cells", cells, "mover_name", mover_name);
    if (cells != block.whole_cells() || mover_name != settings[internal::mover_key].name)
      throw InputError("MovingMesh: this file was saved with other cells or another mover");
    archive("mesh", mesh, "mover", *mover, "observed_time", observed_time);

    std::map<typename Forest::Address, Array> leaves;
    for (const auto &cell : forest.triangulation().active_cell_iterators())
      if (cell->is_locally_owned())
        leaves[forest.address(cell)];
    forest.keep(archive, leaves);
    if (archive.is_loading())
      place_cells();
  }

  Settings settings;
  internal::Equation equation;
  internal::Block block;
  std::unique_ptr<internal::Mover> mover;
  internal::DomainMesh mesh;
  internal::DomainMesh next;
  internal::Field u;
  Forest forest;
  std::optional<internal::Placement<dim>> placement;
  std::optional<State> start;
  std::optional<State> end;
  std::map<double, State> between; ///< by the fraction of the step
  std::optional<double> observed_time;
  double step = 0; ///< that is proposed
  bool moves = false;
};

template <int dim>
MovingMesh<dim>::MovingMesh(const Session &session, const Case &settings) {
  internal::Runtime::use_threads(session.threads_);
  ranks::together([&] { parts_ = std::make_unique<Parts>(*settings.settings_, nullptr); });
  velocity_.mesh_ = this;
}

template <int dim>
MovingMesh<dim>::MovingMesh(const Session &session, const Case &settings,
                            dealii::Triangulation<dim> &triangulation) {
  internal::Runtime::use_threads(session.threads_);
  Case own = settings;
  if (!own.settings_->is_set("Dimension"))
    own.set("Dimension", dim);
  ranks::together([&] { parts_ = std::make_unique<Parts>(*own.settings_, &triangulation); });
  velocity_.mesh_ = this;
}

template <int dim>
MovingMesh<dim>::~MovingMesh() = default;

template <int dim>
dealii::Triangulation<dim> &MovingMesh<dim>::triangulation() {
  return parts_->forest.triangulation();
}

template <int dim>
const dealii::Mapping<dim> &MovingMesh<dim>::mapping(double fraction) {
  Parts &p = *parts_;
  if (fraction == 0 || fraction == 1)
    return (fraction == 0 ? p.start : p.end)->mapping();
  const auto [found, is_new] = p.between.try_emplace(fraction, *p.placement);
  if (is_new)
    found->second.blend(*p.start, *p.end, fraction);
  return found->second.mapping();
}

template <int dim>
std::vector<dealii::Tensor<1, dim>>
MovingMesh<dim>::Velocity::at(const typename dealii::Triangulation<dim>::cell_iterator &cell,
                              const std::vector<dealii::Point<dim>> &points) const {
  const Parts &p = *mesh_->parts_;
  std::vector<dealii::Tensor<1, dim>> velocities(points.size());
  if (p.step == 0)
    return velocities;

  const dealii::DoFHandler<dim> &dofs = p.placement->dofs();
  const dealii::FiniteElement<dim> &element = dofs.get_fe();
  const typename dealii::DoFHandler<dim>::cell_iterator own(&dofs.get_triangulation(),
                                                            cell->level(), cell->index(), &dofs);
  std::vector<dealii::types::global_dof_index> indices(element.n_dofs_per_cell());
  const int level = dofs.has_level_dofs() ? cell->level() : 0;
  dofs.has_level_dofs() ? own->get_mg_dof_indices(indices) : own->get_dof_indices(indices);
  for (unsigned int i = 0; i < indices.size(); ++i) {
    const double shift =
        p.end->positions()[level][indices[i]] - p.start->positions()[level][indices[i]];
    for (std::size_t k = 0; k < points.size(); ++k)
      velocities[k][element.system_to_component_index(i).first] +=
          shift / p.step * element.shape_value(i, points[k]);
  }
  return velocities;
}

template <int dim>
void MovingMesh<dim>::fit(const dealii::Function<dim> &u) {
  Parts &p = *parts_;
  ranks::together([&] {
    p.mover->fit(p.mesh, u.get_time(), [&](const internal::Mesh &nodes, Array &values) {
      for (const internal::Offset i : nodes.block.offsets(nodes.block.node_range())) {
        dealii::Point<dim> point;
        for (int d = 0; d < dim; ++d)
          point[d] = nodes.x[d][i];
        values[i] = u.value(point);
      }
    });
    p.rest();
  });
}

template <int dim>
void MovingMesh<dim>::observe(
    const dealii::DoFHandler<dim> &dofs,
    const std::function<void(const Cell &, dealii::Vector<double> &)> &read, unsigned int component,
    double time) {
  Parts &p = *parts_;
  if (&dofs.get_triangulation() != &triangulation() || component >= dofs.get_fe().n_components())
    throw InputError("MovingMesh: propose() needs a DoFHandler on triangulation(), and one of its "
                     "components");
  if (p.observed_time == time)
    return;

  ranks::together([&] {
    std::vector<internal::NodeValue> values;
    dealii::Vector<double> own;
    for (const Cell &cell : dofs.active_cell_iterators()) {
      if (!cell->is_locally_owned())
        continue;
      const dealii::FiniteElement<dim> &element = cell->get_fe();
      own.reinit(element.n_dofs_per_cell());
      read(cell, own);
      const auto address = p.forest.address(cell);
      for (const unsigned int v : cell->vertex_indices()) {
        const auto corner = dealii::GeometryInfo<dim>::unit_cell_vertex(v);
        const auto node = p.forest.node_at(p.forest.locate(address, corner), 1);
        if (!node)
          continue;
        values.push_back({*node, 0});
        for (unsigned int i = 0; i < own.size(); ++i)
          values.back().value += own[i] * element.shape_value_component(i, corner, component);
      }
    }
    internal::deliver_to_nodes(p.block, values, p.u.values);
    p.mover->observe(
        p.mesh, p.mover->watched({.mesh = p.mesh.physical(), .fields = {&p.u, 1}, .time = time}),
        time);
  });
  p.observed_time = time;
}

template <int dim>
double MovingMesh<dim>::propose(double time, double step) {
  Parts &p = *parts_;
  if (!(step > 0))
    throw InputError("MovingMesh: propose() needs a positive step");
  ranks::together([&] {
    step = std::min(step, p.mover->longest_step());
    for (int halvings = 0; !p.attempt(time, step); ++halvings) {
      if (halvings == most_halvings)
        throw internal::NumericalError(
            fmt::format("at t = {:.6g} the mesh tangles: a cell folds near {}", time,
                        internal::describe_worst_cell(p.next.physical())));
      step = std::min(step / 2, p.mover->longest_step());
    }
    p.end->place((p.moves ? p.next : p.mesh).flat);
  });
  p.step = step;
  p.blend();
  return step;
}

template <int dim>
void MovingMesh<dim>::accept() {
  Parts &p = *parts_;
  if (p.step == 0)
    throw InputError("MovingMesh: accept() needs a step from propose()");
  if (p.moves)
    std::swap(p.mesh, p.next);
  p.start->blend(*p.end, *p.end, 0);
  p.step = 0;
  p.blend();
}

template <int dim>
void MovingMesh<dim>::refine() {
  Parts &p = *parts_;
  p.forget_cells();
  p.forest.prepare_refinement();
  triangulation().execute_coarsening_and_refinement();
  p.place_cells();
}

template <int dim>
void MovingMesh<dim>::save(const std::filesystem::path &file) {
  ranks::together([&] {
    internal::write_checkpoint(file, internal::partition_of(parts_->block),
                               [&](internal::Archive &archive) { parts_->keep(archive); });
  });
}

template <int dim>
void MovingMesh<dim>::load(const std::filesystem::path &file) {
  ranks::together([&] {
    if (const std::optional<std::string> damage = internal::find_damage(file))
      throw InputError(*damage);
    internal::read_checkpoint(file, internal::partition_of(parts_->block),
                              [&](internal::Archive &archive) { parts_->keep(archive); });
  });
}

template class MovingMesh<1>;
template class MovingMesh<2>;
template class MovingMesh<3>;

} // namespace kinemesh
