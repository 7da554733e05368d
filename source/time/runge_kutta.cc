#include <kinemesh/grid/loops.h>
#include <kinemesh/time/runge_kutta.h>
namespace kinemesh::internal {
namespace {

/// The x with A x = b, for the rows of the implicit part up to `last`.
Array solve_rows(const Tableau &method, int last, FunctionRef<double(int)> b) {
  Array x;
  for (int i = 0; i <= last; ++i) {
    const Tableau::Row &a = method.implicit_part[i];
    x.push_back((b(i) - std::inner_product(x.begin(), x.end(), a.begin(), 0.0)) / a[i]);
  }
  return x;
}

/// What a row makes of 1, s, s^2 and so on by integrating their derivatives, for the fraction s of
/// the step. Beyond the stage order these are not the powers of its own fraction.
Array integrated_powers(const Tableau &method, int row, int degree) {
  Array powers(degree + 1);
  powers[0] = 1;
  for (int k = 1; k <= degree; ++k) {
    powers[k] = k == 1 ? method.first_column[row] : 0;
    for (int j = 0; j <= row; ++j)
      powers[k] += method.implicit_part[row][j] * k * std::pow(method.fraction(j), k - 1);
  }
  return powers;
}

/// A linear functional on polynomials, given on the powers, as weights of the values at evenly
/// spaced points from 0 to 1.
Array on_even_points(const Array &on_powers) {
  const int degree = static_cast<int>(on_powers.size()) - 1;
  Array weights;
  for (int m = 0; m <= degree; ++m) {
    Array rest = on_powers; // takes up the factors of Lagrange's polynomial one by one
    for (int other = 0; other <= degree; ++other)
      for (int k = 0; k < degree && other != m; ++k)
        rest[k] = (degree * rest[k + 1] - other * rest[k]) / (m - other);
    weights.push_back(rest.front());
  }
  return weights;
}

} // namespace

void RungeKutta::attempt(const Tableau &method, Operator &space, const Step &step, Array &start,
                         Array &end) {
  KINEMESH_ASSERT(start.size() == end.size() && step.size > 0);
  values_.resize(std::max<std::size_t>(values_.size(), method.size()));
  if (method.is_explicit())
    explicit_step(method, space, start, end);
  else
    implicit_step(method, space, step, start, end);
}

void RungeKutta::explicit_step(const Tableau &method, Operator &space, Array &start, Array &end) {
  for (int i = 0; i < method.size(); ++i) {
    const double share = method.explicit_part[i][i];
    for (int j = 0; j < i; ++j)
      KINEMESH_ASSERT(
          std::abs(method.explicit_part[i][j] - share * method.explicit_part[i - 1][j]) < 1e-14);
    space.explicit_stage({1 - share, method.fraction(i - 1), method.fraction(i)}, start,
                         i == 0 ? start : end, end);
    if (i == 0 && estimate_ == Estimate::first_stage)
      copy(end, values_.front());
  }
}

void RungeKutta::implicit_step(const Tableau &method, Operator &space, const Step &step,
                               Array &start, Array &end) {
  const int size = method.size();
  known_.resize(size);
  space.content(0, start, known_.front());
  std::fill(known_.begin() + 1, known_.end(), known_.front());
  error_.assign(estimate_ == Estimate::embedded ? known_.front().size() : 0, 0);
  copy(start, end);
  if (method.has_first_stage()) {
    KINEMESH_ASSERT(known_.front().empty());

    space.take_first_stage({.time = step.time, .first_share = 0}, end);
  }
  for (int i = 0; i < size; ++i) {
    if (!method.explicit_part.empty()) {
      space.explicit_rate(method.fraction(i - 1), end, scratch_);
      for (int later = i; later < size; ++later)
        add(known_[later], step.size * method.explicit_part[later][i], scratch_);
    }
    if (method.implicit_part[i][i] == 0) {
      KINEMESH_ASSERT(i + 1 == size);
      return space.recover({step.time_at(1), 1, 0, &known_[i]}, end);
    }

    stage_ = make_stage(method, step, i, start);
    if (method.has_first_stage()) {
      stage_.first_share =
          solve_rows(method, i, [&](int j) { return method.first_column[j]; }).back();

      if (step.moves())
        follow_motion(method, i, step.start.dimension());
    }
    if (stage_.nearest != nullptr) // the guess lies on the line from the start through that
      for_all(end, [y = end.data(), y0 = start.data(), near = stage_.nearest->data(),
                    reach = stage_.fraction /
                            method.fraction(static_cast<int>(stage_.nearest - values_.data()))](
                       Offset k) { y[k] = y0[k] + reach * (near[k] - y0[k]); });
    space.solve(stage_, end);

    if (i + 1 < size && method.implicit_part[i + 1][i + 1] != 0)
      copy(end, values_[i]);
    if (i + 1 < size || !error_.empty()) {
      space.content(stage_.fraction, end, scratch_);
      pass_on(method, i);
    }
  }
}

// Since dt I = A^-1 (C - C_0), the weights of the earlier values are a row of the inverse of A.
Stage RungeKutta::make_stage(const Tableau &method, const Step &step, int row, const Array &start) {
  const double diagonal = method.implicit_part[row][row];
  const double fraction = method.fraction(row);
  const Array *nearest = nullptr;
  double gap = StepAdvice::unlimited;
  earlier_.assign(1, {1, 0, &start});
  for (int j = 0; j < row; ++j) {
    const double weight =
        -diagonal * solve_rows(method, row, [j](int i) { return i == j ? 1.0 : 0.0; }).back();
    earlier_.push_back({weight, method.fraction(j), &values_[j]});
    earlier_.front().weight -= weight;
    if (std::abs(method.fraction(j) - fraction) < gap) {
      gap = std::abs(method.fraction(j) - fraction);
      nearest = &values_[j];
    }
  }
  const auto integral = [&](int i) { return method.fraction(i) * method.fraction(i) / 2; };
  return {step.time_at(fraction),
          fraction,
          1 / (diagonal * step.size),
          &known_[row],
          earlier_,
          method.implicit_part.back()[row],
          solve_rows(method, row, integral).back(),
          nearest};
}

// The Jacobian J is a polynomial in time, and each stage must take the value that the method itself
// gives for it, or a constant would not stay constant (Persson, Bonet and Peraire, Comput. Methods
// Appl. Mech. Engrg. 198, 2009). So each earlier value is spread over the fractions that fix J.
void RungeKutta::follow_motion(const Tableau &method, int row, int dimension) {
  std::vector<Array> weights;
  for (int j = -1; j < row; ++j) {
    Array powers = j < 0 ? Array(dimension + 1) : integrated_powers(method, j, dimension);
    powers[0] = 1;
    for (double &power : powers)
      power *= earlier_[j + 1].weight;
    if (j < 0) // the first stage's rate holds u dJ/dt
      powers[1] = method.implicit_part[row][row] * stage_.first_share.value();
    weights.push_back(on_even_points(powers));
  }
  const std::vector<EarlierValue> values = std::exchange(earlier_, {});
  for (int m = 0; m <= dimension; ++m)
    for (std::size_t k = 0; k < values.size(); ++k)
      earlier_.push_back({weights[k][m], static_cast<double>(m) / dimension, values[k].y});
  stage_.earlier = earlier_;
}

Array &RungeKutta::embedded_error(const Tableau &method, const Array &start, const Array &end) {
  KINEMESH_ASSERT(method.has_first_stage());

  error_.assign(start.size(), 0);
  for (int j = 0; j < method.size(); ++j)
    for_all(error_, [weight = method.fourth_difference[j],
                     y = (j + 1 < method.size() ? values_[j] : end).data(), y0 = start.data(),
                     error = error_.data()](Offset i) { error[i] += weight * (y[i] - y0[i]); });
  return error_;
}

// Given C in the scratch space. I is taken from the stage's equation and not evaluated anew, which
// would magnify the solver's error by the stiffness.
void RungeKutta::pass_on(const Tableau &method, int row) {
  const double diagonal = method.implicit_part[row][row];
  add(scratch_, -1, known_[row]);
  for (int later = row + 1; later < method.size(); ++later)
    add(known_[later], method.implicit_part[later][row] / diagonal, scratch_);
  if (!error_.empty())
    add(error_, method.error[row] / diagonal, scratch_);
}

void solve_steady_step(Operator &space, const Step &step, const Array &start, Array &end) {
  end = start;
  if (step.size == 0)
    return space.solve({step.time}, end);
  Array forced = start;
  for (double &value : forced)
    value += step.size * step.forcing;
  Array known;
  space.content(1, forced, known);
  const std::array earlier = {EarlierValue{1, 0, &forced}};
  space.solve({step.time, 1, 1 / step.size, &known, earlier, 1}, end);
}

Stage RungeKutta::disturbed_stage() {
  KINEMESH_ASSERT(estimate_ == Estimate::embedded);
  add(known_.back(), 1, error_);
  return stage_;
}

} // namespace kinemesh::internal
