#pragma once

#include <kinemesh/equation/equation.h>

namespace kinemesh::internal {

constexpr const char *user_quantities_path = "Output/Quantities";
constexpr const char *stop_path = "Time/Stop when";

/// The numbers that a case asks for in Output/Quantities, and the condition of Time/Stop when.
class UserQuantities {
public:
  /// Refuses what is wrong in those keys.
  UserQuantities(const Settings &settings, const Equation &equation);

  const std::vector<std::string> &names() const { return names_; }

  /// All ranks must call these two together. A quantity that has no value in a state is NaN.
  Array measure(const Solution &solution) const;
  bool stops(const Solution &solution) const;

  bool can_stop() const { return stop_.has_value(); }

  /// The formulas that are taken over the whole domain.
  const std::vector<Coefficient> &integrands() const { return integrands_; }

private:
  /// Makes a number of a solution in detail.
  using Reduction = std::function<double(const Solution &)>;

  /// The formula that stands for its latest result.
  Formula add(Reduction reduction);
  std::optional<Formula> reduce(const Text &name, const std::vector<Formula> &arguments);
  Formula at_point(const Text &name, const std::vector<Formula> &arguments);
  void reduce_all(const Solution &solution) const;

  const Equation &equation_;
  std::vector<std::string> names_;
  std::vector<Formula> formulas_;
  std::optional<Formula> stop_;
  std::vector<Coefficient> integrands_;
  std::vector<Reduction> reductions_; ///< each may use the results of those before it
  std::shared_ptr<Array> results_ = std::make_shared<Array>();
};

} // namespace kinemesh::internal
