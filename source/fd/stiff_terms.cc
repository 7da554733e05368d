#include "stiff_terms.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/tensor.h>

namespace kinemesh::internal {
namespace {

/// S . grad u on the face after node i in direction d.
template <int dim>
double normal_gradient(const Vec<dim> &metric, const double *u, Offset i,
                       const std::array<Offset, max_dimension> &strides, int d) {
  return dot(metric, make_vec<dim>([&](int a) { return face_difference(u, i, strides, d, a); }));
}

/// Replaces each ghost value in a stencil by the odd continuation, 2 u(0) - u(1).
void fold_halo(SparseMatrix &matrix) {
  const Block &support = matrix.support();
  for (const Wall &wall : walls(support.dimension()))
    for (Index step : matrix.steps()) {
      if (step[wall.direction] != wall.outward())
        continue;
      double *const ghost = matrix.diagonal(step);
      step[wall.direction] = 0;
      double *const on_wall = matrix.diagonal(step);
      step[wall.direction] = -wall.outward();
      for_each(support, support.wall_range(wall), [=, inside = matrix.diagonal(step)](Offset k) {
        on_wall[k] += 2 * ghost[k];
        inside[k] -= ghost[k];
        ghost[k] = 0;
      });
    }
}

} // namespace

StiffTerms::StiffTerms(const Scheme::Context &context)
    : block_(context.mesh.block), diffuses_(!context.equation.scalar().diffusivity.is_zero()),
      is_anisotropic_(!context.equation.scalar().anisotropy.empty()),
      constant_diffusivity_(context.equation.scalar().forward_diffusivity().formula.constant()),
      has_source_(!context.equation.scalar().source.is_zero()),
      diffusion_({context.equation.scalar().forward_diffusivity(),
                  context.equation.scalar().forward_diffusivity().slope()},
                 block_.dimension()),
      source_({context.equation.scalar().source, context.equation.scalar().source.slope()},
              block_.dimension()),
      loads_(context.equation.scalar().source, block_), rough_edges_(context.equation),
      walls_(context.equation, block_), metrics_(context.equation, block_) {
  if (!constant_diffusivity_)
    diffusivity_ = block_.make_vector_array();
  if (diffusion_.depends_on(Variable::u))
    lower_slope_ = upper_slope_ = diffusivity_;
  if (has_source_ || !walls_.is_empty())
    own_slope_ = block_.make_array();
  if (has_source_)
    source_values_ = source_slope_ = own_slope_;
  if (diffuses_ && context.equation.scalar().source.formula.depends_on_position())
    gauss_points_.emplace(block_);
  if (!constant_diffusivity_ || gauss_points_)
    scratch_ = block_.make_array();
  if (diffusion_.depends_on(Variable::u) || gauss_points_)
    values_ = slope_values_ = scratch_;
}

void StiffTerms::add_rate(const DualMesh &dual, const Array &masses, double time, Array &u,
                          Array &rate) {
  if (has_source_ && source_freshness_.renew(source_, dual)) {
    evaluate_source(dual, time, u);
    loads_.visit(dual, time, u, [&](Offset i, double load, double slope) {
      source_values_[i] = load / dual.volumes()[i];
      source_slope_[i] = slope / dual.volumes()[i];
    });
  }
  if (!has_source_ && !walls_.is_empty())
    fill(own_slope_, 0);
  if (has_source_)
    for_each(block_, block_.node_range(),
             [volume = dual.volumes().data(), source = source_values_.data(),
              slope = source_slope_.data(), rate = rate.data(), own = own_slope_.data()](Offset i) {
               rate[i] += volume[i] * source[i];
               own[i] = volume[i] * slope[i];
             });
  walls_.add_rate(dual, time, u, rate, own_slope_);
  if (diffuses_) {
    prepare_diffusion(dual, time, u);
    rough_edges_.add_rate(u, rate);
  }
  if (diffuses_ || !own_slope_.empty())
    stiffness_ = largest_of_tiles(
        block_, [&](const Range &tile) { return diffuse(dual, masses, u, tile, rate); });
}

// Diffusion spreads an error in the total of a source over the whole domain. A thin source of both
// signs cancels to high order on a uniform mesh, but not on a graded one, so there it is averaged
// over each control volume by the two-point Gauss rule. Wall nodes keep the value at the node, as
// they are not near the middle of their volumes.
void StiffTerms::evaluate_source(const DualMesh &dual, double time, const Array &u) {
  source_.evaluate(dual.mesh(), block_.node_range(), time, u.data(),
                   std::array{source_values_.data(), source_slope_.data()});
  if (!gauss_points_)
    return;
  with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
    Range inner = block_.node_range();
    for (int d = 0; d < dim; ++d)
      inner = inner.with(d, 1, block_.cells()[d]);
    Mesh &points = *gauss_points_;
    for (int q = 0; q < 1 << dim; ++q) {
      const Vec<dim> local = gauss_point<dim>(q);
      const auto corners = dual.corners<dim>();
      const auto s = block_.strides();
      const Offset to_first = -corner_offset(s, (1 << dim) - 1);
      for_each(block_, inner, [=, x = view<dim>(points.x)](Offset i) {
        x.set(i, cell_point<dim>(corners, s, i + to_first, local));
      });
      source_.evaluate(points, inner, time, u.data(),
                       std::array{values_.data(), slope_values_.data()});
      for_each(block_, inner,
               [=, value = values_.data(), slope = slope_values_.data(),
                mean = source_values_.data(), mean_slope = source_slope_.data(),
                total = scratch_.data(), radius = points.x[0].data(),
                power = static_cast<double>(block_.chart().coordinates)](Offset i) {
                 const double r = radius[i];
                 const double weight = cell_frame<dim>(corners, s, i + to_first, local).jacobian() *
                                       (power > 0 ? r : 1) * (power > 1 ? r : 1);
                 const double before = total[i];
                 total[i] = (q == 0 ? 0 : before) + weight;
                 mean[i] += weight / total[i] * (value[i] - mean[i]);
                 mean_slope[i] += weight / total[i] * (slope[i] - mean_slope[i]);
               });
    }
  });
}

// The mean of D between the two nodes' values, by Simpson's rule. D at the mean value would let the
// flux fall as the jump grows, and a steep D(u) would then have false steady states.
void StiffTerms::evaluate_diffusivity(int d, const DualMesh::Faces &faces, double time,
                                      const Array &u) {
  if (!diffusion_.depends_on(Variable::u))
    return diffusion_.evaluate(faces.centres, faces.inner, time, nullptr,
                               std::array{diffusivity_[d].data(), scratch_.data()});
  for (Array *total : {&diffusivity_[d], &lower_slope_[d], &upper_slope_[d]})
    std::fill(total->begin(), total->end(), 0);
  for (const GaussPoint &q : {GaussPoint{0, 1.0 / 6}, {0.5, 2.0 / 3}, {1, 1.0 / 6}}) {
    for_each(block_, faces.inner,
             [q, s = block_.stride(d), u = u.data(), between = scratch_.data()](Offset i) {
               between[i] = u[i] + q.position * (u[i + s] - u[i]);
             });
    diffusion_.evaluate(faces.centres, faces.inner, time, scratch_.data(),
                        std::array{values_.data(), slope_values_.data()});
    for_each(block_, faces.inner,
             [q, value = values_.data(), slope = slope_values_.data(),
              mean = diffusivity_[d].data(), lower = lower_slope_[d].data(),
              upper = upper_slope_[d].data()](Offset i) {
               mean[i] += q.weight * value[i];
               lower[i] += q.weight * (1 - q.position) * slope[i];
               upper[i] += q.weight * q.position * slope[i];
             });
  }
}

void StiffTerms::prepare_diffusion(const DualMesh &dual, double time, Array &u) {
  fill_halo(block_, Continuation::odd, u);
  const bool has_new_metrics = metrics_.renew(dual, time, u);
  if (constant_diffusivity_ || !(diffusion_freshness_.renew(diffusion_, dual) || has_new_metrics))
    return;
  for (int d = 0; d < block_.dimension(); ++d)
    evaluate_diffusivity(d, dual.faces(d), time, u);
  rough_edges_.find(dual, metrics_, time, u, diffusivity_, lower_slope_, upper_slope_);
}

// Euler's method needs dt |lambda| <= 2. Diffusion has |lambda| up to twice its diagonal entry.
double StiffTerms::diffuse(const DualMesh &dual, const Array &masses, const Array &u,
                           const Range &tile, Array &rate) const {
  thread_local struct {
    Array diagonal, diffusivity, flux, conductance;
    VectorArray metric;
  } room;
  const TileOutput diagonal = lay_out(tile, room.diagonal);
  const TileInput own =
      own_slope_.empty() ? uniform_on(tile, 0, room.flux) : tile_view(block_, own_slope_);
  for_each_place(block_, tile, [=](const Place &p) { diagonal[p] = 0.5 * std::abs(own[p]); });

  for_each_direction(block_.dimension(), [&]<int dim, int d>(Constant<dim>, Constant<d>) {
    if (!diffuses_)
      return;
    const Range faces = faces_around(tile, d);
    const Range inner = faces.within(dual.faces(d).inner);
    const TileOutput flux = lay_out(faces, room.flux);
    const TileOutput conductance = lay_out(faces, room.conductance);
    const TileInput diffusivity = constant_diffusivity_
                                      ? uniform_on(inner, *constant_diffusivity_, room.diffusivity)
                                      : tile_view(block_, diffusivity_[d]);
    for_each_place(block_, inner,
                   [=, metrics = metrics_.on(dual, d, inner, room.metric), u = u.data(),
                    strides = block_.strides()](const Place &p) {
                     const Vec<dim> metric = diffusivity[p] * metrics.at<dim>(p);
                     flux[p] = normal_gradient(metric, u, p.offset, strides, d);
                     conductance[p] = metric[d];
                   });
    for (const Side side : sides)
      for_each_place(block_, on_wall(block_, faces, {d, side}),
                     [=](const Place &p) { flux[p] = conductance[p] = 0; });
    for_each_place(block_, tile,
                   [=, flux_before = flux.shifted(d, -1), before = conductance.shifted(d, -1),
                    rate = rate.data()](const Place &p) {
                     rate[p.offset] += flux[p] - flux_before[p];
                     diagonal[p] += conductance[p] + before[p];
                   });
  });
  return largest_ratio(block_, tile, diagonal, masses);
}

double StiffTerms::stiffness(const Array &masses) const {
  const double of_rough_edges =
      rough_edges_.may_exist() ? rough_edges_.stiffness(block_, masses) : 0;
  return of_rough_edges + (block_.is_part() ? ranks::maximum(stiffness_) : stiffness_);
}

template <int dim, int d>
void StiffTerms::linearise_faces(const VectorArray &metrics, int sense, const Array &u,
                                 SparseMatrix &matrix) const {
  // The entries for a row's own node and for the one beyond the face, and for their neighbours.
  const auto pair_of_diagonals = [&](int a, int along) {
    Index step{};
    step[a] = along;
    double *const own = matrix.diagonal(step);
    step[d] = sense;
    return std::array{own, matrix.diagonal(step)};
  };
  std::array<std::array<double *, 2>, dim> ahead{};
  std::array<std::array<double *, 2>, dim> back{};
  for (int a = 0; a < dim; ++a) {
    ahead[a] = pair_of_diagonals(a, a == d ? 0 : 1);
    back[a] = pair_of_diagonals(a, a == d ? 0 : -1);
  }
  const int first = sense > 0 ? 0 : 1;
  const Range rows = block_.node_range().with(d, first, first + block_.cells()[d]);
  const Offset to_face = -first * block_.stride(d);
  const auto metric = view<dim>(metrics);
  if (diffusion_.depends_on(Variable::u))
    for_each(
        block_, matrix.support(), rows,
        [=, strides = block_.strides(), u = u.data(),
         own_slope = (sense > 0 ? lower_slope_ : upper_slope_)[d].data(),
         other_slope = (sense > 0 ? upper_slope_ : lower_slope_)[d].data()](Offset i, Offset k) {
          const double gradient =
              sense * normal_gradient(metric[i + to_face], u, i + to_face, strides, d);
          ahead[d][0][k] -= own_slope[i + to_face] * gradient;
          ahead[d][1][k] -= other_slope[i + to_face] * gradient;
        });
  for_each(block_, matrix.support(), rows,
           [=, diffusivity = diffusivity_[d].data()](Offset i, Offset k) {
             const Offset face = i + to_face;
             const Vec<dim> conductance = diffusivity[face] * metric[face];
             ahead[d][0][k] += conductance[d];
             ahead[d][1][k] -= conductance[d];
             unrolled<2 * dim>([&](auto n) {
               if constexpr (n / 2 != d) {
                 ahead[n / 2][n % 2][k] -= 0.25 * sense * conductance[n / 2];
                 back[n / 2][n % 2][k] += 0.25 * sense * conductance[n / 2];
               }
             });
           });
}

// The differences along a face reach into the halo, and fold_halo() takes them back.
void StiffTerms::linearise(const DualMesh &dual, const Array &u, SparseMatrix &matrix) {
  KINEMESH_ASSERT(dual.keeps_faces());
  if (!own_slope_.empty())
    for_each(block_, matrix.support(), block_.node_range(),
             [own = own_slope_.data(), entry = matrix.diagonal({})](Offset i, Offset k) {
               entry[k] -= own[i];
             });
  if (!diffuses_)
    return;
  for (int d = 0; d < block_.dimension() && constant_diffusivity_; ++d)
    diffusivity_[d].resize(block_.size(), *constant_diffusivity_);
  for_each_direction(block_.dimension(), [&]<int dim, int d>(Constant<dim>, Constant<d>) {
    for (const int sense : {1, -1})
      linearise_faces<dim, d>(metrics_.of(dual, d), sense, u, matrix);
  });
  fold_halo(matrix);
  rough_edges_.linearise(block_, matrix);
  walls_.linearise(matrix);
}

} // namespace kinemesh::internal
