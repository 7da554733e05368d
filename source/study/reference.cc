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

} // namespace

std::unique_ptr<Reference> make_reference(const Problem &problem) {
  if (!problem.exact)
    return nullptr;
  return std::make_unique<FormulaReference>(*problem.exact, problem.dimension);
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
