#include "stiff_system.h"

#include <kinemesh/base/error.h>
#include <kinemesh/grid/loops.h>

namespace kinemesh::internal {
namespace {

// Beside the fields' values, the formulas use these.
Variable normal(int a, int c) {
  return spare(1 + max_dimension * a + c);
}
Variable volume() {
  return spare(0);
}
Variable inverse_step() {
  return spare(1);
}
Variable local_slope(int field, int a) {
  return of_field(field, second_derivative(0, a));
}

/// capacity d(V u)/dt - V source
std::vector<Formulas> node_terms(const SystemEquation &equation) {
  std::vector<Formulas> terms;
  for (int k = 0; k < equation.field_count(); ++k) {
    const StiffField &own = equation.stiff[k];
    terms.push_back(
        {own.capacity * inverse_step() * (Formula(volume()) * field_value(k) - known(k)) -
         volume() * own.source});
  }
  return terms;
}

/// The flux across each local coordinate.
std::vector<Formulas> cell_terms(const SystemEquation &equation) {
  const int dimension = equation.dimension;
  const auto in_local_terms = [&](Formula flux) {
    for (int l = 0; l < equation.field_count(); ++l)
      for (int c = 0; c < dimension; ++c) {
        Formula derivative;
        for (int a = 0; a < dimension; ++a)
          derivative = derivative + local_slope(l, a) * (Formula(normal(a, c)) / volume());
        flux = flux.substitute(field_slope(l, c), derivative);
      }
    return flux;
  };
  std::vector<Formulas> terms;
  for (const StiffField &own : equation.stiff) {
    Formulas &across = terms.emplace_back(dimension);
    for (int c = 0; c < dimension; ++c) {
      const Formula flux = in_local_terms(own.flux[c]);
      for (int a = 0; a < dimension; ++a)
        across[a] = across[a] + normal(a, c) * flux;
    }
  }
  return terms;
}

} // namespace

StiffSystem::StiffSystem(const SystemEquation &equation, const EdgeMesh &mesh)
    : equation_(equation), mesh_(mesh), block_(mesh.mesh().block), fields_(equation.field_count()),
      rule_(flux_rule(equation.dimension, mesh.weighting())), at_nodes_(node_terms(equation)),
      in_cells_(cell_terms(equation), equation.dimension, local_slope), fixed_(fields_),
      matrix_(block_, fields_), frames_(block_), residual_(fields_ * block_.size()),
      inputs_(Offset{fields_} * (1 + equation.dimension)) {
  std::vector<Formulas> fluxes(fields_);
  std::ranges::transform(equation.stiff, fluxes.begin(), &StiffField::flux);
  for (const Wall &wall : walls(equation.dimension)) {
    on_walls_.emplace_back(
        wall_outflows(equation, wall, fluxes, EdgeMesh::areas(equation.dimension)));
    for (int k = 0; k < fields_; ++k)
      if (equation.holds_values(k) &&
          equation.components[k].boundary[wall.number()].kind == BoundaryKind::value)
        std::ranges::copy(block_.boundary_nodes(wall.number()), std::back_inserter(fixed_[k]));
  }
}

void StiffSystem::add_nodes(const Stage &stage, const Array &u, Jacobian jacobian) {
  Array &rate = inputs_.front();
  rate.assign(block_.size(), stage.inverse_step);
  Bindings bindings(stage.time);
  bindings.bind_positions(mesh_.mesh().x);
  bindings.bind_fields(u, block_.size());
  bindings.bind(volume(), mesh_.volumes().data());
  bindings.bind(inverse_step(), rate.data());
  for (int k = 0; k < fields_; ++k)
    bindings.bind(known(k), &(stage.known != nullptr ? *stage.known : u)[k * block_.size()]);
  at_nodes_.formulas(jacobian).evaluate(bindings, block_, block_.node_range(), results_);
  for (std::size_t n = 0; n < results_.size(); ++n) {
    const LinearisedTerms::Entry &entry = at_nodes_.entries[n];
    add_to_corner(block_, block_.node_range(), 0, 1, results_[n],
                  entry.column < 0 ? &residual_[entry.row * block_.size()]
                                   : matrix_.diagonal(entry.row, entry.column, {}).data());
  }
}

void StiffSystem::add_derivative(const RulePoint &point, const LinearisedTerms::Entry &entry,
                                 const Array &values) {
  const int corners = 1 << block_.dimension();
  const CornerValues &trials = entry.slope < 0 ? point.shapes : point.slopes[entry.slope];
  for (int i = 0; i < corners; ++i)
    for (int j = 0; j < corners; ++j)
      if (const double factor = point.tests[entry.part][i] * trials[j]; factor != 0) {
        const Index step = Range{corner_index(j), {}}.seen_from(corner_index(i)).begin;
        add_to_corner(block_, block_.cell_range(), i, -factor, values,
                      matrix_.diagonal(entry.row, entry.column, step).data());
      }
}

void StiffSystem::add_point(const RulePoint &point, double time, const Array &u,
                            Jacobian jacobian) {
  const int dimension = block_.dimension();
  const Range cells = block_.cell_range();
  frames_.place(mesh_.mesh(), cells, point.local, point.centre);
  Bindings bindings(time);
  bindings.bind_positions(frames_.x);
  bindings.bind(volume(), frames_.jacobian.data());
  for (int k = 0; k < dimension * dimension; ++k)
    bindings.bind(normal(k / dimension, k % dimension),
                  frames_.normals[k / dimension][k % dimension].data());
  auto input = inputs_.begin();
  for (int l = 0; l < fields_; ++l)
    for (int a = -1; a < dimension; ++a, ++input) {
      combine_corners(block_, cells, a < 0 ? point.shapes : point.slopes[a], &u[l * block_.size()],
                      *input);
      bindings.bind(a < 0 ? field_value(l) : local_slope(l, a), input->data());
    }
  in_cells_.formulas(jacobian).evaluate(bindings, block_, cells, results_);
  for (std::size_t n = 0; n < results_.size(); ++n) {
    const LinearisedTerms::Entry &entry = in_cells_.entries[n];
    if (entry.column >= 0)
      add_derivative(point, entry, results_[n]);
    for (int corner = 0; corner < 1 << dimension && entry.column < 0; ++corner)
      add_to_corner(block_, cells, corner, -point.tests[entry.part][corner], results_[n],
                    &residual_[entry.row * block_.size()]);
  }
}

void StiffSystem::add_wall(std::size_t number, double time, const Array &u, Jacobian jacobian) {
  const EdgeMesh::WallFaces &faces = mesh_.walls()[number];
  const LinearisedTerms &terms = on_walls_[number];
  if (terms.entries.empty() || block_.is_cut(faces.wall))
    return;
  std::vector<const double *> fields(fields_);
  for (int k = 0; k < fields_; ++k)
    fields[k] = &u[k * block_.size()];
  Bindings bindings(time);
  mesh_.gather(faces, fields, packed_, bindings);
  for (int k = 0; k < fields_; ++k)
    bindings.bind(field_value(k), packed_[k].data());
  Arrays results;
  terms.formulas(jacobian).evaluate(bindings, std::ssize(faces.nodes), results);
  for (std::size_t n = 0; n < results.size(); ++n) {
    const LinearisedTerms::Entry &entry = terms.entries[n];
    double *const target = entry.column < 0 ? &residual_[entry.row * block_.size()]
                                            : matrix_.diagonal(entry.row, entry.column, {}).data();
    for (std::size_t k = 0; k < faces.nodes.size(); ++k)
      target[faces.nodes[k]] += results[n][k];
  }
}

double StiffSystem::assemble(const Stage &stage, const Array &u, Jacobian jacobian) {
  fill(residual_, 0);
  if (jacobian == Jacobian::fresh)
    matrix_.clear();
  add_nodes(stage, u, jacobian);
  for (std::size_t q = 0; q < rule_.size() && !in_cells_.entries.empty(); ++q)
    add_point(rule_[q], stage.time, u, jacobian);
  for (std::size_t w = 0; w < on_walls_.size(); ++w)
    add_wall(w, stage.time, u, jacobian);

  for (int k = 0; k < fields_; ++k) {
    const bool rests = stage.known == nullptr && !equation_.stiff[k].capacity.is_zero();
    const std::vector<Offset> &held = rests ? block_.offsets(block_.node_range()) : fixed_[k];
    for (const Offset i : held)
      residual_[k * block_.size() + i] = 0;
    if (jacobian == Jacobian::fresh)
      matrix_.fix(k, held);
  }
  const double size = largest_magnitude(field_sizes(block_, residual_));
  if (!std::isfinite(size))
    throw ConvergenceError("the residual of the implicit equations is not finite");
  if (jacobian == Jacobian::fresh)
    matrix_.factor();
  return size;
}

void StiffSystem::solve(const Stage &stage, Array &u) {
  Array correction;
  const auto correct = [&] {
    const Array strengths = matrix_.strengths();
    const auto scales = [&] { return field_scales(field_sizes(block_, u), strengths); };
    matrix_.solve(residual_, correction, scales(), system_linear_reduction);
    add(u, -1, correction);
    return relative_update(block_, correction, scales());
  };
  solve_by_newton(
      u, system_newton_rules, Jacobian::fresh,
      [&](Jacobian jacobian, int) { return assemble(stage, u, jacobian); }, correct);
}

} // namespace kinemesh::internal
