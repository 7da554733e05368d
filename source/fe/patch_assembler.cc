#include "patch_assembler.h"

#include "integrands.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/exchange.h>

namespace kinemesh::internal {
namespace {

/// In the order of the members of PointCoefficients, and then A by rows.
std::vector<Coefficient> point_coefficients(const Component &u) {
  std::vector<Coefficient> all = u.velocity;
  all.insert(all.end(), u.flux.begin(), u.flux.end());
  for (const Coefficient &component : u.flux)
    all.push_back(component.slope());
  const Coefficient diffusivity = u.forward_diffusivity();
  all.insert(all.end(), {diffusivity, diffusivity.slope(), u.source, u.source.slope()});
  all.insert(all.end(), u.anisotropy.begin(), u.anisotropy.end());
  return all;
}

/// Consecutive parts of one array, as a kernel sees them.
struct PartsView {
  double *first;
  Offset length;

  double &operator()(int part, Offset i) const { return first[part * length + i]; }

  template <int dim>
  Vec<dim> vec(int part, Offset i) const {
    return make_vec<dim>([&](int d) { return (*this)(part + d, i); });
  }
  template <int dim>
  void set(int part, Offset i, const Vec<dim> &v) const {
    unrolled<dim>([&](int d) { (*this)(part + d, i) = v[d]; });
  }
};

/// A batch is too short for the processor to learn that these arrays are read in order.
void prefetch(const QuadratureGeometry &geometry, int dimension, Offset first, Offset count) {
  constexpr Offset per_line = 8;
  for (int d = 0; d < dimension; ++d)
    for (int a = 0; a <= dimension; ++a)
      for (Offset i = first; i < first + count; i += per_line)
        __builtin_prefetch(&(a < dimension ? geometry.tangent[a] : geometry.x)[d][i], 0, 2);
}

/// One batch of a geometry, as a kernel sees it.
template <int dim>
struct GeometryView {
  GeometryView(const QuadratureGeometry &geometry, Offset first)
      : x(view<dim>(geometry.x)), first(first) {
    for (int a = 0; a < dim; ++a)
      tangents[a] = view<dim>(geometry.tangent[a]);
  }

  Vec<dim> position(Offset i) const { return x[first + i]; }
  Frame<dim> frame(Offset i) const {
    return make_frame<dim>([&](int a) { return tangents[a][first + i]; });
  }

  VecView<dim> x;
  std::array<VecView<dim>, dim> tangents{};
  Offset first;
};

template <int dim>
Frame<dim> blend(const Frame<dim> &start, const Frame<dim> &end, double fraction) {
  return make_frame<dim>(
      [&](int a) { return start.tangent[a] + fraction * (end.tangent[a] - start.tangent[a]); });
}

/// The mean of J x_t . grad xi over the step. The normals have degree dim - 1 in time, so the
/// midpoint rule is exact up to 2D and Simpson's in 3D.
template <int dim>
Vec<dim> mean_mesh_flux(const Frame<dim> &start, const Frame<dim> &end, const Vec<dim> &velocity) {
  const Vec<dim> middle = blend(start, end, 0.5).contravariant(velocity);
  if constexpr (dim < 3)
    return middle;
  else
    return (1.0 / 6) * (start.contravariant(velocity) + 4 * middle + end.contravariant(velocity));
}

} // namespace

PatchAssembler::PatchAssembler(const Equation &equation, const BoundaryCondition *condition,
                               const Patch &patch, const Block &support, int degree)
    : patch_(patch), wall_(condition != nullptr ? std::optional(condition->wall) : std::nullopt),
      support_(support), degree_(degree), upwinding_(upwinding_for(equation)),
      misses_metric_identity_(!wall_ && equation.dimension == 3 && degree == 1 &&
                              !all_zero(equation.scalar().flux)),
      has_tensor_(!equation.scalar().anisotropy.empty()),
      points_(patch.element.point_count() * batch_size),
      operators_(patch.element, equation.dimension),
      subcell_(equation, wall_ ? condition->data : equation.scalar().source, degree,
               patch.element.points),
      stabilisation_(equation.dimension + 1, wall_ ? 1 : patch.batch_count() * points_),
      nodal_(patch.element.shape_count, batch_size), positions_(max_dimension, points_),
      solution_(1 + equation.dimension, points_),
      coefficients_(3 * equation.dimension + 4 +
                        static_cast<int>(equation.scalar().anisotropy.size()),
                    points_),
      in_time_(3, points_), roughness_(1, points_), jet_(solution_), jet_by_u_(solution_),
      jet_by_slope_(equation.dimension * (1 + equation.dimension), points_),
      divergence_(1, points_), excess_(1, points_),
      metric_(equation.dimension * equation.dimension, points_),
      shape_jets_(patch.element.shape_count, (1 + equation.dimension) * points_),
      element_matrix_(patch.element.shape_count, patch.element.shape_count * batch_size) {
  for_each_index(Block(equation.dimension, {degree, degree, degree}).node_range(),
                 [&](const Index &node) { shapes_.push_back(node); });
  for (int shape = 0; shape < std::ssize(shapes_); ++shape)
    for (Offset i = 0; i < shape_jets_.length; ++i)
      shape_jets_[shape][i] = operators_.evaluate(static_cast<int>(i / batch_size), shape);
  for (const Index &cell : patch.cells)
    firsts_.push_back(support.offset(scaled(cell, degree)));
  firsts_.resize(patch.batch_count() * batch_size, firsts_.back());

  std::vector<Coefficient> varying;
  const std::vector<Coefficient> all =
      point_coefficients(wall_ ? equation.scalar().on_wall(*condition) : equation.scalar());
  for (int k = 0; k < std::ssize(all); ++k)
    if (const std::optional<double> value = all[k].formula.constant();
        value && std::isfinite(*value)) {
      std::fill_n(coefficients_[k], points_, *value);
    } else {
      varying.push_back(all[k]);
      varying_.push_back(coefficients_[k]);
    }
  if (!varying.empty())
    evaluator_.emplace(varying, equation.dimension);
}

Offset PatchAssembler::cells_in(Offset batch) const {
  return std::min(batch_size, std::ssize(patch_.cells) - batch * batch_size);
}

bool PatchAssembler::is_row(Offset batch) const {
  const Offset first = batch * batch_size;
  const Offset last = first + cells_in(batch) - 1;
  return firsts_[last] - firsts_[first] == last - first;
}

void PatchAssembler::gather(Offset batch, const Array &u) {
  const Offset *const firsts = &firsts_[batch * batch_size];
  const bool is_full_row = cells_in(batch) == batch_size && is_row(batch);
  for (int shape = 0; shape < std::ssize(shapes_); ++shape) {
    const double *const from = &u[support_.offset(shapes_[shape])];
    double *const to = nodal_[shape];
    if (is_full_row)
      std::copy_n(from + firsts[0], batch_size, to);
    else
      for (Offset lane = 0; lane < batch_size; ++lane)
        to[lane] = from[firsts[lane]];
  }
}

/// Adds each lane to `target` at its cell's first node. Mostly those follow each other.
void PatchAssembler::scatter(Offset batch, const double *lanes, double *target) const {
  const Offset *const firsts = &firsts_[batch * batch_size];
  const Offset count = cells_in(batch);
  if (is_row(batch))
    return simd_for(0, count,
                    [lanes, to = target + firsts[0]](Offset lane) { to[lane] += lanes[lane]; });
  for (Offset lane = 0; lane < count; ++lane)
    target[firsts[lane]] += lanes[lane];
}

void PatchAssembler::evaluate_coefficients(const PatchMotion &motion, const Stage &stage,
                                           Offset batch) {
  if (!evaluator_)
    return;
  Arguments arguments{.t = stage.time, .u = solution_[0]};
  for (int d = 0; d < support_.dimension(); ++d) {
    simd_for(0, points_,
             [fraction = stage.fraction, x = positions_[d],
              from = &motion.start.x[d][batch * points_], to = &motion.end.x[d][batch * points_]](
                 Offset i) { x[i] = from[i] + fraction * (to[i] - from[i]); });
    arguments.x[d] = positions_[d];
  }
  evaluator_->evaluate(arguments, points_, varying_);
}

void PatchAssembler::leave_out(Offset batch, std::span<const double> shares, bool with_matrix) {
  const int count = static_cast<int>(shapes_.size());
  for (Offset lane = 0; lane < cells_in(batch) && !shares.empty(); ++lane) {
    const double kept = 1 - shares[batch * batch_size + lane];
    for (int row = 0; row < count && kept < 1; ++row) {
      nodal_[row][lane] *= kept;
      for (int column = 0; column < count && with_matrix; ++column)
        element_matrix_[column][row * batch_size + lane] *= kept;
    }
  }
}

template <int dim>
void PatchAssembler::differentiate_in_time(const PatchMotion &motion, const Stage &stage,
                                           Offset batch) {
  std::fill_n(in_time_[0], 2 * points_, 0);
  for (const Change &change : motion.changes) {
    gather(batch, change.sum);
    operators_.interpolate.multiply(nodal_[0], in_time_[2]);
    simd_for(0, points_,
             [weight = change.weight, fraction = change.fraction,
              bend = stage.has_exact_motion() ? 1.0 : 0.0,
              start = GeometryView<dim>(motion.start, batch * points_),
              end = GeometryView<dim>(motion.end, batch * points_),
              out = PartsView{in_time_[0], points_}](Offset i) {
               const double before = start.frame(i).jacobian();
               const double linear = before + fraction * (end.frame(i).jacobian() - before);
               const double jacobian =
                   linear +
                   bend * (blend(start.frame(i), end.frame(i), fraction).jacobian() - linear);
               out(0, i) += jacobian * out(2, i);
               out(1, i) += jacobian * weight;
             });
  }
}

template <int dim>
void PatchAssembler::evaluate_integrands(const PatchMotion &motion, const Stage &stage,
                                         Offset batch, bool stabilise_anew) {
  if constexpr (dim > 1)
    if (has_tensor_)
      return evaluate_integrands<dim>(
          motion, stage, batch, stabilise_anew,
          [entries = PartsView{coefficients_[3 * dim + 4], points_}](Offset i) {
            Anisotropy<dim> tensor{};
            unrolled<dim>([&](int row) { tensor.rows[row] = entries.vec<dim>(row * dim, i); });
            return tensor;
          });
  evaluate_integrands<dim>(motion, stage, batch, stabilise_anew, [](Offset) { return Isotropy(); });
}

template <int dim, typename TensorAt>
void PatchAssembler::evaluate_integrands(const PatchMotion &motion, const Stage &stage,
                                         Offset batch, bool stabilise_anew,
                                         const TensorAt &tensor_at) {
  const auto state_at =
      [start = GeometryView<dim>(motion.start, batch * points_),
       end = GeometryView<dim>(motion.end, batch * points_), per_time = motion.inverse_step,
       fraction = stage.fraction, bend = stage.has_exact_motion() ? 1.0 : 0.0,
       u = PartsView{solution_[0], points_}, in_time = PartsView{in_time_[0], points_}](Offset i) {
        const Vec<dim> velocity = per_time * (end.position(i) - start.position(i));
        // A copy of the frame would keep the loop from being vectorised.
        const auto frame = [&] { return blend(start.frame(i), end.frame(i), fraction); };
        const Vec<dim> mean = mean_mesh_flux(start.frame(i), end.frame(i), velocity);
        return PointState<dim>{frame(), mean + bend * (frame().contravariant(velocity) - mean),
                               u.vec<dim>(1, i), in_time(0, i), in_time(1, i)};
      };
  const auto coefficients_at = [c = PartsView{coefficients_[0], points_}](Offset i) {
    return PointCoefficients<dim>{c.vec<dim>(0, i), c.vec<dim>(dim, i), c.vec<dim>(2 * dim, i),
                                  c(3 * dim, i),    c(3 * dim + 1, i),  c(3 * dim + 2, i),
                                  c(3 * dim + 3, i)};
  };
  const auto store = [jet = PartsView{jet_[0], points_}, by_u = PartsView{jet_by_u_[0], points_},
                      by_slope = PartsView{jet_by_slope_[0], points_}](Offset i,
                                                                       const Integrand<dim> &term) {
    jet(0, i) = term.r;
    jet.set(1, i, term.s);
    by_u(0, i) = term.r_by_u;
    by_u.set(1, i, term.s_by_u);
    unrolled<dim>([&](int a) {
      by_slope(a * (1 + dim), i) = term.r_by_slope[a];
      by_slope.set(a * (1 + dim) + 1, i, term.s_by_slope[a]);
    });
  };

  if (wall_) {
    const auto outward =
        make_vec<dim>([&](int a) { return a == wall_->direction ? wall_->outward() : 0; });
    return simd_for(0, points_, [=, degree = degree_](Offset i) {
      store(i, wall_integrand(state_at(i), coefficients_at(i), tensor_at(i), outward, degree));
    });
  }
  const PartsView kept{stabilisation_[0] + batch * points_, stabilisation_.length};
  if (stabilise_anew)
    return simd_for(
        0, points_,
        [=, degree = degree_, upwinding = upwinding_, roughness = roughness_[0]](Offset i) {
          const PointState<dim> state = state_at(i);
          const PointCoefficients<dim> coefficients = coefficients_at(i);
          const auto chosen =
              stabilise(state, coefficients, tensor_at(i), degree, upwinding, roughness[i]);
          kept.set(0, i, chosen.upwind);
          kept(dim, i) = chosen.viscosity;
          store(i, cell_integrand(state, coefficients, tensor_at(i), chosen.viscosity));
        });
  simd_for(0, points_, [=](Offset i) {
    store(i, cell_integrand(state_at(i), coefficients_at(i), tensor_at(i), kept(dim, i)));
  });
}

/// The normals of a trilinear cell are quadratic, so those interpolated from two Gauss points are
/// not free of divergence, and a constant flux would have a residual. This takes that error out
/// again.
template <int dim>
void PatchAssembler::restore_metric_identity(const PatchMotion &motion, const Stage &stage,
                                             Offset batch) {
  const PartsView normals{metric_[0], points_};
  simd_for(0, points_,
           [=, fraction = stage.fraction, start = GeometryView<dim>(motion.start, batch * points_),
            end = GeometryView<dim>(motion.end, batch * points_)](Offset i) {
             const Frame<dim> frame = blend(start.frame(i), end.frame(i), fraction);
             unrolled<dim * dim>([&](int k) { normals(k, i) = frame.normal(k % dim)[k / dim]; });
           });
  for (int d = 0; d < dim; ++d) {
    operators_.divergence.multiply(metric_[d * dim], divergence_[0]);
    simd_for(0, points_,
             [excess = excess_[0], flux = coefficients_[dim + d],
              defect = divergence_[0]](Offset i) { excess[i] += flux[i] * defect[i]; });
  }
}

/// Tests jet_ with the shape functions. The strong residual in the upwind term takes div s from the
/// interpolant of s, which needs no second derivatives of u, of the mapping or of the formulas.
template <int dim>
void PatchAssembler::integrate(Offset batch, double *result) {
  if (!wall_) {
    operators_.divergence.multiply(jet_[1], divergence_[0]);
    simd_for(
        0, points_,
        [jet = PartsView{jet_[0], points_}, divergence = divergence_[0], excess = excess_[0],
         kept = PartsView{stabilisation_[0] + batch * points_, stabilisation_.length}](Offset i) {
          jet.set(1, i,
                  jet.vec<dim>(1, i) +
                      (jet(0, i) - divergence[i] - excess[i]) * kept.vec<dim>(0, i));
          excess[i] = 0;
        });
  }
  operators_.integrate.multiply(jet_[0], result);
}

/// A column of the element matrix is the integral of the jet's derivative along a shape function.
template <int dim>
void PatchAssembler::linearise(Offset batch) {
  for (int column = 0; column < std::ssize(shapes_); ++column) {
    simd_for(0, points_,
             [shape = PartsView{shape_jets_[column], points_}, jet = PartsView{jet_[0], points_},
              by_u = PartsView{jet_by_u_[0], points_},
              by_slope = PartsView{jet_by_slope_[0], points_}](Offset i) {
               unrolled<1 + dim>([&](int part) {
                 double value = by_u(part, i) * shape(0, i);
                 unrolled<dim>(
                     [&](int a) { value += by_slope(a * (1 + dim) + part, i) * shape(1 + a, i); });
                 jet(part, i) = value;
               });
             });
    integrate<dim>(batch, element_matrix_[column]);
  }
}

void PatchAssembler::scatter_matrix(Offset batch, SparseMatrix &matrix) {
  const int count = static_cast<int>(shapes_.size());
  for (int row = 0; row < count; ++row) {
    const Index &own = shapes_[row];
    if (matrix.is_stencil()) {
      const SparseMatrix::Row in_first_cell = matrix.row(own);
      for (int column = 0; column < count; ++column)
        scatter(batch, &element_matrix_[column][row * batch_size], &in_first_cell[shapes_[column]]);
      continue;
    }
    for (Offset lane = 0; lane < cells_in(batch); ++lane) {
      const Index first = scaled(patch_.cells[batch * batch_size + lane], degree_);
      SparseMatrix::Row target =
          matrix.row({first[0] + own[0], first[1] + own[1], first[2] + own[2]});
      target.places.origin = target.places.of(first);
      for (int column = 0; column < count; ++column)
        target[shapes_[column]] += element_matrix_[column][row * batch_size + lane];
    }
  }
}

void PatchAssembler::assemble(const PatchMotion &motion, const Stage &stage, const Array &u,
                              const CellFactors &factors, const Assembly &assembly) {
  const std::span<const double> roughness = factors.roughness;
  const bool stabilise_anew = assembly.iteration == 0 && stage.may_stabilise(!roughness.empty());
  for (Offset batch = 0; batch < patch_.batch_count(); ++batch) {
    if (batch + 1 < patch_.batch_count())
      for (const QuadratureGeometry *geometry : {&motion.start, &motion.end})
        prefetch(*geometry, support_.dimension(), (batch + 1) * points_, points_);
    gather(batch, u);
    operators_.evaluate.multiply(nodal_[0], solution_[0]);
    evaluate_coefficients(motion, stage, batch);
    replace_rough_data(batch, stage.time, factors.left_out);
    for (Offset i = 0; i < points_ && !roughness.empty(); ++i)
      roughness_[0][i] =
          roughness[batch * batch_size + std::min(i % batch_size, cells_in(batch) - 1)];

    with_dimension(support_.dimension(), [&]<int dim>(Constant<dim>) {
      if (!wall_)
        differentiate_in_time<dim>(motion, stage, batch);
      evaluate_integrands<dim>(motion, stage, batch, stabilise_anew);
      if (misses_metric_identity_)
        restore_metric_identity<dim>(motion, stage, batch);
      integrate<dim>(batch, nodal_[0]);
      if (assembly.jacobian != nullptr)
        linearise<dim>(batch);
    });

    leave_out(batch, factors.left_out, assembly.jacobian != nullptr);
    for (int shape = 0; shape < std::ssize(shapes_); ++shape)
      scatter(batch, nodal_[shape], &assembly.residual[support_.offset(shapes_[shape])]);
    if (assembly.jacobian != nullptr)
      scatter_matrix(batch, *assembly.jacobian);
  }
}

// Jacobi's formula: J changes by each normal times the change of its tangent.
void PatchAssembler::lump(const PatchMotion &motion, Lumped what, double fraction, Array &result) {
  std::ranges::fill(result, 0);
  std::fill_n(jet_[1], support_.dimension() * points_, 0);
  for (Offset batch = 0; batch < patch_.batch_count(); ++batch) {
    with_dimension(support_.dimension(), [&]<int dim>(Constant<dim>) {
      simd_for(0, points_,
               [fraction, of_volume = what == Lumped::volume ? 1.0 : 0.0, r = jet_[0],
                start = GeometryView<dim>(motion.start, batch * points_),
                end = GeometryView<dim>(motion.end, batch * points_)](Offset i) {
                 const Frame<dim> frame = blend(start.frame(i), end.frame(i), fraction);
                 double growth = 0;
                 unrolled<dim>([&](int a) {
                   growth +=
                       dot(frame.normal(a), end.frame(i).tangent[a] - start.frame(i).tangent[a]);
                 });
                 r[i] = of_volume * frame.jacobian() + (1 - of_volume) * growth;
               });
    });
    operators_.integrate.multiply(jet_[0], nodal_[0]);
    for (int shape = 0; shape < std::ssize(shapes_); ++shape)
      scatter(batch, nodal_[shape], &result[support_.offset(shapes_[shape])]);
  }
}

void PatchAssembler::upwind(Offset cell, std::span<Point> result) {
  for (Offset q = 0; q < std::ssize(result); ++q)
    for (int a = 0; a < support_.dimension(); ++a)
      result[q][a] =
          stabilisation_[a][cell / batch_size * points_ + q * batch_size + cell % batch_size];
}

double PatchAssembler::integral(const QuadratureGeometry &geometry, const Array &u) {
  const Range owned = support_.owned(support_.node_range());
  double total = 0;
  for (Offset batch = 0; batch < patch_.batch_count(); ++batch) {
    gather(batch, u);
    operators_.interpolate.multiply(nodal_[0], solution_[0]);
    with_dimension(support_.dimension(), [&]<int dim>(Constant<dim>) {
      const GeometryView<dim> cells(geometry, batch * points_);
      double partial = 0;
      for (Offset lane = 0; lane < cells_in(batch); ++lane)
        if (owned.contains(scaled(patch_.cells[batch * batch_size + lane], degree_)))
          for (Offset i = lane; i < points_; i += batch_size)
            partial += patch_.element.weights[i / batch_size] * cells.frame(i).jacobian() *
                       solution_[0][i];
      total += partial;
    });
  }
  return support_.is_part() ? ranks::sum(total) : total;
}

} // namespace kinemesh::internal
