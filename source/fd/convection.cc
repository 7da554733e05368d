#include "convection.h"

#include <kinemesh/grid/tensor.h>

namespace kinemesh::internal {

Convection::Convection(const Scheme::Context &context, Upwinding upwinding)
    : block_(context.block), upwinding_(upwinding), ghosts_(context.problem, block_),
      velocity_(context.problem.velocity, block_.dimension()), flow_(block_.make_vector_array()),
      values_(flow_), lower_{flow_[0], flow_[0], flow_[0]}, upper_(lower_), face_flux_(flow_[0]),
      face_speed_(flow_[0]), crossing_(flow_[0]) {
  if (all_zero(context.problem.flux))
    return;
  std::vector<Coefficient> coefficients = context.problem.flux;
  for (const Coefficient &component : context.problem.flux)
    coefficients.push_back(component.slope());
  flux_.emplace(coefficients, block_.dimension());
  slopes_ = flow_;
}

void Convection::measure_flow(const DualMesh &dual, double time) {
  for (int d = 0; d < block_.dimension(); ++d) {
    const DualMesh::Faces &faces = dual.faces(d);
    velocity_.evaluate(faces.centres, faces.all, time, nullptr, pointers(values_));
    with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
      for_each(block_, faces.all,
               [b = view<dim>(values_), area = view<dim>(faces.area),
                flow = flow_[d].data()](Offset i) { flow[i] = dot(b[i], area[i]); });
    });
  }
}

void Convection::reconstruct(int d, const DualMesh::Faces &faces, const Array &u) {
  const Offset s = block_.stride(d);
  const Offset last = block_.cells()[d] * s;
  const double *const v = u.data();
  double *const lower = lower_.u.data();
  double *const upper = upper_.u.data();
  with_upwinding(upwinding_, block_, u, [&](const auto &rule) {
    for_each(block_, faces.inner, [=](Offset i) {
      lower[i] = rule({v[i - 2 * s], v[i - s], v[i], v[i + s], v[i + 2 * s]});
      upper[i] = rule({v[i + 3 * s], v[i + 2 * s], v[i + s], v[i], v[i - s]});
    });
  });
  for_each(block_, faces.all.with(d, 0, 1), [=](Offset i) {
    lower[i - s] = upper[i - s] = v[i];
    lower[i + last] = upper[i + last] = v[i + last];
  });
}

void Convection::evaluate_flux(int d, const DualMesh::Faces &faces, double time, Trace &trace) {
  double *const flux = trace.flux.data();
  double *const speed = trace.speed.data();
  for_each(
      block_, faces.all,
      [=, flow = flow_[d].data(), sweep = faces.sweep_rate.data(), u = trace.u.data()](Offset i) {
        speed[i] = flow[i] - sweep[i];
        flux[i] = speed[i] * u[i];
      });
  if (!flux_)
    return;
  with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
    std::array<double *, std::size_t{2} * dim> results{};
    for (int a = 0; a < dim; ++a) {
      results[a] = values_[a].data();
      results[dim + a] = slopes_[a].data();
    }
    flux_->evaluate(faces.centres, faces.all, time, trace.u.data(), results);
    for_each(block_, faces.all,
             [=, f = view<dim>(values_), slope = view<dim>(slopes_),
              area = view<dim>(faces.area)](Offset i) {
               flux[i] += dot(f[i], area[i]);
               speed[i] += dot(slope[i], area[i]);
             });
  });
}

double Convection::add_rate(const DualMesh &dual, double time, Array &u, Array &rate,
                            SparseMatrix *matrix) {
  ghosts_.fill(dual.mesh(), time, u);
  if (velocity_freshness_.renew(velocity_, dual))
    measure_flow(dual, time);
  std::fill(crossing_.begin(), crossing_.end(), 0);
  double *const flux = face_flux_.data();
  double *const speed = face_speed_.data();

  for (int d = 0; d < block_.dimension(); ++d) {
    const DualMesh::Faces &faces = dual.faces(d);
    reconstruct(d, faces, u);
    evaluate_flux(d, faces, time, lower_);
    evaluate_flux(d, faces, time, upper_);

    // The speed of the jump counts too: for a flux that is not convex, both sides may be slower. A
    // jump within rounding errors has no speed, and is as good as none on a wall.
    for_each(
        block_, faces.all,
        [=, u_l = lower_.u.data(), u_r = upper_.u.data(), h_l = lower_.flux.data(),
         h_r = upper_.flux.data(), a_l = lower_.speed.data(), a_r = upper_.speed.data()](Offset i) {
          constexpr double resolvable = 1e-8;
          const double jump = u_r[i] - u_l[i];
          const double shock = std::abs((h_r[i] - h_l[i]) / jump);
          speed[i] = greater(greater(std::abs(a_l[i]), std::abs(a_r[i])),
                             std::abs(jump) > resolvable * std::abs(u_l[i]) + 1e-150 ? shock : 0);
          flux[i] = 0.5 * (h_l[i] + h_r[i] - speed[i] * jump);
        });
    if (matrix != nullptr)
      linearise(d, faces, *matrix);

    // A wall face does not count towards the speed, as its node has only half a control volume.
    const Offset s = block_.stride(d);
    for_each(block_, faces.all.with(d, 0, 1),
             [=, last = block_.cells()[d] * s](Offset i) { speed[i - s] = speed[i + last] = 0; });
    for_each(block_, block_.node_range(),
             [=, u = u.data(), flow = flow_[d].data(), rate = rate.data(),
              crossing = crossing_.data()](Offset i) {
               rate[i] += u[i] * (flow[i] - flow[i - s]) - (flux[i] - flux[i - s]);
               crossing[i] += 0.5 * (speed[i] + speed[i - s]);
             });
  }
  return maximum(block_, block_.node_range(),
                 [crossing = crossing_.data(), volume = dual.volumes().data()](Offset i) {
                   return crossing[i] / volume[i];
                 });
}

void Convection::linearise(int d, const DualMesh::Faces &faces, SparseMatrix &matrix) const {
  const int last = block_.cells()[d];
  for_each_index(faces.all, [&](const Index &face) {
    const Offset i = block_.offset(face);
    Index below = face;
    Index above = face;
    below[d] = std::max(face[d], 0);
    above[d] = std::min(face[d] + 1, last);
    const auto add = [&](const Index &node, double sign) {
      const SparseMatrix::Row row = matrix.row(node);
      row[below] += sign * 0.5 * (lower_.speed[i] + face_speed_[i]);
      row[above] += sign * 0.5 * (upper_.speed[i] - face_speed_[i]);
      row[node] -= sign * flow_[d][i];
    };
    if (face[d] >= 0)
      add(below, 1);
    if (face[d] < last)
      add(above, -1);
  });
}

} // namespace kinemesh::internal
