#pragma once

#include <kinemesh/grid/block.h>

#include <optional>
#include <stdexcept>

namespace kinemesh::internal {

/// A stage of a strong-stability-preserving method in Shu and Osher's form,
///
///     C <- keep C_0 + (1 - keep) (C + dt dC/dt).
///
/// The rate is taken at the fraction `from` of the step, and the result belongs to the fraction
/// `to`.
struct ShuOsherRow {
  double keep;
  double from;
  double to;
};

struct EarlierValue {
  double weight;
  double fraction; ///< of the step
  const Array *y;
};

/// The equations of an implicit stage, inverse_step (C(y) - known) = I(y).
struct Stage {
  /// Whether a weak form may choose its test functions anew. Streamline upwinding is consistent in
  /// any direction, so that of a step's first stage serves the others too, unless there are shocks
  /// to follow. Stages that take a share of the first one's residual must keep its test functions.
  bool may_stabilise(bool has_shocks) const {
    return first_share ? earlier.empty() : earlier.size() < 2 || has_shocks;
  }

  /// Whether the mesh's terms are those of each moment, as a high order needs them. Otherwise J is
  /// linear in time, and the mesh's flux is its mean over the step.
  bool has_exact_motion() const { return first_share.has_value(); }
  double time;
  double fraction = 0;
  double inverse_step = 0;      ///< zero for a steady state
  const Array *known = nullptr; ///< likewise null

  /// Without explicit terms, `known` is the weighted sum of C over these. A weak form needs them
  /// one by one, for its stabilisation and for the geometric conservation law.
  std::span<const EarlierValue> earlier = {};

  double weight = 0; ///< the share of the step for which this stage's rate counts in the result

  /// The fraction at which a rate that is linear in time must be taken, so that the stage
  /// integrates it exactly. That makes swept areas exact.
  double mean_fraction = 0;

  /// The value from which the first guess was extrapolated; null in the first stage.
  const Array *nearest = nullptr;

  /// After an explicit first stage: the multiple of its residual that these equations include.
  std::optional<double> first_share = {};
};

/// An equation that is discrete in space, dC(y)/dt = E(y) + I(y), as a time stepper sees it. C is
/// what it conserves, E is treated explicitly and I implicitly. An operator overrides what the
/// methods that it offers need. It may write to the halo of any y.
class Operator {
public:
  virtual ~Operator() = default;

  /// For explicit methods: one stage with E + I, in one call so that it can be one loop. `from` and
  /// `to` may be the same array.
  virtual void explicit_stage(const ShuOsherRow &, const Array & /*start*/, Array & /*from*/,
                              Array & /*to*/) {
    unsupported();
  }

  /// For implicit methods: solves the stage's equations, from the guess in y.
  virtual void solve(const Stage &, Array & /*y*/) { unsupported(); }

  /// C at the start of the step, or at the stage that was just solved. An operator that uses
  /// Stage::earlier leaves it empty.
  virtual void content(double /*fraction*/, const Array & /*y*/, Array & /*result*/) {}

  /// For methods with an explicit first stage, which only weak forms take: finds and keeps the
  /// residual at the start of the step, without the term in du/dt.
  virtual void take_first_stage(const Stage &, Array & /*y*/) { unsupported(); }

  /// For IMEX methods: E, and the y whose C is the stage's `known`.
  virtual void explicit_rate(double /*fraction*/, Array & /*y*/, Array & /*rate*/) {
    unsupported();
  }
  virtual void recover(const Stage &, Array & /*y*/) { unsupported(); }

private:
  [[noreturn]] static void unsupported() {
    throw std::logic_error("an operator was given a method that it does not offer");
  }
};

} // namespace kinemesh::internal
