#include "course.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

// Distances are in cells. Features travel through space, and slip past the nodes.

/// A leg lasts while features travel this far, but for one step at least and so many at most.
constexpr double leg_travel = 0.5;
constexpr int most_steps = 8;

/// Of the time since the start: the past says little of what lies farther ahead.
constexpr double longest_leg = 0.2;

/// In one step.
constexpr double farthest_travel = 2;
constexpr double farthest_slip = 1;

/// A leg gets a correction for each such distance.
constexpr double travel_per_correction = 0.5;
constexpr double slip_per_correction = 0.25;
constexpr double most_corrections = 50;

/// More follow while they move nodes this far, up to one for each travel_at_full_pace.
constexpr double large_move = 0.15;

/// With less travel in a leg, correction and momentum shrink in proportion. So the mesh comes to
/// rest with the solution, however many steps are taken.
constexpr double travel_at_full_pace = 0.06;

/// The share of their velocity that nodes keep from leg to leg. More makes them overshoot.
constexpr double most_momentum = 0.6;

constexpr double settling_momentum = 0.8;
constexpr double settling_pace = 0.5;
constexpr double settled_move = 0.003;

/// A coarse mesh has little room for error, and its corrections are cheap. So it gets lower bars.
double bar_for(const Block &block, double move) {
  constexpr double many_cells = 64;
  return move * std::min(1.0, block.most_whole_cells() / many_cells);
}

} // namespace

Course::Course(const Mover::Context &context, Relaxation &relaxation)
    : domain_(context.problem.domain), start_time_(context.problem.start_time),
      block_(context.block), relaxation_(relaxation), velocity_(block_.make_vector_array()),
      gradient_(velocity_), present_(block_.make_array()), previous_(present_), rate_(present_) {}

void Course::extrapolate(const DomainMesh &start, double span, DomainMesh &end) const {
  for (int d = 0; d < block_.dimension(); ++d)
    for_all(end.flat.x[d], [span, to = end.flat.x[d].data(), from = start.flat.x[d].data(),
                            v = velocity_[d].data()](Offset i) { to[i] = from[i] + span * v[i]; });
  domain_.bend(end);
}

void Course::set_velocity(const Mesh &from, const Mesh &to, double span) {
  for (int d = 0; d < block_.dimension(); ++d)
    for_each(block_, block_.node_range(),
             [per_span = 1 / span, v = velocity_[d].data(), a = from.x[d].data(),
              b = to.x[d].data()](Offset i) { v[i] = per_span * (b[i] - a[i]); });
}

// The heavy-ball iteration. A correction moves no node farther than a cell, and momentum lets the
// nodes cross the mesh in far fewer of them.
void Course::settle(DomainMesh &mesh, double time, Sampler sample, int limit) {
  DomainMesh next = mesh;
  for (int k = 0; k < limit; ++k) {
    extrapolate(mesh, settling_momentum, next);
    if (k == 0 || !Relaxation::is_sound(next))
      next = mesh;
    sample(next.physical(), rate_);
    const double move = relaxation_.correct(next, rate_, time, settling_pace);
    set_velocity(mesh.flat, next.flat, 1);
    std::swap(mesh, next);
    if (move < bar_for(block_, settled_move))
      break;
  }
  for (Array &component : velocity_)
    fill(component, 0);
}

void Course::observe(const Field &u, double time) {
  previous_.swap(present_);
  u.copy_to_nodes(block_, present_);
  last_step_ = time - time_.value_or(time);
  time_ = time;
  --steps_left_;
  ++steps_taken_;
}

double Course::find_rate(double momentum) {
  with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
    for_each(block_, block_.node_range(),
             [per_time = 1 / last_step_, dropped = 1 - momentum, v = view<dim>(velocity_),
              slope = view<dim>(gradient_), u = present_.data(), before = previous_.data(),
              rate = rate_.data()](Offset i) {
               rate[i] = per_time * (u[i] - before[i]) - dropped * dot(v[i], slope[i]);
             });
  });
  return uneven_change(block_, rate_) / change_across_cell(block_, present_);
}

Course::Motion Course::measure_motion(const Mesh &mesh, double density_speed) {
  if (last_step_ == 0)
    return {density_speed, density_speed, 0};
  node_gradient(mesh, present_, gradient_);
  const double measured = find_rate(0);
  const double speed = limiter_.limit(measured);
  return {std::max(speed, density_speed), density_speed, measured > 0 ? speed / measured : 0};
}

double Course::predict(const DomainMesh &start, const Motion &motion, double span, double momentum,
                       DomainMesh &end) {
  const auto slip_with = [&](double kept) {
    return motion.trust > 0 ? motion.trust * find_rate(kept) : 0;
  };
  double slip = slip_with(momentum);
  // Momentum is for features that travel. It would only overshoot those that grow in place.
  if (slip >= motion.speed) {
    momentum = 0;
    slip = slip_with(0);
  }
  slip = std::max(slip, motion.density_speed);
  longest_step_ = std::min(farthest_travel / motion.speed, farthest_slip / slip);
  const double reach = std::min(span, longest_step_);
  extrapolate(start, momentum * reach, end);
  if (!Relaxation::is_sound(end)) {
    slip = std::max(motion.speed, slip_with(0));
    end = start;
  }
  for_each(block_, block_.node_range(),
           [factor = motion.trust * reach, u = present_.data(), rate = rate_.data()](Offset i) {
             rate[i] = u[i] + factor * rate[i];
           });
  share_overlap(block_, rate_);
  return slip;
}

void Course::find_end(const DomainMesh &start, const Motion &motion, double span, DomainMesh &end) {
  const double pace = std::min(1.0, motion.speed * span / travel_at_full_pace);
  const double slip = predict(start, motion, span, most_momentum * pace, end);
  const double due =
      span * std::max(motion.speed / travel_per_correction, slip / slip_per_correction);
  const int count = static_cast<int>(std::clamp(std::round(due), 1.0, most_corrections));
  const double most =
      std::min(most_corrections, std::ceil(span * motion.speed / travel_at_full_pace));
  for (int k = 1;; ++k) {
    const double move = relaxation_.correct(end, rate_, *time_ + span, pace);
    if (k >= count && (move < bar_for(block_, large_move) || k >= most))
      break;
    relaxation_.resample(rate_);
  }
}

void Course::plan(const DomainMesh &start, double step, std::optional<double> density_speed,
                  DomainMesh &scratch) {
  steps_left_ = 0; // a plan that fails leaves no leg to follow
  const Motion motion = measure_motion(start.flat, density_speed.value_or(0));
  moves_ = motion.speed > 0;
  const double span = !moves_ || density_speed
                          ? step
                          : std::clamp(std::min(leg_travel / motion.speed,
                                                longest_leg * (time_.value() - start_time_)),
                                       step, most_steps * step);
  if (moves_)
    find_end(start, motion, span, scratch);
  else
    longest_step_ = std::numeric_limits<double>::infinity();
  set_velocity(start.flat, (moves_ ? scratch : start).flat, span);
  end_time_ = time_.value() + span + 0.5 * step;
  steps_left_ = static_cast<int>(std::round(span / step));
  steps_taken_ = 0;
}

bool Course::follow(const DomainMesh &start, double step, DomainMesh &end) const {
  if (moves_)
    extrapolate(start, step, end);
  return moves_;
}

void Course::keep(Archive &archive) {
  archive.on_nodes(block_, velocity_);
  archive.on_nodes(block_, present_);
  archive.on_nodes(block_, previous_);
  archive(time_, last_step_, end_time_, steps_left_, steps_taken_, moves_, longest_step_, limiter_);
}

} // namespace kinemesh::internal
