#pragma once

#include <kinemesh/equation/equation.h>
#include <kinemesh/grid/locator.h>
#include <kinemesh/settings/registry.h>

#include <memory>

namespace kinemesh::internal {

/// Relative to the length of the run: times in a table are often printed to six digits.
constexpr double same_time = 1e-6;

/// Something to compare a solution with, which can be evaluated anywhere in the domain.
class Reference {
public:
  struct Context {
    const Equation &equation;
    const Settings &settings;
  };
  static constexpr const char *kind = "reference";

  virtual ~Reference() = default;

  virtual void evaluate(const Arguments &points, Offset count, double *values) = 0;

  /// Of several components, evaluate() gives the first.
  virtual int components() const { return 1; }
  /// Of a system: how many fields it knows. evaluate_component() gives those too.
  virtual int field_count() const { return 1; }
  virtual void evaluate_component(int /*component*/, const Arguments &points, Offset count,
                                  double *values) {
    evaluate(points, count, values);
  }

  /// A value that is known at one point, and its weight in the norms.
  struct Sample {
    Point point;
    double value;
    double weight;
  };

  /// If the reference is known only at some points, errors are measured at those and nowhere else.
  virtual std::optional<std::vector<Sample>> samples(double /*time*/) const { return std::nullopt; }
};

extern const Key<Registry<Reference>::Entry> reference_key;

/// What the case's errors are measured against, or null. Refuses a kind that does not fit the case.
std::unique_ptr<Reference> make_reference(const Settings &settings);

/// The solution of another run. All ranks must evaluate it equally often.
class SolutionReference : public Reference {
public:
  explicit SolutionReference(const Solution &solution)
      : solution_(solution.in_detail()), sampler_(solution_.mesh) {}

  void evaluate(const Arguments &points, Offset count, double *values) override {
    evaluate_component(0, points, count, values);
  }
  int components() const override { return solution_.components; }
  void evaluate_component(int component, const Arguments &points, Offset count,
                          double *values) override;

private:
  Solution solution_;
  FieldSampler sampler_;
};

} // namespace kinemesh::internal
