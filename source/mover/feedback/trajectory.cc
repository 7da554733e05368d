#include "trajectory.h"

#include "tuning.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/mover/automatic.h>
#include <kinemesh/mover/signal_monitor.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// The signals of a system have the size 1. Smaller changes across a cell are no features to
/// follow.
constexpr double faintest_step = 1e-4;

/// Calls visit(values, where they begin) for each of the signals that lie in turn in one array.
template <typename Visit>
void for_each_signal(const Block &block, Array &all, const Visit &visit) {
  if (std::ssize(all) == block.size())
    return visit(all, 0);
  Array own = block.make_array();
  for (Offset first = 0; first < std::ssize(all); first += block.size()) {
    std::copy_n(&all[first], own.size(), own.begin());
    visit(own, first);
    std::ranges::copy(own, &all[first]);
  }
}

Tuning tuning_for(const Mover::Context &context) {
  const std::optional<MoverChoice> choice = automatic_choice(context.equation, context.settings);
  Tuning chosen = choice && choice->is_thrifty ? thrifty_tuning : tuning;
  if (flickers(context.equation) && uses_hessian(context.equation, context.settings))
    chosen.haste =
        tuning.calm_haste * std::min(1.0, tuning.many_cells / context.block.most_whole_cells());
  return chosen;
}

double bar_for(const Block &block, double move) {
  return move * std::min(1.0, block.most_whole_cells() / tuning.many_cells);
}

} // namespace

Trajectory::Trajectory(const Mover::Context &context, Relaxation &relaxation)
    : tuning_(tuning_for(context)), domain_(context.equation.domain),
      start_time_(context.equation.start_time), block_(context.block), relaxation_(relaxation),
      velocity_(block_.make_vector_array()), gradient_(velocity_), present_(block_.make_array()),
      previous_(present_), rate_(present_) {}

void Trajectory::extrapolate(const DomainMesh &start, double span, DomainMesh &end) const {
  for (int d = 0; d < block_.dimension(); ++d)
    for_all(end.flat.x[d], [span, to = end.flat.x[d].data(), from = start.flat.x[d].data(),
                            v = velocity_[d].data()](Offset i) { to[i] = from[i] + span * v[i]; });
  end.time = start.time;
  domain_.bend(end);
}

void Trajectory::set_velocity(const Mesh &from, const Mesh &to, double span) {
  for (int d = 0; d < block_.dimension(); ++d)
    for_each(block_, block_.node_range(),
             [per_span = 1 / span, v = velocity_[d].data(), a = from.x[d].data(),
              b = to.x[d].data()](Offset i) { v[i] = per_span * (b[i] - a[i]); });
}

// The heavy-ball iteration. Where corrections are short, momentum lets the nodes cross the mesh in
// far fewer of them.
void Trajectory::settle(DomainMesh &mesh, double time, Sampler sample) {
  const Correction::Settling &settling = relaxation_.traits().settling;
  DomainMesh next = mesh;
  for (int k = 0; k < settling.most_corrections; ++k) {
    extrapolate(mesh, settling.momentum, next);
    if (k == 0 || !relaxation_.is_sound(next))
      next = mesh;
    sample(next.physical(), rate_);
    const double move = relaxation_.correct(next, rate_, time, settling.relaxation);
    set_velocity(mesh.flat, next.flat, 1);
    std::swap(mesh, next);
    if (move < bar_for(block_, tuning_.settled_move))
      break;
  }
  for (Array &component : velocity_)
    fill(component, 0);
}

void Trajectory::observe(const Field &u, double time) {
  previous_.swap(present_);
  if (std::ssize(u.values) > u.support.size()) // see SignalMonitor::watched()
    present_.assign(u.values.begin() + block_.size(), u.values.end());
  else
    u.copy_to_nodes(block_, present_);
  for (Array *const values : {&previous_, &rate_})
    values->resize(present_.size());
  last_step_ = time - time_.value_or(time);
  time_ = time;
  --steps_left_;
  ++steps_taken_;
}

double Trajectory::find_rate(double momentum) {
  const bool is_single = std::ssize(present_) == block_.size();
  double speed = 0;
  for_each_signal(block_, rate_, [&](Array &rate, Offset first) {
    with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
      for_each(block_, block_.node_range(),
               [per_time = 1 / last_step_, dropped = 1 - momentum, v = view<dim>(velocity_), first,
                slope = view<dim>(gradient_), u = &present_[first], before = &previous_[first],
                rate = rate.data()](Offset i) {
                 rate[i] = per_time * (u[i] - before[i]) - dropped * dot(v[i], slope[first + i]);
               });
    });
    const double step =
        is_single
            ? change_across_cell(block_, present_)
            : faintest_step + change_across_cell(block_, Array(&present_[first],
                                                               &present_[first] + block_.size()));
    speed = greater(speed, uneven_change(block_, rate) / step);
  });
  return speed;
}

Trajectory::Motion Trajectory::measure_motion(const Mesh &mesh, double density_speed) {
  if (last_step_ == 0)
    return {density_speed, density_speed, 0};
  // From the last signal to the first, since each gradient is written at the start of the arrays.
  for (int d = 0; d < block_.dimension(); ++d)
    gradient_[d].resize(present_.size());
  for (Offset first = std::ssize(present_) - block_.size(); first > 0; first -= block_.size()) {
    node_gradient(mesh, Array(&present_[first], &present_[first] + block_.size()), gradient_);
    for (int d = 0; d < block_.dimension(); ++d)
      std::copy_n(gradient_[d].begin(), block_.size(), &gradient_[d][first]);
  }
  node_gradient(mesh, present_, gradient_);
  const double measured = find_rate(0);
  const double speed = limiter_.limit(measured);
  return {std::max(speed, density_speed), density_speed, measured > 0 ? speed / measured : 0};
}

double Trajectory::predict(const DomainMesh &start, const Motion &motion, double span,
                           double momentum, DomainMesh &end) {
  const auto relative_speed_with = [&](double kept) {
    return motion.trust > 0 ? motion.trust * find_rate(kept) : 0;
  };
  double relative_speed = relative_speed_with(momentum);
  // Momentum is for features that move. It would only overshoot those that grow in place.
  if (const double help = 1 - relative_speed / motion.speed; help < tuning_.full_help) {
    momentum *= std::max(0.0, help / tuning_.full_help);
    relative_speed = relative_speed_with(momentum);
  }
  relative_speed = std::max(relative_speed, motion.density_speed);
  longest_step_ = std::min(tuning_.farthest_motion / motion.speed,
                           tuning_.farthest_relative_motion / relative_speed);
  const double reach = std::min(span, longest_step_);
  extrapolate(start, momentum * reach, end);
  if (!relaxation_.is_sound(end)) {
    relative_speed = std::max(motion.speed, relative_speed_with(0));
    end = start;
  }
  for_each_signal(block_, rate_, [&](Array &rate, Offset first) {
    for_each(block_, block_.node_range(),
             [factor = motion.trust * reach, u = &present_[first], rate = rate.data()](Offset i) {
               rate[i] = u[i] + factor * rate[i];
             });
    share_overlap(block_, rate);
  });
  return relative_speed;
}

void Trajectory::find_end(const DomainMesh &start, const Motion &motion, double span,
                          DomainMesh &end) {
  const double relaxation = std::min(1.0, motion.speed * span / tuning_.motion_at_full_relaxation);
  const double relative_speed = predict(start, motion, span, tuning_.momentum * relaxation, end);
  const double most_corrections = tuning_.most_corrections;
  const double due = span * std::max(motion.speed / tuning_.motion_per_correction,
                                     relative_speed / tuning_.relative_motion_per_correction);
  const int count = static_cast<int>(std::clamp(std::round(due), 1.0, most_corrections));
  const double most = std::min(most_corrections,
                               std::ceil(span * motion.speed / tuning_.motion_at_full_relaxation));
  for (int k = 1;; ++k) {
    const double move = relaxation_.correct(end, rate_, *time_ + span,
                                            tuning_.haste * relaxation_.traits().pace * relaxation);
    if (relaxation_.rests() ||
        (k >= count && (move < bar_for(block_, tuning_.large_move) || k >= most)))
      break;
    for_each_signal(block_, rate_, [&](Array &values, Offset) { relaxation_.resample(values); });
  }
}

void Trajectory::plan(const DomainMesh &start, double step, std::optional<double> density_speed,
                      DomainMesh &scratch) {
  steps_left_ = 0; // a plan that fails leaves no path to follow
  const Motion motion = measure_motion(start.flat, density_speed.value_or(0));
  least_speed_ =
      moves_ ? std::min(least_speed_.value_or(motion.speed), motion.speed) : motion.speed;
  moves_ = motion.speed > 0 &&
           (density_speed || motion.speed <= tuning_.suspect_acceleration * *least_speed_);
  const auto span_for = [&](double distance, int most_steps) {
    return std::clamp(
        std::min(distance / motion.speed, tuning_.longest_interval * (time_.value() - start_time_)),
        step, most_steps * step);
  };
  double span = !moves_ || density_speed
                    ? step
                    : span_for(tuning_.motion_per_interval, tuning_.most_interval_steps);
  if (moves_)
    find_end(start, motion, span, scratch);
  else
    longest_step_ = tuning_.farthest_relative_motion / motion.speed;
  if (moves_ && relaxation_.rests()) {
    moves_ = false;
    span = span_for(tuning_.motion_per_rest, tuning_.most_resting_steps);
    longest_step_ = std::numeric_limits<double>::infinity();
  }

  set_velocity(start.flat, (moves_ ? scratch : start).flat, span);
  end_time_ = time_.value() + span + 0.5 * step;
  steps_left_ = static_cast<int>(std::round(span / step));
  steps_taken_ = 0;
}

Proposal Trajectory::follow(const DomainMesh &start, double step, DomainMesh &end) const {
  if (!moves_)
    return Proposal::at_rest;
  extrapolate(start, step, end);
  return steps_taken_ > 0 ? Proposal::same_path : Proposal::new_path;
}

void Trajectory::keep(Archive &archive) {
  archive.on_nodes("velocity", block_, velocity_);
  Offset signals = std::ssize(present_) / block_.size();
  if (archive.has("signals", signals > 1))
    archive("signals", signals);
  for (Array *const values : {&present_, &previous_, &rate_})
    values->resize(signals * block_.size());
  const auto keep_all = [&](const std::string &name, Array &all) {
    for_each_signal(block_, all, [&](Array &values, Offset first) {
      archive.on_nodes(first == 0 ? name : name + "_" + std::to_string(first / block_.size()),
                       block_, values);
    });
  };
  keep_all("present", present_);
  keep_all("previous", previous_);
  archive("time", time_, "last_step", last_step_, "end_time", end_time_, "steps_left", steps_left_,
          "steps_taken", steps_taken_, "moves", moves_, "longest_step", longest_step_, "limiter",
          limiter_, "least_speed", least_speed_);
}

} // namespace kinemesh::internal
