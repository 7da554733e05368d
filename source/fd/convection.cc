#include "convection.h"

#include "options.h"

#include <kinemesh/grid/tensor.h>
#include <kinemesh/scheme/stabilisation.h>

namespace kinemesh::internal {

/// The state on one side of some faces of a row. It is short enough to stay in the fastest cache.
struct Convection::Trace {
  static constexpr Offset most_faces = 256;
  using Values = std::array<double, most_faces>;

  alignas(64) Values u;
  Values flux;  ///< H
  Values speed; ///< dH/du
};

Convection::Convection(const Scheme::Context &context, Upwinding upwinding)
    : block_(context.mesh.block), upwinding_(upwinding), ghosts_(context.equation, block_),
      closed_(context.equation, block_),
      no_sweep_(context.equation.features.has(Feature::capacity) ? block_.size() : 0),
      velocity_(context.equation.scalar().velocity, block_.dimension()),
      carries_(!all_zero(context.equation.scalar().velocity)),
      is_steady_(context.equation.is_steady()), flow_(block_.make_vector_array()),
      face_flux_(flow_[0]), face_speed_(flow_[0]), crossing_(flow_[0]) {
  if (all_zero(context.equation.scalar().flux))
    return;
  std::vector<Coefficient> coefficients = context.equation.scalar().flux;
  for (const Coefficient &component : context.equation.scalar().flux)
    coefficients.push_back(component.slope());
  flux_.emplace(coefficients, block_.dimension());
  if (is_limited_upwinding(context) && WaveSpeeds::are_needed(context.equation.scalar()))
    waves_.emplace(context.equation);
}

void Convection::measure_flow(const DualMesh &dual, double time) {
  flow_version_ = dual.version();
  for (int d = 0; d < block_.dimension(); ++d) {
    const DualMesh::Faces &faces = dual.faces(d);
    // These three arrays are free until the fluxes are found.
    const std::array components = {face_flux_.data(), face_speed_.data(), crossing_.data()};
    velocity_.evaluate(faces.centres, faces.all, time, nullptr, components);
    with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
      for_each(block_, faces.all,
               [components, area = view<dim>(faces.area), flow = flow_[d].data()](Offset i) {
                 flow[i] = dot(make_vec<dim>([&](int a) { return components[a][i]; }), area[i]);
               });
    });
  }
}

template <int dim>
void Convection::evaluate_flux(int d, const DualMesh::Faces &faces, double time, Offset first,
                               Offset count, Trace &trace) const {
  const auto carried = [flow = &flow_[d][first], sweep = &sweep_of(faces)[first]](Offset k) {
    return flow[k] - sweep[k];
  };
  if (!flux_)
    return simd_for(0, count, [carried, t = &trace](Offset k) {
      t->speed[k] = carried(k);
      t->flux[k] = carried(k) * t->u[k];
    });
  alignas(64) std::array<Trace::Values, std::size_t{2} * dim> values;
  std::array<double *, std::size_t{2} * dim> results{};
  std::ranges::transform(values, results.begin(), [](Trace::Values &list) { return list.data(); });
  flux_->evaluate(arguments_at(faces.centres.x, first, time, trace.u.data()), count, results);
  simd_for(0, count, [carried, first, results, area = view<dim>(faces.area), t = &trace](Offset k) {
    const auto through = [&](int begin) {
      return dot(make_vec<dim>([&](int a) { return results[begin + a][k]; }), area[first + k]);
    };
    t->flux[k] = carried(k) * t->u[k] + through(0);
    t->speed[k] = carried(k) + through(dim);
  });
}

// The speed of the jump counts too: for a flux that is not convex, both sides may be slower. A
// jump within rounding errors has no speed, and is as good as none on a wall.
void Convection::rusanov(const Trace &lower, const Trace &upper, Offset first, Offset count) {
  simd_for(
      0, count,
      [l = &lower, r = &upper, flux = &face_flux_[first], speed = &face_speed_[first]](Offset k) {
        constexpr double resolvable = 1e-8;
        const double jump = r->u[k] - l->u[k];
        const double shock = std::abs((r->flux[k] - l->flux[k]) / jump);
        const double fastest =
            greater(greater(std::abs(l->speed[k]), std::abs(r->speed[k])),
                    std::abs(jump) > resolvable * std::abs(l->u[k]) + 1e-150 ? shock : 0);
        speed[k] = fastest;
        flux[k] = 0.5 * (l->flux[k] + r->flux[k] - fastest * jump);
      });
  if (lower_speed_.empty())
    return;
  std::copy_n(lower.speed.begin(), count, &lower_speed_[first]);
  std::copy_n(upper.speed.begin(), count, &upper_speed_[first]);
}

// Not in a steady problem, where Newton's method would cycle on the switch.
void Convection::lower_order(int d, const Array &values, Offset first, Offset count, Trace &lower,
                             Trace &upper) const {
  if (!has_compound_waves() || is_steady_)
    return;
  simd_for(0, count,
           [u = &values[first], face = block_.index(first)[d], s = block_.stride(d), range = range_,
            l = &lower, r = &upper, step = d == 0 ? 1 : 0, last = block_.cells()[d]](Offset k) {
             const Offset place = face + step * k;
             const double rough =
                 low_order_share(u[k] - u[k - s], u[k + s] - u[k], u[k + 2 * s] - u[k + s], range);
             const double share = place < 0 || place == last ? 0 : rough;
             l->u[k] += share * (u[k] - l->u[k]);
             r->u[k] += share * (u[k + s] - r->u[k]);
           });
}

// Across a small jump, the speeds at its ends are as good.
void Convection::cover_speeds(int d, const DualMesh::Faces &faces, const Trace &lower,
                              const Trace &upper, Offset first, Offset count) {
  for (Offset k = 0; k < count && has_compound_waves(); ++k) {
    const double jump = upper.u[k] - lower.u[k];
    if (std::abs(jump) < 0.1 * waves_->spacing())
      continue;
    const Offset i = first + k;
    Point area{};
    for (int a = 0; a < block_.dimension(); ++a)
      area[a] = faces.area[a][i];
    const Interval speeds = waves_->between(faces.centres.node(i), area, lower.u[k], upper.u[k]);
    const double carried = flow_[d][i] - sweep_of(faces)[i];
    const double fastest =
        std::max({face_speed_[i], carried + speeds.upper, -carried - speeds.lower});
    face_flux_[i] -= 0.5 * (fastest - std::exchange(face_speed_[i], fastest)) * jump;
  }
}

template <typename Rule>
void Convection::find_fluxes(int d, const DualMesh::Faces &faces, double time, const Array &u,
                             const Rule &rule) {
  const Offset s = block_.stride(d);
  for_each_row(block_, faces.all, [&](Offset row, Offset length) {
    const Offset start = block_.index(row)[d];
    Trace lower;
    Trace upper;
    for (Offset done = 0; done < length; done += Trace::most_faces) {
      const Offset count = std::min(Trace::most_faces, length - done);
      simd_for(
          0, count,
          [rule, s, v = &u[row + done], l = &lower, r = &upper, face = start + (d == 0 ? done : 0),
           step = d == 0 ? 1 : 0, last = block_.cells()[d]](Offset k) {
            const double behind = v[k];
            const double ahead = v[k + s];
            const double from_below = rule({v[k - 2 * s], v[k - s], behind, ahead, v[k + 2 * s]});
            const double from_above = rule({v[k + 3 * s], v[k + 2 * s], ahead, behind, v[k - s]});
            const Offset place = face + step * k;
            l->u[k] = place < 0 ? ahead : place == last ? behind : from_below;
            r->u[k] = place < 0 ? ahead : place == last ? behind : from_above;
          });
      lower_order(d, u, row + done, count, lower, upper);
      with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
        evaluate_flux<dim>(d, faces, time, row + done, count, lower);
        evaluate_flux<dim>(d, faces, time, row + done, count, upper);
      });
      rusanov(lower, upper, row + done, count);
      cover_speeds(d, faces, lower, upper, row + done, count);
    }
  });
}

void Convection::close_walls(int d, const DualMesh &dual, double time, const Array &u) {
  closed_.visit(d, dual.mesh(), time, [&](const Wall &, Offset node, Offset face) {
    face_flux_[face] = flow_[d][face] * u[node];
    if (!lower_speed_.empty())
      lower_speed_[face] = upper_speed_[face] = flow_[d][face];
  });
}

double Convection::add_rate(const DualMesh &dual, const Array &masses, double time, Array &u,
                            Array &rate, SparseMatrix *matrix) {
  ghosts_.fill(dual.mesh(), time, u);
  if (carries_ && (dual.version() != flow_version_ || velocity_.depends_on(Variable::t)))
    measure_flow(dual, time);
  if (matrix != nullptr && lower_speed_.empty())
    lower_speed_ = upper_speed_ = block_.make_array();
  const Interval values = range_of(block_, u);
  range_ = values.width();
  if (waves_ && std::isfinite(range_))
    waves_->renew(values, time);
  double *const speed = face_speed_.data();
  for (int d = 0; d < block_.dimension(); ++d) {
    const DualMesh::Faces &faces = dual.faces(d);
    with_upwinding(upwinding_, block_, range_,
                   [&](const auto &rule) { find_fluxes(d, faces, time, u, rule); });
    close_walls(d, dual, time, u);
    if (matrix != nullptr)
      linearise(d, faces, *matrix);

    // A wall face does not count towards the speed, as its node has only half a control volume.
    const Offset s = block_.stride(d);
    for_each(block_, faces.all.with(d, 0, 1),
             [=, last = block_.cells()[d] * s](Offset i) { speed[i - s] = speed[i + last] = 0; });
    for_each(block_, block_.node_range(),
             [=, u = u.data(), flow = flow_[d].data(), flux = face_flux_.data(), rate = rate.data(),
              crossing = crossing_.data()](Offset i) {
               const double so_far = crossing[i];
               rate[i] += u[i] * (flow[i] - flow[i - s]) - (flux[i] - flux[i - s]);
               crossing[i] = (d == 0 ? 0 : so_far) + 0.5 * (speed[i] + speed[i - s]);
             });
  }
  return maximum(block_, block_.node_range(),
                 [crossing = crossing_.data(), volume = masses.data()](Offset i) {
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
      row[below] += sign * 0.5 * (lower_speed_[i] + face_speed_[i]);
      row[above] += sign * 0.5 * (upper_speed_[i] - face_speed_[i]);
      row[node] -= sign * flow_[d][i];
    };
    if (face[d] >= 0)
      add(below, 1);
    if (face[d] < last)
      add(above, -1);
  });
}

} // namespace kinemesh::internal
