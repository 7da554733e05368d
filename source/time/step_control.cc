#include <kinemesh/settings/readers.h>
#include <kinemesh/time/step_control.h>

#include <fmt/format.h>

namespace kinemesh::internal {

namespace {

/// No automatic step exceeds this part of the time from the start to the next output. Data that are
/// at rest now say nothing of when they will change, and a longer step might pass over that.
constexpr double longest_share = 1.0 / 16;

constexpr double largest_growth = 2;

/// A step is kept unless it could grow by this much, and shrinks a little more than it must. Equal
/// steps can share a matrix.
constexpr double least_growth = 1.15;
constexpr double shrink_margin = 0.95;

/// An attempt that is this much longer than it should have been is repeated.
constexpr double tolerated_excess = 1.5;

/// No step is short enough to resolve a jump in the data. So accuracy cannot push a step below this
/// part of the recent ones, whose memory fades with each step that is taken.
constexpr double jump_step = 0.02;
constexpr double fading = 0.8;
constexpr double first_recent_size =
    1e-5; ///< relative to the first attempt, for a jump at the start

/// The steps before a switch say little of those after it, and a mover must learn the new speed.
constexpr double share_after_event = 1.0 / 256;

/// Relative to the time that has passed: one step this short, or very many that are nearly so.
constexpr double shortest_step = 1e-11;
constexpr double creeping_step = 1e-7;
constexpr int most_creeping_steps = 5000;

/// A step may be too long by this much, so that rounding neither leaves a sliver before an output
/// nor changes the sequence of steps.
constexpr double slack = 1e-8;

} // namespace

const Key<std::optional<double>> step_key(
    "Time/Step", "auto", readers::unless("auto", readers::positive_real()),
    "The time step. auto keeps it stable, and its error in proportion to that of the mesh.");

const Key<double> tolerance_key("Time/Tolerance", "1", readers::real(1e-8, 1000),
                                "Scales the error that automatic steps may make, relative to the "
                                "error in space. A quarter of it halves the steps' length.");

StepControl::StepControl(std::optional<double> fixed_step, double start_time, double first_step)
    : fixed_step_(fixed_step), start_time_(start_time), proposal_(fixed_step.value_or(first_step)) {
}

double StepControl::next(double time, double target, double mover_limit, double event,
                         double data_limit) {
  if (!fixed_step_) {
    proposal_ =
        std::min({proposal_, mover_limit, data_limit, longest_share * (target - start_time_)});
    target = std::min(target, event);
    // What follows a sudden change of the data owes nothing to the steps before it.
    recent_size_ = std::min({recent_size_, data_limit, event - time});
  }
  const double remaining = target - time;
  if (remaining <= proposal_ * (1 + slack))
    size_ = remaining;
  else
    size_ = !fixed_step_ && remaining < 2 * proposal_ ? remaining / 2 : proposal_;
  elapsed_ = time - start_time_;
  if (first_size_ == 0) {
    first_size_ = size_;
    recent_size_ = first_recent_size * size_;
  }
  creeping_steps_ = size_ < creeping_step * elapsed_ ? creeping_steps_ + 1 : 0;
  return size_;
}

bool StepControl::judge(const StepAdvice &advice, double mover_limit) {
  if (fixed_step_) {
    if (size_ > advice.stable)
      throw NumericalError(
          fmt::format("{} = {:.6g} is beyond the scheme's stability limit of {:.3g}; "
                      "use a shorter step, or auto",
                      step_key.path, *fixed_step_, advice.stable));
    proposal_ = std::min(*fixed_step_, largest_growth * proposal_);
    return true;
  }
  const double shortest = std::min(jump_step * recent_size_, advice.stable / largest_growth);
  const double accurate = std::max(advice.accurate, shortest);
  const double preferred = std::max(advice.preferred, shortest);
  if (size_ > std::min(advice.stable, tolerated_excess * std::min(accurate, mover_limit))) {
    // An attempt far beyond its limits gives advice that is far too cautious.
    proposal_ = std::clamp(shrink_margin * preferred, size_ / 10, size_ / least_growth);
    return false;
  }
  recent_size_ = std::max(size_, fading * recent_size_);
  if (preferred < (1 - slack) * proposal_)
    proposal_ = shrink_margin * preferred;
  else if (preferred > least_growth * proposal_)
    proposal_ = std::min(preferred, largest_growth * proposal_);
  return true;
}

void StepControl::pass_event() {
  proposal_ = std::max(std::min(proposal_, size_) * share_after_event,
                       std::min(size_, creeping_step * elapsed_));
}

void StepControl::retry_shorter() {
  proposal_ = size_ / 2;
}

bool StepControl::has_stalled() const {
  const double time = start_time_ + elapsed_;
  return proposal_ < shortest_step * std::max(elapsed_, first_size_) || time + proposal_ == time ||
         creeping_steps_ > most_creeping_steps;
}

} // namespace kinemesh::internal
