#include "convection.h"

#include "options.h"

#include <kinemesh/scheme/stabilisation.h>

namespace kinemesh::internal {

/// The faces around a tile that are normal to one direction.
struct Convection::Faces {
  int d;
  Range range;
  VectorInput area;
  TileInput flow;   ///< b . S
  TileInput sweep;  ///< W
  TileOutput lower; ///< u on the side of the lower index
  TileOutput upper;
  TileOutput flux;
  TileOutput speed;       ///< of the fastest wave
  TileOutput lower_speed; ///< dH/du on either side, for a matrix
  TileOutput upper_speed;
};

/// A thread's memory for those.
struct Convection::Room {
  VectorArray area;
  Array zero, flow, lower, upper, flux, speed, lower_speed, upper_speed, crossing;
};

namespace {

using StripValues = std::array<double, strip_size>;

/// The centres of a strip's faces, as the arguments of formulas. If those do not depend on the
/// position, nearby nodes serve, for the sake of messages.
class StripCentres {
public:
  StripCentres(const DualMesh &dual, int d, const Range &strip, double time, bool are_needed)
      : arguments(arguments_at(dual.mesh().x, dual.mesh().block.offset(strip.begin), time)) {
    if (!are_needed)
      return;
    dual.find_centres(d, strip,
                      {{x_[0].data(), x_[1].data(), x_[2].data()}, TileLayout::packed(strip)});
    arguments.x = {x_[0].data(), x_[1].data(), x_[2].data()};
  }
  StripCentres(const StripCentres &) = delete;
  StripCentres &operator=(const StripCentres &) = delete;

  Arguments arguments;

private:
  alignas(64) std::array<StripValues, max_dimension> x_;
};

template <std::size_t count>
std::array<double *, count> pointers_to(std::array<StripValues, count> &values) {
  std::array<double *, count> result{};
  std::ranges::transform(values, result.begin(), [](StripValues &list) { return list.data(); });
  return result;
}

/// On one side of a face.
struct Trace {
  double u;
  double flux;  ///< H
  double speed; ///< dH/du
};

/// Of the fastest wave between two states. The speed of the jump counts too: for a flux that is not
/// convex, both sides may be slower. A jump within rounding errors has no speed.
double fastest_between(const Trace &lower, const Trace &upper) {
  constexpr double resolvable = 1e-8;
  const double jump = upper.u - lower.u;
  const double shock = std::abs((upper.flux - lower.flux) / jump);
  return greater(greater(std::abs(lower.speed), std::abs(upper.speed)),
                 std::abs(jump) > resolvable * std::abs(lower.u) + 1e-150 ? shock : 0);
}

/// Writes the Rusanov flux. Where that is not finite, the speed becomes NaN.
void rusanov(const auto &faces, const Place &p, const Trace &lower, const Trace &upper,
             double fastest) {
  const double flux = 0.5 * (lower.flux + upper.flux - fastest * (upper.u - lower.u));
  faces.flux[p] = flux;
  faces.speed[p] = fastest + 0 * flux;
  faces.lower_speed[p] = lower.speed;
  faces.upper_speed[p] = upper.speed;
}

} // namespace

Convection::Convection(const Scheme::Context &context, Upwinding upwinding)
    : block_(context.mesh.block), upwinding_(upwinding), ghosts_(context.equation, block_),
      closed_(context.equation, block_),
      has_capacity_(context.equation.features.has(Feature::capacity)),
      is_steady_(context.equation.is_steady()),
      velocity_(context.equation.scalar().velocity, block_.dimension()),
      carries_(!all_zero(context.equation.scalar().velocity)) {
  if (all_zero(context.equation.scalar().flux))
    return;
  std::vector<Coefficient> coefficients = context.equation.scalar().flux;
  for (const Coefficient &component : context.equation.scalar().flux)
    coefficients.push_back(component.slope());
  flux_.emplace(coefficients, block_.dimension());
  std::vector<Formula> formulas(coefficients.size());
  std::ranges::transform(coefficients, formulas.begin(), &Coefficient::formula);
  unchecked_flux_.emplace(formulas);
  if (is_limited_upwinding(context) && WaveSpeeds::are_needed(context.equation.scalar()))
    waves_.emplace(context.equation);
}

double Convection::find_rate(const DualMesh &dual, const Array &masses, double time, Array &u,
                             Array &rate, SparseMatrix *matrix) {
  ghosts_.fill(dual.mesh(), time, u);
  if (!flux_ && !carries_ && !sweeps(dual)) {
    fill(rate, 0);
    return 0;
  }
  const Interval values = range_of(block_, u);
  const Task task{dual, masses, time, u, rate, matrix, values.width()};
  if (waves_ && std::isfinite(task.range))
    waves_->renew(values, time);
  keep_flow(task);
  find_closed_faces(task);

  const double crossing = largest_of_tiles(block_, [&](const Range &tile) {
    const double own = convect(task, tile);
    if (std::isfinite(own))
      return own;
    Task again = task;
    again.checks_flux = true;
    return convect(again, tile);
  });
  return block_.is_part() ? ranks::maximum(crossing) : crossing;
}

void Convection::keep_flow(const Task &task) {
  if (!carries_ || !task.dual.keeps_faces() ||
      (task.dual.version() == flow_version_ && !velocity_.depends_on(Variable::t)))
    return;
  for (int d = 0; d < block_.dimension(); ++d)
    flow_[d].resize(block_.size());
  flow_version_ = -1; // in case a formula throws
  for_each_tile(block_, [&](const Range &tile) {
    for (int d = 0; d < block_.dimension(); ++d)
      find_flow(task, d, own_faces(tile, d), tile_vectors(block_, task.dual.faces(d).area),
                tile_view(block_, flow_[d]));
  });
  flow_version_ = task.dual.version();
}

void Convection::find_closed_faces(const Task &task) {
  for (int d = 0; d < block_.dimension() && !closed_.is_empty(); ++d) {
    is_closed_[d].assign(block_.size(), false);
    closed_.visit(d, task.dual.mesh(), task.time,
                  [&](const Wall &, Offset, Offset face) { is_closed_[d][face] = true; });
  }
}

double Convection::convect(const Task &task, const Range &tile) const {
  thread_local Room room;
  const TileOutput crossing = lay_out(tile, room.crossing);
  for (int d = 0; d < block_.dimension(); ++d) {
    const Faces faces = faces_of(task, tile, d, room);
    reconstruct(task, faces);
    lower_order(task, faces);
    if (flux_)
      with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
        for_each_strip(faces.range,
                       [&](const Range &strip) { find_fluxes<dim>(task, faces, strip); });
      });
    else
      for_each_place(block_, faces.range, [faces](const Place &p) {
        const double speed = faces.flow[p] - faces.sweep[p];
        const auto trace = [speed](double u) { return Trace{u, speed * u, speed}; };
        rusanov(faces, p, trace(faces.lower[p]), trace(faces.upper[p]), std::abs(speed));
      });
    close_walls(faces);
    if (task.matrix != nullptr)
      linearise(faces, tile, *task.matrix);

    // A wall face does not count towards the speed, as its node has only half a control volume.
    for (const Side side : sides)
      for_each_place(block_, on_wall(block_, faces.range, {d, side}),
                     [speed = faces.speed](const Place &p) { speed[p] *= 0; });
    for_each_place(block_, tile,
                   [d, crossing, u = task.u.data(), rate = task.rate.data(), flow = faces.flow,
                    flow_before = faces.flow.shifted(d, -1), flux = faces.flux,
                    flux_before = faces.flux.shifted(d, -1), speed = faces.speed,
                    speed_before = faces.speed.shifted(d, -1)](const Place &p) {
                     const double rate_so_far = rate[p.offset];
                     const double crossing_so_far = crossing[p];
                     rate[p.offset] =
                         (d == 0 ? 0 : rate_so_far) +
                         (u[p.offset] * (flow[p] - flow_before[p]) - (flux[p] - flux_before[p]));
                     crossing[p] =
                         (d == 0 ? 0 : crossing_so_far) + 0.5 * (speed[p] + speed_before[p]);
                   });
  }
  return largest_ratio(block_, tile, crossing, task.masses);
}

// Each node gives the values on the faces before and after it, so those arrays reach a node beyond
// the tile on either side.
Convection::Faces Convection::faces_of(const Task &task, const Range &tile, int d,
                                       Room &room) const {
  const Range range = faces_around(tile, d);
  const Range nodes = range.with(d, range.begin[d], range.end[d] + 1);
  const TileInput zero = uniform_on(range, 0, room.zero);
  const auto for_matrix = [&](Array &values) {
    return task.matrix != nullptr ? lay_out(range, values) : uniform_on(range, 0, values);
  };
  Faces faces{.d = d,
              .range = range,
              .area = flux_ || carries_ ? task.dual.areas(d, range, room.area) : VectorInput(),
              .flow = zero,
              .sweep = sweeps(task.dual) ? tile_view(block_, task.dual.faces(d).sweep_rate) : zero,
              .lower = lay_out(nodes, room.lower),
              .upper = lay_out(nodes, room.upper).shifted(d, 1),
              .flux = lay_out(range, room.flux),
              .speed = lay_out(range, room.speed),
              .lower_speed = for_matrix(room.lower_speed),
              .upper_speed = for_matrix(room.upper_speed)};
  if (carries_ && task.dual.keeps_faces()) {
    faces.flow = tile_view(block_, flow_[d]);
  } else if (carries_) {
    const TileOutput flow = lay_out(range, room.flow);
    find_flow(task, d, range, faces.area, flow);
    faces.flow = flow;
  }
  return faces;
}

void Convection::find_flow(const Task &task, int d, const Range &faces, const VectorInput &areas,
                           const TileOutput &flow) const {
  const bool varies = velocity_.depends_on_position();
  for_each_strip(faces, [&](const Range &strip) {
    alignas(64) std::array<StripValues, max_dimension> values;
    const VectorOutput velocity{pointers_to(values), TileLayout::packed(strip)};
    velocity_.evaluate(StripCentres(task.dual, d, strip, task.time, varies).arguments,
                       strip.count(), velocity.data);
    with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
      for_each_place(block_, strip, [velocity, areas, flow](const Place &p) {
        flow[p] = dot(velocity.at<dim>(p), areas.at<dim>(p));
      });
    });
  });
}

void Convection::reconstruct(const Task &task, const Faces &faces) const {
  const int d = faces.d;
  const Offset s = block_.stride(d);
  with_upwinding(upwinding_, block_, task.range, [&](const auto &rule) {
    for_each_place(block_, faces.range.with(d, faces.range.begin[d], faces.range.end[d] + 1),
                   [rule, s, u = task.u.data(), after = faces.lower,
                    before = faces.upper.shifted(d, -1)](const Place &p) {
                     const double *const v = u + p.offset;
                     const Traces found = traces(rule, {v[-2 * s], v[-s], v[0], v[s], v[2 * s]});
                     before[p] = found.before;
                     after[p] = found.after;
                   });
  });
  for (const Side side : sides)
    for_each_place(block_, on_wall(block_, faces.range, {d, side}),
                   [lower = faces.lower, upper = faces.upper,
                    u = &task.u[side == Side::lower ? s : 0]](const Place &p) {
                     lower[p] = upper[p] = u[p.offset];
                   });
}

// Not in a steady problem, where Newton's method would cycle on the switch.
void Convection::lower_order(const Task &task, const Faces &faces) const {
  if (!has_compound_waves() || is_steady_)
    return;
  for_each_place(block_, faces.range.within(task.dual.faces(faces.d).inner),
                 [values = task.u.data(), s = block_.stride(faces.d), range = task.range,
                  lower = faces.lower, upper = faces.upper](const Place &p) {
                   const double *const u = values + p.offset;
                   const double share =
                       low_order_share(u[0] - u[-s], u[s] - u[0], u[2 * s] - u[s], range);
                   lower[p] += share * (u[0] - lower[p]);
                   upper[p] += share * (u[s] - upper[p]);
                 });
}

template <int dim>
void Convection::find_fluxes(const Task &task, const Faces &faces, const Range &strip) const {
  struct OneSide {
    StripValues u;
    std::array<StripValues, std::size_t{2} * dim> terms; ///< F, then dF/du
  };
  alignas(64) std::array<OneSide, 2> both;
  const TileLayout packed = TileLayout::packed(strip);
  for_each_place(
      block_, strip,
      [packed, to = both.data(), lower = faces.lower, upper = faces.upper](const Place &p) {
        to[0].u[packed(p)] = lower[p];
        to[1].u[packed(p)] = upper[p];
      });
  StripCentres centres(task.dual, faces.d, strip, task.time, flux_->depends_on_position());
  for (OneSide &side : both) {
    centres.arguments.u = side.u.data();
    if (task.checks_flux)
      flux_->evaluate(centres.arguments, strip.count(), pointers_to(side.terms));
    else
      unchecked_flux_->evaluate(centres.arguments, strip.count(), pointers_to(side.terms));
  }

  for_each_place(block_, strip, [faces, packed, from = both.data()](const Place &p) {
    const Offset k = packed(p);
    const Vec<dim> area = faces.area.at<dim>(p);
    const double carried = faces.flow[p] - faces.sweep[p];
    const auto trace = [&](const OneSide &side) {
      const auto through = [&](int first) {
        return dot(make_vec<dim>([&](int a) { return side.terms[first + a][k]; }), area);
      };
      return Trace{side.u[k], carried * side.u[k] + through(0), carried + through(dim)};
    };
    const Trace lower = trace(from[0]);
    const Trace upper = trace(from[1]);
    rusanov(faces, p, lower, upper, fastest_between(lower, upper));
  });
  if (has_compound_waves())
    cover_speeds(faces, strip, centres.arguments);
}

// Across a small jump, the speeds at its ends are as good.
void Convection::cover_speeds(const Faces &faces, const Range &strip,
                              const Arguments &centres) const {
  for_each_index(strip, [&, packed = TileLayout::packed(strip)](const Index &face) {
    const Place p = place_of(block_, face);
    const double jump = faces.upper[p] - faces.lower[p];
    if (std::abs(jump) < 0.1 * waves_->spacing())
      return;
    Point centre{};
    Point area{};
    for (int a = 0; a < block_.dimension(); ++a) {
      centre[a] = centres.x[a][packed(p)];
      area[a] = faces.area.data[a][faces.area.layout(p)];
    }
    const Interval speeds = waves_->between(centre, area, faces.lower[p], faces.upper[p]);
    const double carried = faces.flow[p] - faces.sweep[p];
    const double fastest =
        std::max({faces.speed[p], carried + speeds.upper, -carried - speeds.lower});
    faces.flux[p] -= 0.5 * (fastest - std::exchange(faces.speed[p], fastest)) * jump;
  });
}

void Convection::close_walls(const Faces &faces) const {
  if (closed_.is_empty())
    return;
  for (const Side side : sides)
    for_each_index(on_wall(block_, faces.range, {faces.d, side}), [&](const Index &face) {
      const Place p = place_of(block_, face);
      if (!is_closed_[faces.d][p.offset])
        return;
      faces.flux[p] = faces.flow[p] * faces.lower[p];
      faces.lower_speed[p] = faces.upper_speed[p] = faces.flow[p];
    });
}

// Only the rows of the tile's own nodes, since other threads may be at work on the rest.
void Convection::linearise(const Faces &faces, const Range &tile, SparseMatrix &matrix) const {
  const int d = faces.d;
  for_each_index(faces.range, [&](const Index &face) {
    const Place p = place_of(block_, face);
    Index below = face;
    Index above = face;
    below[d] = std::max(face[d], 0);
    above[d] = std::min(face[d] + 1, block_.cells()[d]);
    const auto add = [&](const Index &node, double sign) {
      const SparseMatrix::Row row = matrix.row(node);
      row[below] += sign * 0.5 * (faces.lower_speed[p] + faces.speed[p]);
      row[above] += sign * 0.5 * (faces.upper_speed[p] - faces.speed[p]);
      row[node] -= sign * faces.flow[p];
    };
    if (face[d] >= tile.begin[d])
      add(below, 1);
    if (face[d] + 1 < tile.end[d])
      add(above, -1);
  });
}

} // namespace kinemesh::internal
