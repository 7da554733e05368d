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

const std::vector<std::string> &variable_names() {
  static const std::vector<std::string> names = [] {
    std::vector<std::string> all = {"x", "y", "z", "t"};
    for (const std::string_view field : flow_field_names)
      for (const char *suffix : {"", "_x", "_y", "_z", "_xx", "_xy", "_xz", "_yy", "_yz", "_zz"})
        all.push_back(std::string(field) + suffix);
    all.insert(all.end(), {"psi_min", "psi_max"});
    return all;
  }();
  return names;
}

/// A field or a derivative, whose name a definition may hide.
std::optional<Formula> find_field(std::string name, bool is_flow) {
  if (const std::size_t size = name.size();
      size > 3 && name[size - 3] == '_' && name[size - 2] > name[size - 1])
    std::swap(name[size - 2], name[size - 1]);
  const auto first = variable_names().begin();
  const auto last = first + (is_flow ? variable_count : static_cast<int>(of_field(1, Variable::u)));
  const auto found = std::find(first, last, name);
  if (found == last)
    return std::nullopt;
  return static_cast<Variable>(found - first);
}

/// The directions that a variable names: "xy" for u_xy.
std::string directions_of(int variable) {
  const std::string &name = variable_names()[variable];
  if (variable >= static_cast<int>(Variable::psi_min))
    return "";
  return name.substr(name.find('_') + 1);
}

Dependence needed_for(Variable variable) {
  if (variable < Variable::t)
    return Dependence::space;
  if (variable == Variable::t)
    return Dependence::space_time;
  const bool is_field = variable_names()[static_cast<int>(variable)].find('_') == std::string::npos;
  return is_field ? Dependence::space_time_solution : Dependence::derivatives;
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

Scope::Scope(int dimension, Solution solution)
    : dimension_(dimension), solution_(solution), values_{{"pi", std::numbers::pi}} {
  for (int k = 0; k <= static_cast<int>(Variable::u); ++k)
    values_.emplace(variable_names()[k], static_cast<Variable>(k));
}

void Scope::check_new(const Text &name) const {
  if (!is_identifier(name.view()))
    name.refuse("a name is a letter followed by letters, digits or '_'");
  if (Scope(dimension_).defines(name.view()))
    name.refuse(fmt::format("'{}' is built in; choose another name", name.view()));
  if (defines(name.view()) || functions_.contains(name.view()))
    name.refuse(fmt::format("'{}' is defined twice; remove one definition", name.view()));
}

void Scope::define(const Text &name, const Text &formula) {
  check_new(name);
  values_.emplace(name.str(), parse_formula(formula, *this, Dependence::derivatives));
}

void Scope::define(const Text &name, ExternalFunction function) {
  check_new(name);
  functions_.emplace(name.str(), std::make_shared<ExternalFunction>(std::move(function)));
}

Formula Scope::value(const Text &name, Dependence allowed) const {
  const auto found = values_.find(name.view());
  const std::optional<Formula> formula =
      found == values_.end() ? find_field(name.str(), is_flow()) : found->second;
  if (!formula) {
    if (find_function(name.view()) != nullptr || functions_.contains(name.view()))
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
        name.view() == variable_names()[k] ? "" : fmt::format(", as '{}' does", name.view());
    if (directions_of(k).find_first_of(std::string_view("xyz").substr(dimension_)) !=
        std::string_view::npos)
      name.refuse(fmt::format("there is no {} in a case with Dimension = {}", variable_names()[k],
                              dimension_));
    if (allowed < needed_for(variable))
      name.refuse(
          fmt::format("{} cannot depend on {}{}",
                      allowed == Dependence::constant ? "this is a number; it" : "this formula",
                      variable_names()[k], through));
  }
  return *formula;
}

Formula Scope::call(const Text &name, std::vector<Formula> arguments) const {
  if (defines(name.view()))
    name.refuse(
        fmt::format("'{0}' is not a function; for a product write {0} * (...)", name.view()));
  const auto check_arity = [&](int arity) {
    if (std::ssize(arguments) != arity)
      name.refuse(fmt::format("'{}' takes {} argument{}, not {}", name.view(), arity,
                              arity == 1 ? "" : "s", arguments.size()));
  };
  if (const auto found = functions_.find(name.view()); found != functions_.end()) {
    check_arity(found->second->arity);
    return Formula::call(found->second, std::move(arguments));
  }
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
  check_arity(function->arity);
  return Formula::call(function->name, std::move(arguments));
}

} // namespace kinemesh::internal
