#include <kinemesh/study/reference.h>

namespace kinemesh::internal {
namespace {

class FormulaReference : public Reference {
public:
  FormulaReference(const Coefficient &exact, int dimension) : evaluator_({exact}, dimension) {}

  void evaluate(const Arguments &points, Offset count, double *values) override {
    evaluator_.evaluate(points, count, std::array{values});
  }

private:
  CoefficientEvaluator evaluator_;
};

const Registration<Reference>
    registration("formula", "Equation/Exact solution, if the case gives one",
                 [](const Reference::Context &context) -> std::unique_ptr<Reference> {
                   if (!context.problem.exact)
                     return nullptr;
                   return std::make_unique<FormulaReference>(*context.problem.exact,
                                                             context.problem.dimension);
                 });

} // namespace

const Key<Registry<Reference>::Entry>
    reference_key("Equation/Reference", "formula", Registry<Reference>::reader(),
                  "What errors are measured against; 'kinemesh list' describes each kind. A run "
                  "itself never uses it.");

std::unique_ptr<Reference> make_reference(const Settings &settings) {
  return settings[reference_key].create({Problem(settings), settings});
}

void SolutionReference::evaluate(const Arguments &points, Offset count, double *values) {
  for (Offset i = 0; i < count; ++i) {
    Point point{};
    for (int d = 0; d < snapshot_.mesh.dimension(); ++d)
      point[d] = points.x[d][i];
    values[i] = snapshot_.fields.front().value(locator_.find_nearest(point));
  }
}

} // namespace kinemesh::internal
