#include "inflow.h"

#include <kinemesh/formula/parser.h>
#include <kinemesh/grid/locator.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/measure/user_quantities.h>
#include <kinemesh/settings/readers.h>

#include <fmt/format.h>

#include <set>

namespace kinemesh::internal {
namespace {

const Key<std::string>
    quantities_key(user_quantities_path, "", readers::text(),
                   "Numbers to follow, as name = formula; name = formula. The formulas may use t, "
                   "earlier quantities, and integral(F), mean(F), "
                   "minimum(F), maximum(F), at(F, x, y) and inflow(WALL), where F may hold u and "
                   "its first derivatives.");
const Key<std::string> stop_key(stop_path, "", readers::text(),
                                "Optional: a condition on Output/Quantities, such as peak > 1e6. "
                                "The run ends normally at the moment when it first holds.");

constexpr int first_field = static_cast<int>(Variable::u);

/// Relative to the domain: a gradient at a point is a difference over this, which stays in the
/// cells around the point.
constexpr double difference_step = 1e-5;

/// Calls visit(variable, number of its field, 0 for the value or else which derivative).
template <typename Visit>
void for_each_field_variable(const Formula &formula, const Visit &visit) {
  for (int k = first_field; k < variable_count; ++k)
    if (const auto variable = static_cast<Variable>(k); formula.depends_on(variable))
      visit(variable, (k - first_field) / variables_per_field,
            (k - first_field) % variables_per_field);
}

double over_ranks(const Solution &solution, double own, double (*combine)(double)) {
  return solution.mesh.block.is_part() ? combine(own) : own;
}

template <typename Visit>
void for_each_cell(const Solution &solution, const Visit &visit) {
  for_each_index(solution.mesh.block.owned(solution.mesh.block.cell_range()), visit);
}

double integral_of(const Formula &formula, const Encloser &roughness, const Solution &solution) {
  constexpr std::size_t batch = 1 << 14; // of points, so that they stay in the cache
  double total = 0;
  std::optional<SolutionPoints> points(solution);
  for_each_cell(solution, [&](const Index &cell) {
    points->add_rule(cell, roughness);
    if (points->size() >= batch) {
      total += points->integrate(formula);
      points.emplace(solution);
    }
  });
  return over_ranks(solution, total + points->integrate(formula), ranks::sum);
}

/// At the support points.
double maximum_of(const Formula &formula, const Solution &solution) {
  const Field &u = solution.fields.front();
  if (formula.variable() == Variable::u)
    return maximum(u.support, u.support.node_range(), entries(u.values));
  SolutionPoints points(solution);
  for_each_cell(solution, [&](const Index &cell) { points.add_nodes(cell); });
  double largest = -std::numeric_limits<double>::infinity();
  for (const double value : points.evaluate(formula))
    largest = value > largest || std::isnan(value) ? value : largest;
  return over_ranks(solution, largest, ranks::maximum);
}

double value_at(Formula formula, const Point &point, const Solution &solution, Outside outside) {
  FieldSampler sampler(solution.mesh);
  for_each_field_variable(Formula(formula), [&](Variable variable, int field, int derivative) {
    std::array places = {point, point, point};
    const double step =
        derivative > 0 ? difference_step * solution.mesh.bounding_box().length(derivative - 1) : 0;
    places[0][std::max(derivative - 1, 0)] -= step;
    places[2][std::max(derivative - 1, 0)] += step;
    const Array u =
        sampler.values(solution.fields[field], places, derivative > 0 ? Outside::nan : outside);
    const int first = std::isnan(u[0]) ? 1 : 0;
    const int last = std::isnan(u[2]) ? 1 : 2;
    formula = formula.substitute(
        variable, derivative == 0 ? u[1] : (u[last] - u[first]) / (step * (last - first)));
  });
  return evaluate(formula, point, solution.time);
}

Formula read_number(const Text &text, const Scope &scope) {
  Formula formula = readers::formula(Dependence::derivatives)(text, scope);
  if (!formula.depends_only_on(Variable::t))
    text.refuse("this varies over the domain; make one number of it by integral, mean, minimum, "
                "maximum or at");
  return formula;
}

} // namespace

UserQuantities::UserQuantities(const Settings &settings, const Equation &equation)
    : equation_(equation) {
  Scope scope = settings.scope();
  scope.reduce = [this](const Text &name, const std::vector<Formula> &arguments) {
    return reduce(name, arguments);
  };
  scope.inflow = [this](const Text &wall) {
    return add([inflow = Inflow(equation_, wall)](const Solution &solution) {
      return over_ranks(solution, inflow(solution), ranks::sum);
    });
  };

  for (const Text &piece : settings.text(quantities_key.path).split(';')) {
    if (piece.empty())
      continue;
    const std::size_t equals = piece.view().find('=');
    if (equals == std::string::npos)
      piece.refuse("expected name = formula, such as heat = integral(u)");
    const Text name = piece.substr(0, equals).trimmed();
    if (std::ranges::count(names_, name.view()) > 0)
      name.refuse(fmt::format("'{}' is defined twice; remove one definition", name.view()));
    scope.bind(name,
               formulas_.emplace_back(read_number(piece.substr(equals + 1).trimmed(), scope)));
    names_.push_back(name.str());
  }

  const Text condition = settings.text(stop_key.path);
  if (condition.empty())
    return;
  if (equation.is_steady())
    condition.refuse("a steady problem has no time to stop at; give a final time in Time/End, or "
                     "remove this key");
  stop_ = read_number(condition, scope);
  const std::set<std::string_view> tests = {"<", "<=", ">", ">=", "&&", "||"};
  if (stop_->operation() == nullptr || !tests.contains(stop_->operation()->name))
    condition.refuse("write a condition that compares quantities by < or >, such as peak > 1e6");
}

Formula UserQuantities::add(Reduction reduction) {
  reductions_.push_back(std::move(reduction));
  results_->push_back(0);
  const auto latest = [results = results_, k = results_->size() - 1](std::span<const double>) {
    return (*results)[k];
  };
  return Formula::call(std::make_shared<const ExternalFunction>(ExternalFunction{1, latest}),
                       {Variable::t});
}

Formula UserQuantities::at_point(const Text &name, const std::vector<Formula> &arguments) {
  const int dimension = equation_.dimension;
  const Domain &domain = equation_.domain;
  const std::vector<Formula> coordinates(arguments.begin() + 1, arguments.end());
  if (std::ssize(coordinates) != dimension ||
      !std::ranges::all_of(coordinates,
                           [](const Formula &x) { return x.depends_only_on(Variable::t); }))
    name.refuse(fmt::format("'at' takes a formula and then {} number{} for the point", dimension,
                            dimension == 1 ? "" : "s"));
  const auto point_at = [coordinates](double time) {
    Point point{};
    std::ranges::transform(coordinates, point.begin(),
                           [&](const Formula &x) { return evaluate(x, {}, time); });
    return point;
  };
  const Outside outside = domain.has_curved_cells() || domain.geometry() != nullptr
                              ? Outside::nan_unless_near_curve
                              : Outside::nan;

  if (!equation_.has_moving_boundary && !domain.moves() &&
      std::ranges::all_of(coordinates, [](const Formula &x) { return x.constant().has_value(); })) {
    const int cells = dimension < 3 ? 64 : 16;
    const Mesh mesh =
        domain.initial_mesh(Block(dimension, {cells, cells, cells}).with(domain.chart()))
            .physical();
    if (std::isnan(FieldSampler(mesh)
                       .values(Field("", 1, mesh.block), std::vector{point_at(0)}, outside)
                       .front()))
      name.refuse(
          fmt::format("the point {} is outside the domain", describe(point_at(0), dimension)));
  }
  return add(
      [formula = domain.repeated(arguments.front()), point_at, outside](const Solution &solution) {
        return value_at(formula, point_at(solution.time), solution, outside);
      });
}

std::optional<Formula> UserQuantities::reduce(const Text &name,
                                              const std::vector<Formula> &arguments) {
  const std::string_view word = name.view();
  if (word != "integral" && word != "mean" && word != "minimum" && word != "maximum" &&
      word != "at")
    return std::nullopt;
  for_each_field_variable(arguments.front(), [&](Variable, int, int derivative) {
    if (derivative > max_dimension)
      name.refuse("a quantity may use the fields and their first derivatives, but no others");
  });
  if (word == "at")
    return at_point(name, arguments);
  if (arguments.size() != 1)
    name.refuse(fmt::format("'{}' takes one formula", word));
  const Formula formula = equation_.domain.repeated(arguments.front());
  integrands_.push_back({quantities_key.path, formula});
  const auto integral = [&](const Formula &integrand) {
    return add([integrand, roughness = roughness_of(integrand)](const Solution &solution) {
      return integral_of(integrand, roughness, solution);
    });
  };
  if (word == "integral" || word == "mean")
    return word == "mean" ? integral(formula) / integral(1) : integral(formula);
  const double sign = word == "maximum" ? 1 : -1;
  return sign * add([signed_formula = sign * formula](const Solution &solution) {
           return maximum_of(signed_formula, solution);
         });
}

void UserQuantities::reduce_all(const Solution &solution) const {
  for (std::size_t k = 0; k < reductions_.size(); ++k)
    (*results_)[k] = reductions_[k](solution.in_detail());
}

Array UserQuantities::measure(const Solution &solution) const {
  Array values;
  if (!formulas_.empty())
    reduce_all(solution);
  for (const Formula &formula : formulas_)
    values.push_back(evaluate(formula, {}, solution.time));
  return values;
}

bool UserQuantities::stops(const Solution &solution) const {
  if (!stop_)
    return false;
  reduce_all(solution);
  return evaluate(*stop_, {}, solution.time) != 0;
}

} // namespace kinemesh::internal
