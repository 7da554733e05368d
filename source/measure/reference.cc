#include <kinemesh/measure/reference.h>

namespace kinemesh::internal {
namespace {

class FormulaReference : public Reference {
public:
  explicit FormulaReference(const Equation &equation) : components_(equation.unknowns.components) {
    for (const Component &component : equation.components)
      evaluators_.emplace_back(std::vector{component.exact.value()}, equation.dimension);
  }

  void evaluate(const Arguments &points, Offset count, double *values) override {
    evaluate_component(0, points, count, values);
  }
  int components() const override { return components_; }
  int field_count() const override { return static_cast<int>(evaluators_.size()); }
  void evaluate_component(int component, const Arguments &points, Offset count,
                          double *values) override {
    evaluators_[component].evaluate(points, count, std::array{values});
  }

private:
  int components_;
  std::vector<CoefficientEvaluator> evaluators_;
};

const Registration<Reference>
    registration("formula", "Equation/Exact solution, if the case gives one",
                 [](const Reference::Context &context) -> std::unique_ptr<Reference> {
                   if (!context.equation.components.front().exact)
                     return nullptr;
                   return std::make_unique<FormulaReference>(context.equation);
                 });

} // namespace

const Key<Registry<Reference>::Entry>
    reference_key("Equation/Reference", "formula", Registry<Reference>::reader(),
                  "What errors are measured against; 'kinemesh list' describes each kind. A run "
                  "itself never uses it.");

std::unique_ptr<Reference> make_reference(const Settings &settings) {
  const auto equation = read_equation(settings);
  if (equation->unknowns.components > 1)
    settings.refuse_if_changed(
        {reference_key.path},
        equation->type->noun +
            " is measured against its exact solution, or beside Output/Published values");
  return settings[reference_key].create({*equation, settings});
}

void SolutionReference::evaluate_component(int component, const Arguments &points, Offset count,
                                           double *values) {
  std::vector<Point> places(count);
  for (Offset i = 0; i < count; ++i)
    for (int d = 0; d < solution_.mesh.dimension(); ++d)
      places[i][d] = points.x[d][i];
  std::ranges::copy(sampler_.values(solution_.fields[component], places, Outside::nearest), values);
}

} // namespace kinemesh::internal
