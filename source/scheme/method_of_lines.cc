#include <kinemesh/equation/bounds.h>
#include <kinemesh/scheme/method_of_lines.h>
#include <kinemesh/scheme/time_order.h>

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
    : bounds_(context.bounds), mesh_(context.mesh), end_(&mesh_),
      components_(context.equation.unknowns.components),
      reacts_(context.equation.components.front().source.depends_on(Variable::u)),
      space_(std::move(space)), explicit_(setup.explicit_method), implicit_(setup.implicit_method),
      estimator_(std::move(setup.estimator)), limiter_(std::move(setup.limiter)),
      field_estimators_(std::move(setup.field_estimators)),
      stepper_(estimator_ || !field_estimators_.empty() ? RungeKutta::Estimate::first_stage
                                                        : RungeKutta::Estimate::none),
      state_(std::move(setup.blank)), next_(state_) {
  KINEMESH_ASSERT(explicit_ != nullptr || implicit_ != nullptr);
  unknown_count_ = setup.unknown_count;
}

double MethodOfLines::start(double time) {
  const double first_step = space_->start(time, next_);
  is_steady_ = false;
  space_->show(mesh_, next_);
  accept();
  return first_step;
}

StepAdvice MethodOfLines::attempt(const Step &step) {
  end_ = &step.end;
  space_->begin(step);
  StepAdvice advice;
  if (step.is_steady())
    solve_steady_step(*space_, step, state_.y(), next_.y());
  else
    advice = advance(step, state_.y(), next_.y());
  is_steady_ = step.is_steady();
  if (is_steady_ || step.size <= advice.stable)
    space_->show(step.end, next_);
  return advice;
}

bool MethodOfLines::limit(const Step &step) {
  if (!limiter_)
    return false;
  Field &u = next_.fields.front();
  const Interval found = range_of(u.support, u.values);
  if (!std::isfinite(found.width()))
    return false;
  const Interval bounds = bounds_->after(u, found, {step.time, step.time_at(1)});
  if (bounds.contains(found.lower) && bounds.contains(found.upper))
    return false;
  if (const Contents *const contents = space_->contents())
    limiter_->apply(bounds, *contents, u.values);
  else
    limiter_->apply(
        bounds, [&](Array &masses) { space_->find_masses(masses); }, u.values);
  return true;
}

LocalError MethodOfLines::estimate_by_field(const Tableau &method, const Array &y,
                                            const Array &next) {
  const Offset size = field_estimators_.front().support().size();
  LocalError worst{0};
  for (Offset k = 0; k < std::ssize(field_estimators_); ++k) {
    const auto part = [&](const Array &all) {
      return Array(all.begin() + k * size, all.begin() + (k + 1) * size);
    };
    Array stage = part(stepper_.first_stage());
    worst.ratio = std::max(
        worst.ratio,
        field_estimators_[k].estimate(part(y), stage, method.fraction(0), part(next)).ratio);
  }
  return worst;
}

// A stiff source undoes the limiter's last correction at once, which is no error of this step. That
// correction was about the same as the present one, so the estimate is repeated without it.
LocalError MethodOfLines::estimate_and_limit(const Step &step, const Tableau &method,
                                             const Array &y, Array &next) {
  const bool may_undo = limiter_ && estimator_ && reacts_;
  Array stage = may_undo ? stepper_.first_stage() : Array();
  const Array unlimited = may_undo ? next : Array();
  const LocalError error =
      estimator_ ? estimator_->estimate(method, stepper_, y, next) : LocalError{0};
  if (!limit(step) || !may_undo)
    return error;
  Array start = y;
  add(start, 1, unlimited);
  add(start, -1, next);
  return {std::min(error.ratio,
                   estimator_->estimate(start, stage, method.fraction(0), unlimited).ratio)};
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

  LocalError error = !field_estimators_.empty() ? estimate_by_field(*method, y, next)
                                                : estimate_and_limit(step, *method, y, next);
  if (method->order > 2 && !method->has_first_stage())
    error.ratio /= high_order_allowance;

  const StepAdvice if_explicit = space_->limits().explicit_method.with(step.size, error);
  if (implicit_ == nullptr)
    return if_explicit;
  StepAdvice advice = space_->limits().implicit_method.with(step.size, error);
  if (explicit_ != nullptr && advice.preferred <= implicit_price * if_explicit.preferred)
    advice.preferred = if_explicit.preferred;
  return advice;
}

// A steady state is judged as it was found, so it is limited only now. Its mass is no invariant.
void MethodOfLines::accept() {
  if (limiter_ && is_steady_)
    clip(bounds_->range(), next_.y());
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
  if (implicit_ != nullptr && implicit_->order > 2)
    quantities.set(reported::time_order, long{implicit_->order});
}

void MethodOfLines::keep(Archive &archive) {
  space_->keep(archive, state_);
  if (estimator_)
    archive("estimator", *estimator_);
  for (std::size_t k = 0; k < field_estimators_.size(); ++k)
    archive("estimators/" + std::to_string(k), field_estimators_[k]);
}
} // namespace kinemesh::internal
