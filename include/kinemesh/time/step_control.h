#pragma once

#include <kinemesh/grid/archive.h>
#include <kinemesh/settings/key.h>
#include <kinemesh/time/step.h>

#include <optional>

namespace kinemesh::internal {

extern const Key<std::optional<double>> step_key; ///< none for automatic steps
extern const Key<double> tolerance_key;

/// Chooses the size of each attempt at a step, and judges it afterwards.
class StepControl {
public:
  StepControl(std::optional<double> fixed_step, double start_time, double first_step);

  /// The next attempt from `time`; it is exactly target - time if it is to land there.
  /// An automatic step lands on `event` likewise, and is no longer than `data_limit`.
  double next(double time, double target, double mover_limit, double event = StepAdvice::unlimited,
              double data_limit = StepAdvice::unlimited);

  /// Whether the attempt stands. Throws a NumericalError if the user's fixed step is unstable.
  bool judge(const StepAdvice &advice, double mover_limit);

  /// The attempt broke down; the next one is shorter.
  void retry_shorter();

  /// The attempt that stands has landed on an event.
  void pass_event();

  /// Whether the steps have become too short to get anywhere.
  bool has_stalled() const;

  bool is_fixed() const { return fixed_step_.has_value(); }
  double size() const { return size_; }

  void keep(Archive &archive) {
    archive("proposal", proposal_, "size", size_, "elapsed", elapsed_, "first_size", first_size_,
            "recent_size", recent_size_, "creeping_steps", creeping_steps_);
  }

private:
  std::optional<double> fixed_step_;
  double start_time_;
  double proposal_;
  double size_ = 0;
  double elapsed_ = 0;
  double first_size_ = 0;
  double recent_size_ = 0;
  int creeping_steps_ = 0;
};

} // namespace kinemesh::internal
