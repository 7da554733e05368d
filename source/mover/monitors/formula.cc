// Densities that the case gives by a formula. They are neither smoothed nor capped.

#include <kinemesh/base/error.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/mover/field_formula.h>
#include <kinemesh/mover/monitor.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

using FormulaKey = Key<std::optional<Formula>>;

const FormulaKey density_key(
    "Mesh/Monitor/Density", "", readers::unless("", readers::formula(Dependence::derivatives)),
    "For the density monitor: the wanted node density g = 1 / f, up to a factor. It may "
    "use u and its derivatives u_x, u_xy and so on; in a flow also v, p, psi and omega with "
    "theirs, and psi_min and psi_max.");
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
      : Monitor(context), density_{std::move(density.name),
                                   context.equation.domain.repeated(density.formula)},
        formula_(density_, context.block) {
    if (context.equation.field_names().size() > 1 && formula_.uses_fields())
      signal_.emplace("log g", 1, context.block);
  }

  /// A mover carries only one field. Where the solution has several, that is the logarithm of the
  /// density itself.
  const Field &watched(const Solution &solution) override {
    if (!signal_)
      return solution.fields.front();
    const Mesh &mesh = solution.mesh;
    Array values = signal_->values;
    evaluate(
        mesh,
        [&](int field) -> const Array & {
          solution.fields[field].copy_to_nodes(mesh.block, values);
          return values;
        },
        solution.time, signal_->values);
    for_each(mesh.block, mesh.block.node_range(),
             [g = signal_->values.data()](Offset i) { g[i] = std::log(g[i]); });
    return *signal_;
  }

  void density(const Mesh &mesh, const Array &u, double time, Array &g) override {
    if (signal_)
      std::ranges::transform(u, g.begin(), [](double logarithm) { return std::exp(logarithm); });
    else
      evaluate(
          mesh, [&](int) -> const Array & { return u; }, time, g);
  }

  bool depends_on_solution() const override { return formula_.uses_fields(); }
  bool depends_on_time() const override { return density_.depends_on(Variable::t) && !signal_; }
  std::string key() const override { return density_.name; }

private:
  void evaluate(const Mesh &mesh, FunctionRef<const Array &(int)> field, double time, Array &g) {
    const Block &block = mesh.block;
    formula_.evaluate(mesh, field, time, g);
    if (formula_.uses_fields())
      share_overlap(block, g);
    if (minimum(block, block.node_range(), entries(g)) > 0)
      return;
    const Offset i =
        position_of_maximum(block, block.node_range(), [&](Offset k) { return -g[k]; });
    throw NumericalError(fmt::format(
        "{} is {:.3g} at {}, t = {:.6g}, but must be positive everywhere", density_.name,
        minimum(block, block.node_range(), entries(g)), mesh.describe_worst(i, -g[i]), time));
  }

  Coefficient density_;
  FieldFormula formula_;
  std::optional<Field> signal_;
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
  const Point lengths = context.equation.domain.lengths();
  const int dimension = context.equation.dimension;
  const double width = context.settings[width_key].value_or(
      *std::min_element(lengths.begin(), lengths.begin() + dimension) / 10);
  const double smallest = context.settings[smallest_key];

  Formula square;
  for (int d = 0; d < dimension; ++d) {
    Formula slope = phi.derivative(coordinate(d));
    for (int field = 0; field < max_fields; ++field)
      slope = slope +
              phi.derivative(of_field(field, Variable::u)) * of_field(field, first_derivative(d));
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

std::unique_ptr<Monitor> make_formula_monitor(const Monitor::Context &context,
                                              Coefficient density) {
  return std::make_unique<FormulaMonitor>(context, std::move(density));
}
} // namespace kinemesh::internal
