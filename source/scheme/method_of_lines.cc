
#include <kinemesh/scheme/method_of_lines.h>

namespace kinemesh::internal {
namespace {

/// An implicit step must be this many explicit ones long to be worth its solves.
constexpr double implicit_price = 2;

/// The estimate is made for second order. A higher one is as accurate with steps of twice the
/// length.
constexpr double high_order_allowance = 4;

} // namespace

MethodOfLines::MethodOfLines(const Context &context, Discretisation::Setup setup,
                             std::unique_ptr<Discretisation> &space)
    : mesh_(context.mesh), end_(&mesh_),
      components_(static_cast<int>(context.equation.components.size())), space_(std::move(space)),
      explicit_(setup.explicit_method), implicit_(setup.implicit_method),
      estimator_(std::move(setup.estimator)),
      stepper_(estimator_ ? RungeKutta::Estimate::first_stage : RungeKutta::Estimate::none),
      state_(std::move(setup.blank)), next_(state_) {
  KINEMESH_ASSERT(explicit_ != nullptr || implicit_ != nullptr);
  unknown_count_ = setup.unknown_count;
}

double MethodOfLines::start(double time) {
  const double first_step = space_->start(time, next_);
  space_->show(mesh_, next_);
  accept();
  return first_step;
}

StepAdvice MethodOfLines::attempt(const Step &step) {
  end_ = &step.end;
  space_->begin(step);
  StepAdvice advice;
  if (step.is_steady()) {
    copy(state_.y(), next_.y());
    space_->solve({step.time}, next_.y());
  } else {
    advice = advance(step, state_.y(), next_.y());
  }
  if (step.size <= advice.stable)
    space_->show(step.end, next_);
  return advice;
}

StepAdvice MethodOfLines::advance(const Step &step, Array &y, Array &next) {
  const auto suitable_method = [&] {
    const bool is_stable =
        explicit_ != nullptr && step.size <= space_->limits().explicit_method.stable;
    return is_stable || implicit_ == nullptr ? explicit_ : implicit_;
  };
  const Tableau *method = suitable_method();
  stepper_.attempt(*method, *space_, step, y, next);
  if (method == explicit_ &&
      suitable_method() != method) { // it has met faster rates than the last step
    method = implicit_;
    stepper_.attempt(*method, *space_, step, y, next);
  }

  LocalError error{0};
  if (estimator_)
    error = estimator_->estimate(y, stepper_.first_stage(), method->fraction(0), next);
  if (method->order > 2)
    error.ratio /= high_order_allowance;

  const StepAdvice if_explicit = space_->limits().explicit_method.with(step.size, error);
  if (implicit_ == nullptr)
    return if_explicit;
  StepAdvice advice = space_->limits().implicit_method.with(step.size, error);
  if (explicit_ != nullptr && advice.preferred <= implicit_price * if_explicit.preferred)
    advice.preferred = if_explicit.preferred;
  return advice;
}

void MethodOfLines::accept() {
  std::swap(state_, next_);
  space_->accept(state_.y());
}

Solution MethodOfLines::solution(Which which) const {
  return which == Which::accepted ? Solution{mesh_, state_.fields, components_}
                                  : Solution{*end_, next_.fields, components_};
}

void MethodOfLines::report(Quantities &quantities) {
  space_->report(state_.y(), quantities);
  space_->statistics().report(quantities);
}

void MethodOfLines::keep(Archive &archive) {
  space_->keep(archive, state_);
  if (estimator_)
    archive("estimator", *estimator_);
}
} // namespace kinemesh::internal
