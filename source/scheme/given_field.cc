#include <kinemesh/grid/differences.h>
#include <kinemesh/scheme/given_field.h>

namespace kinemesh::internal {
namespace {

class GivenField : public Scheme {
public:
  explicit GivenField(const Context &context)
      : mesh_(context.mesh), end_(&mesh_),
        formula_({context.equation.components.front().initial}, context.equation.dimension),
        u_("u", 1, mesh_.block), next_(u_), scratch_(u_.values) {
    unknown_count_ = mesh_.block.whole_node_count();
  }

  double start(double time) override {
    attempt({time, 0, mesh_, mesh_});
    accept();
    return StepAdvice::unlimited;
  }

  StepAdvice attempt(const Step &step) override {
    end_ = &step.end;
    formula_.evaluate(step.end, mesh_.block.node_range(), step.time_at(1), nullptr,
                      std::array{next_.values.data()});
    return {};
  }

  void accept() override { u_.values.swap(next_.values); }

  Solution solution(Which which) const override {
    return which == Which::accepted ? Solution{mesh_, {&u_, 1}} : Solution{*end_, {&next_, 1}};
  }

  void report(Quantities &quantities) override {
    quantities.set(reported::mass, integrate(mesh_, u_.values, scratch_), Fold::none);
  }
  void keep(Archive &archive) override { archive.on_nodes("u", u_.support, u_.values); }

private:
  const Mesh &mesh_;
  const Mesh *end_;
  CoefficientEvaluator formula_;
  Field u_;
  Field next_;
  Array scratch_;
};

} // namespace

SchemeEntry given_field() {
  return {"none",
          "no equation is solved",
          [](const Scheme::Context &context) { return std::make_unique<GivenField>(context); },
          {.is_distributed = true,
           .bytes_per_cell = [](int dimension, int) { return 50.0 * (1 + dimension); }}};
}
} // namespace kinemesh::internal
