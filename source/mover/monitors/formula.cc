// Densities that the case gives by a formula. They are neither smoothed nor capped.

#include <kinemesh/base/error.h>
#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/mover/monitor.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

using FormulaKey = Key<std::optional<Formula>>;

const FormulaKey density_key(
    "Mesh/Monitor/Density", "", readers::unless("", readers::formula(Dependence::derivatives)),
    "For the density monitor: the wanted node density g = 1 / f, up to a factor. It may "
    "use u and its derivatives u_x, u_xy and so on.");
const FormulaKey level_set_key(
    "Mesh/Monitor/Level set", "",
    readers::unless("", readers::formula(Dependence::space_time_solution)),
    "For the level-set monitor: a formula whose zero set attracts the nodes. It may use u.");
const Key<std::optional<double>>
    width_key("Mesh/Monitor/Width", "auto", readers::unless("auto", readers::positive_real()),
              "For the level-set monitor: the distance at which cells are back to full "
              "size. auto is a tenth of the domain's shortest side.");
const Key<double> smallest_key(
    "Mesh/Monitor/Smallest size", "0.2", readers::real(1e-4, 1),
    "For the level-set monitor: the size of a cell on the zero set, relative to one far from it.");

class FormulaMonitor : public Monitor {
public:
  FormulaMonitor(const Context &context, Coefficient density)
      : density_(std::move(density)), evaluator_({density_}, context.block.dimension()) {
    for (int a = 0; a < context.block.dimension(); ++a)
      for (int b = 0; b < context.block.dimension(); ++b) {
        uses_hessian_ = uses_hessian_ || density_.depends_on(second_derivative(a, b));
        uses_gradient_ =
            uses_gradient_ || uses_hessian_ || density_.depends_on(first_derivative(a));
      }
    if (uses_gradient_)
      gradient_ = context.block.make_vector_array();
    if (uses_hessian_)
      hessian_.fill(gradient_);
  }

  void density(const Mesh &mesh, const Array &u, double time, Array &g) override {
    const Block &block = mesh.block;
    if (uses_gradient_)
      node_gradient(mesh, u, gradient_);
    for (int a = 0; a < block.dimension() && uses_hessian_; ++a)
      node_gradient(mesh, gradient_[a], hessian_[a]);

    for_each_row(block, block.node_range(), [&](Offset first, Offset length) {
      Arguments arguments = arguments_at(mesh.x, first, time, &u[first]);
      for (int a = 0; a < block.dimension() && uses_gradient_; ++a) {
        arguments.derivative(first_derivative(a)) = &gradient_[a][first];
        for (int b = a; b < block.dimension() && uses_hessian_; ++b)
          arguments.derivative(second_derivative(a, b)) = &hessian_[a][b][first];
      }
      evaluator_.evaluate(arguments, length, std::array{&g[first]});
    });
    if (minimum(block, block.node_range(), entries(g)) > 0)
      return;
    const Offset i =
        position_of_maximum(block, block.node_range(), [&](Offset k) { return -g[k]; });
    throw NumericalError(
        fmt::format("{} is {:.3g} at {}, t = {:.6g}, but must be positive everywhere",
                    density_.name, g[i], mesh.describe_node(i), time));
  }

  bool depends_on_solution() const override {
    return uses_gradient_ || density_.depends_on(Variable::u);
  }
  bool depends_on_time() const override { return density_.depends_on(Variable::t); }
  std::string key() const override { return density_.name; }

private:
  Coefficient density_;
  CoefficientEvaluator evaluator_;
  bool uses_gradient_ = false;
  bool uses_hessian_ = false;
  VectorArray gradient_;
  std::array<VectorArray, max_dimension> hessian_;
};

Formula required(const Settings &settings, const FormulaKey &key) {
  const std::optional<Formula> formula = settings[key];
  if (!formula)
    settings.text(key.path).refuse(
        fmt::format("this type of monitor needs a formula here; give one, or choose another {}",
                    monitor_key.path));
  return *formula;
}

/// Equation (15) of Liao et al.: f rises linearly with the distance d from the zero set, from the
/// smallest size to 1. With d = |phi| / |grad phi|, any multiple of a level set function serves.
Formula level_set_density(const Monitor::Context &context) {
  const Formula phi = required(context.settings, level_set_key);
  const Point lengths = context.problem.domain.lengths();
  const int dimension = context.problem.dimension;
  const double width = context.settings[width_key].value_or(
      *std::min_element(lengths.begin(), lengths.begin() + dimension) / 10);
  const double smallest = context.settings[smallest_key];

  Formula square;
  for (int d = 0; d < dimension; ++d) {
    const Formula slope =
        phi.derivative(coordinate(d)) + phi.derivative(Variable::u) * first_derivative(d);
    square = square + slope * slope;
  }
  // At the centre of a sphere the gradient is 0 / 0, and the comparison false. A NaN in phi itself
  // must not be lost that way.
  const Formula share = Formula::call("abs", {phi}) / (width * Formula::call("sqrt", {square}));
  const Formula size =
      Formula::call("if", {Formula::call("<", {share, 1}), smallest + (1 - smallest) * share, 1});
  return Formula::call("if", {Formula::call("==", {phi, phi}), 1 / size, phi});
}

const Registration<Monitor>
    density("density", "the formula in Mesh/Monitor/Density", [](const Monitor::Context &context) {
      return std::make_unique<FormulaMonitor>(
          context, Coefficient{density_key.path, required(context.settings, density_key)});
    });

const Registration<Monitor>
    level_set("level-set", "the distance to the zero set of Mesh/Monitor/Level set",
              [](const Monitor::Context &context) {
                return std::make_unique<FormulaMonitor>(
                    context, Coefficient{level_set_key.path, level_set_density(context)});
              });

} // namespace
} // namespace kinemesh::internal
