#include "projection.h"

#include "walls.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/exchange.h>

namespace kinemesh::internal {
namespace {

const Reader<LinearMethod> method_reader =
    readers::choice<LinearMethod>({{"multigrid", LinearMethod::automatic},
                                   {"amg", LinearMethod::amg},
                                   {"adi", LinearMethod::adi}});

const Key<std::optional<LinearMethod>> pressure_solver_key(
    "Flow/Pressure solver", "auto", readers::unless("auto", method_reader),
    "For the pressure's Poisson equation on the mapped mesh: multigrid, amg, or adi as in Liao et "
    "al. auto follows Mesh/Poisson solver if that is amg or adi, and is multigrid otherwise.");

LinearMethod pressure_method(const Settings &settings) {
  const Text for_mesh = settings.text(poisson_solver_path);
  return settings[pressure_solver_key].value_or(for_mesh.is("amg") || for_mesh.is("adi")
                                                    ? settings.read(method_reader, for_mesh)
                                                    : LinearMethod::automatic);
}

void lump_volumes(const Mesh &mesh, Array &masses) {
  Array volumes = mesh.block.make_array();
  cell_volumes(mesh, mesh.block.cell_range(), volumes);
  masses.assign(volumes.size(), 0);
  for_each_index(mesh.block.cell_range(), [&](const Index &cell) {
    for (int corner = 0; corner < 4; ++corner)
      masses[mesh.block.offset(cell) + corner_offset(mesh.block.strides(), corner)] +=
          volumes[mesh.block.offset(cell)] / 4;
  });
  share_overlap(mesh.block, masses);
}

} // namespace

void resample(const Field &field, const Block &support, double *values) {
  if (support.size() == field.support.size()) {
    std::ranges::copy(field.values, values);
    return;
  }
  const int degree = field.degree * support.cells()[0] / field.support.cells()[0];
  for_each_index(support.node_range(), [&](const Index &i) {
    CellPoint point{};
    for (const int d : {0, 1}) {
      point.cell[d] = std::min(i[d], support.cells()[d] - 1) / degree;
      point.local[d] = static_cast<double>(i[d]) / degree - point.cell[d];
    }
    values[support.offset(i)] = field.value(point);
  });
}

Projection::Projection(const Scheme::Context &context, const FlowLayout &layout)
    : flow_(FlowEquation::of(context.equation)), layout_(layout), support_(layout.velocity),
      pressure_support_(layout.pressure),
      momentum_(layout.velocity, flow_.walls_with(BoundaryKind::value),
                context.settings[linear_method_key]),
      poisson_(layout.pressure, flow_.walls_with(BoundaryKind::outflow),
               pressure_method(context.settings), context.settings[poisson_tolerance_key]),
      drift_(pressure_support_.x), inflow_(drift_[0]),
      phi_("phi", layout.pressure_degree, layout.pressure), load_(support_.x[0]), part_(load_),
      source_(inflow_), gradient_(support_.x), pressure_gradient_(drift_) {}

void Projection::place(const Mesh &mesh) {
  place_support_points(mesh, support_);
  place_support_points(mesh, pressure_support_);
  lump_volumes(support_, velocity_masses_);
  lump_volumes(pressure_support_, pressure_masses_);
}

// F on the pressure has a Robin condition where fluid enters, as Elman and Tuminaro propose.
void Projection::find_inflow() {
  std::ranges::fill(inflow_, 0);
  for (const Wall &wall : flow_.walls_with(BoundaryKind::value))
    for_each_index(layout_.pressure.boundary_range(wall), [&](const Index &node) {
      const Offset i = layout_.pressure.offset(node);
      inflow_[i] +=
          std::max(0.0, -dot(view<2>(drift_)[i], wall_area(pressure_support_, wall, node))) /
          pressure_masses_[i];
    });
}

// Poisson's equation has phi = 0 at an outflow, but the nodes there have a continuity equation too.
// A step of Jacobi's method serves it, with 2 / h^2 for the diagonal.
void Projection::relax_outflow() {
  for (const Wall &wall : flow_.walls_with(BoundaryKind::outflow))
    for_each_index(layout_.pressure.boundary_range(wall), [&](const Index &node) {
      const Offset i = layout_.pressure.offset(node);
      const double depth = 2 * pressure_masses_[i] / norm(wall_area(pressure_support_, wall, node));
      phi_.values[i] = -source_[i] * depth * depth / 2;
    });
}

// The weak gradient has the jump from phi to the zero outside.
void Projection::add_outflow_jump() {
  for (const Wall &wall : flow_.walls_with(BoundaryKind::outflow))
    for_each_index(layout_.velocity.boundary_range(wall), [&](const Index &node) {
      const Offset i = layout_.velocity.offset(node);
      for (const int c : {0, 1})
        gradient_[c][i] -= part_[i] * wall_area(support_, wall, node)[c] / velocity_masses_[i];
    });
}

void Projection::linearise(const Array &y, const FlowStage &stage, double inertia,
                           FlowForm::Terms terms) {
  const bool transports = terms == FlowForm::Terms::all;
  inertia_ = inertia;
  viscosity_ = transports ? flow_.viscosity : 0;
  Field w("w", layout_.velocity_degree, layout_.velocity);
  for (const int c : {0, 1}) {
    for (Offset i = 0; i < layout_.velocity.size() && transports; ++i)
      w.values[i] = y[layout_.first(c) + i] - stage.mesh_velocity[layout_.first(c) + i];
    gradient_[c] = w.values;
    resample(w, layout_.pressure, drift_[c].data());
  }
  if (transports)
    momentum_.assemble(support_, {inertia, viscosity_, &gradient_});
  poisson_.move_to(pressure_support_);
  find_inflow();
}

void Projection::apply(FlowForm &form, const Array &residual, Array &change) {
  const Offset count = layout_.velocity.size();
  for (const int c : {0, 1}) {
    std::copy_n(&residual[layout_.first(c)], count, load_.begin());
    if (viscosity_ > 0)
      momentum_.solver().approximate(load_, part_);
    for (Offset i = 0; i < count && viscosity_ == 0; ++i)
      part_[i] = load_[i] / (inertia_ * velocity_masses_[i]);
    for (const Offset i : given())
      part_[i] = 0;
    std::ranges::copy(part_, &change[layout_.first(c)]);
  }

  form.divergence(change, source_);
  for (std::size_t i = 0; i < source_.size(); ++i)
    source_[i] = (source_[i] - residual[layout_.first(2) + i]) / pressure_masses_[i];
  poisson_.approximate(source_, phi_.values);
  relax_outflow();

  node_gradient(pressure_support_, phi_.values, pressure_gradient_);
  for (Offset i = 0; i < std::ssize(source_); ++i)
    change[layout_.first(2) + i] = (inertia_ + inflow_[i]) * phi_.values[i] +
                                   dot(view<2>(drift_)[i], view<2>(pressure_gradient_)[i]) -
                                   viscosity_ * source_[i];
  resample(phi_, layout_.velocity, part_.data());
  node_gradient(support_, part_, gradient_);
  add_outflow_jump();
  for (const int c : {0, 1}) {
    for (const Offset i : given())
      gradient_[c][i] = 0;
    for (Offset i = 0; i < count; ++i)
      change[layout_.first(c) + i] -= gradient_[c][i];
  }
  layout_.share_overlap(change);
}

} // namespace kinemesh::internal
