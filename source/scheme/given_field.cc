#include <kinemesh/grid/differences.h>
#include <kinemesh/scheme/given_field.h>

namespace kinemesh::internal {
namespace {

class GivenField : public Scheme {
public:
  explicit GivenField(const Context &context)
      : formula_({context.problem.initial}, context.problem.dimension), u_("u", 1, context.block),
        next_(u_) {}

  double start(const Mesh &mesh, double time) override {
    attempt_steady(mesh, time);
    accept();
    return StepAdvice::unlimited;
  }

  StepAdvice attempt(const Step &step) override {
    attempt_steady(step.end, step.time + step.size);
    return {};
  }

  void attempt_steady(const Mesh &mesh, double time) override {
    formula_.evaluate(mesh, mesh.block.node_range(), time, nullptr,
                      std::array{next_.values.data()});
  }

  void accept() override { u_.values.swap(next_.values); }
  std::span<const Field> solution() const override { return {&u_, 1}; }
  std::span<const Field> attempted() const override { return {&next_, 1}; }
  double mass(const Mesh &mesh) override { return integrate(mesh, u_.values, next_.values); }
  void keep(Archive &archive, const Mesh &) override { archive.on_nodes(u_); }
  bool is_distributed() const override { return true; }
  double bytes_per_cell() const override { return 50.0 * (1 + u_.lattice.dimension()); }

private:
  CoefficientEvaluator formula_;
  Field u_;
  Field next_;
};

} // namespace

std::unique_ptr<Scheme> make_given_field(const Scheme::Context &context) {
  return std::make_unique<GivenField>(context);
}

} // namespace kinemesh::internal
