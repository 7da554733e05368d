#include <kinemesh/base/names.h>
#include <kinemesh/base/point.h>
#include <kinemesh/formula/operations.h>
#include <kinemesh/formula/parser.h>
#include <kinemesh/formula/scope.h>

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <numbers>

namespace kinemesh::internal {
namespace {

constexpr std::array<std::string_view, variable_count> variable_names = {
    "x", "y", "z", "t", "u", "u_x", "u_y", "u_z", "u_xx", "u_xy", "u_xz", "u_yy", "u_yz", "u_zz"};

/// A derivative of u, whose name a definition may hide.
std::optional<Formula> find_derivative(std::string name) {
  if (name.size() == 4 && name[2] > name[3])
    std::swap(name[2], name[3]);
  const auto position =
      std::find(variable_names.begin(), variable_names.end(), name) - variable_names.begin();
  if (position == variable_count)
    return std::nullopt;
  return static_cast<Variable>(position);
}

Dependence needed_for(Variable variable) {
  if (variable < Variable::t)
    return Dependence::space;
  if (variable == Variable::t)
    return Dependence::space_time;
  return variable == Variable::u ? Dependence::space_time_solution : Dependence::derivatives;
}

const Operation *find_function(std::string_view name) {
  static const std::map<std::string_view, std::string_view> other_spellings = {
      {"ln", "log"}, {"fabs", "abs"}, {"fmin", "min"}, {"fmax", "max"}, {"nearbyint", "rint"}};
  const auto other = other_spellings.find(name);
  return find_operation(other == other_spellings.end() ? name : other->second);
}

bool is_identifier(std::string_view name) {
  return !name.empty() && std::isdigit(static_cast<unsigned char>(name.front())) == 0 &&
         std::all_of(name.begin(), name.end(),
                     [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; });
}

} // namespace

Scope::Scope(int dimension) : dimension_(dimension), values_{{"pi", std::numbers::pi}} {
  for (int k = 0; k <= static_cast<int>(Variable::u); ++k)
    values_.emplace(variable_names[k], static_cast<Variable>(k));
}

void Scope::define(const Text &name, const Text &formula) {
  if (!is_identifier(name.view()))
    name.refuse("a name is a letter followed by letters, digits or '_'");
  if (Scope(dimension_).defines(name.view()))
    name.refuse(fmt::format("'{}' is built in; choose another name", name.view()));
  if (defines(name.view()))
    name.refuse(fmt::format("'{}' is defined twice; remove one definition", name.view()));
  values_.emplace(name.str(), parse_formula(formula, *this, Dependence::derivatives));
}

Formula Scope::value(const Text &name, Dependence allowed) const {
  const auto found = values_.find(name.view());
  const std::optional<Formula> formula =
      found == values_.end() ? find_derivative(name.str()) : found->second;
  if (!formula) {
    if (find_function(name.view()) != nullptr)
      name.refuse(fmt::format("'{0}' is a function; write {0}(...)", name.view()));
    std::vector<std::string> known;
    for (const auto &entry : values_)
      known.push_back(entry.first);
    const auto nearest = nearest_name(name.view(), known);
    name.refuse(fmt::format("unknown name '{}'; {}", name.view(),
                            nearest ? fmt::format("did you mean '{}'?", *nearest)
                                    : "add it to Definitions, before its first use"));
  }

  for (int k = 0; k < variable_count; ++k) {
    const auto variable = static_cast<Variable>(k);
    if (!formula->depends_on(variable))
      continue;
    const std::string through =
        name.view() == variable_names[k] ? "" : fmt::format(", as '{}' does", name.view());
    if (variable_names[k].find_first_of(std::string_view("xyz").substr(dimension_)) !=
        std::string_view::npos)
      name.refuse(fmt::format("there is no {} in a case with Dimension = {}", variable_names[k],
                              dimension_));
    if (allowed < needed_for(variable))
      name.refuse(
          fmt::format("{} cannot depend on {}{}",
                      allowed == Dependence::constant ? "this is a number; it" : "this formula",
                      variable_names[k], through));
  }
  return *formula;
}

Formula Scope::call(const Text &name, std::vector<Formula> arguments) const {
  if (defines(name.view()))
    name.refuse(
        fmt::format("'{0}' is not a function; for a product write {0} * (...)", name.view()));
  const Operation *function = find_function(name.view());
  if (function == nullptr) {
    std::vector<std::string> known;
    for (const Operation &operation : operations())
      if (is_identifier(operation.name))
        known.emplace_back(operation.name);
    const auto nearest = nearest_name(name.view(), known);
    name.refuse(fmt::format("unknown function '{}'; {}", name.view(),
                            nearest ? fmt::format("did you mean '{}'?", *nearest)
                                    : "the manual's page on case files lists the functions"));
  }

  const bool takes_any_number =
      function->name == "min" || function->name == "max" || function->name == "hypot";
  while (takes_any_number && arguments.size() > 2) {
    const Formula last = arguments.back();
    arguments.pop_back();
    arguments.back() = Formula::call(function->name, {arguments.back(), last});
  }
  if (std::ssize(arguments) != function->arity)
    name.refuse(fmt::format("'{}' takes {} argument{}, not {}", name.view(), function->arity,
                            function->arity == 1 ? "" : "s", arguments.size()));
  return Formula::call(function->name, std::move(arguments));
}

} // namespace kinemesh::internal
