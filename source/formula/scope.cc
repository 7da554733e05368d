#include <kinemesh/base/assert.h>
#include <kinemesh/base/names.h>
#include <kinemesh/base/point.h>
#include <kinemesh/formula/data_table.h>
#include <kinemesh/formula/habits.h>
#include <kinemesh/formula/parser.h>
#include <kinemesh/formula/scope.h>

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <numbers>
#include <set>

namespace kinemesh::internal {
namespace {

constexpr int first_field = static_cast<int>(Variable::u);
constexpr std::array<std::string_view, variables_per_field> suffixes = {
    "", "_x", "_y", "_z", "_xx", "_xy", "_xz", "_yy", "_yz", "_zz", "_min", "_max"};

/// The directions that a variable names: "_xy" for u_xy.
std::string_view directions_of(int variable) {
  if (variable < first_field)
    return std::string_view("xyzt").substr(variable, 1);
  const std::string_view suffix = suffixes[(variable - first_field) % variables_per_field];
  return suffix.starts_with("_m") ? "" : suffix;
}

Dependence needed_for(int variable) {
  if (variable < first_field)
    return variable < max_dimension ? Dependence::space : Dependence::space_time;
  return (variable - first_field) % variables_per_field == 0 ? Dependence::space_time_solution
                                                             : Dependence::derivatives;
}

const Operation *find_function(std::string_view name) {
  static const std::map<std::string_view, std::string_view> other_spellings = {
      {"ln", "log"}, {"fabs", "abs"}, {"fmin", "min"}, {"fmax", "max"}, {"nearbyint", "rint"}};
  const auto other = other_spellings.find(name);
  return find_operation(other == other_spellings.end() ? name : other->second);
}

} // namespace

bool is_identifier(std::string_view name) {
  return !name.empty() && std::isdigit(static_cast<unsigned char>(name.front())) == 0 &&
         std::ranges::all_of(name,
                             [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; });
}

Scope::Scope(int dimension, const Unknowns &unknowns)
    : dimension_(dimension), unknowns_(unknowns), variable_names_{"x", "y", "z", "t"} {
  KINEMESH_ASSERT(unknowns.fields.size() <= max_fields);
  for (const std::string &field : unknowns.fields)
    for (const std::string_view suffix : suffixes)
      variable_names_.push_back(field + std::string(suffix));
}

std::optional<Formula> Scope::find_built_in(std::string name) const {
  if (name == "pi")
    return std::numbers::pi;
  if (const std::size_t size = name.size(); size > 3 && name[size - 3] == '_' &&
                                            name[size - 2] > name[size - 1] &&
                                            std::ranges::count(variable_names_, name) == 0)
    std::swap(name[size - 2], name[size - 1]);
  const auto found = std::ranges::find(variable_names_, name);
  if (found == variable_names_.end())
    return std::nullopt;
  return static_cast<Variable>(found - variable_names_.begin());
}

void Scope::check_new(const Text &name) const {
  if (!is_identifier(name.view()))
    name.refuse("a name is a letter followed by letters, digits or '_'");
  if (name.view().size() == 1 &&
      std::string_view("xyztu").find(name.view()) != std::string_view::npos)
    name.refuse(fmt::format("'{}' is built in; choose another name", name.view()));
  if (unknowns_.is_system && std::ranges::count(unknowns_.fields, name.view()) > 0)
    name.refuse(fmt::format("'{}' is a field; choose another name", name.view()));
  if (defines(name.view()) || functions_.contains(name.view()))
    name.refuse(fmt::format("'{}' is defined twice; remove one definition", name.view()));
}

void Scope::define(const Text &name, const Text &formula) {
  check_new(name);
  values_.emplace(name.str(), parse_formula(formula, *this, Dependence::derivatives));
}

void Scope::define(const Text &name, ExternalFunction function) {
  check_new(name);
  if (function.table)
    tables_.push_back(function.table);
  functions_.emplace(name.str(), std::make_shared<ExternalFunction>(std::move(function)));
}

void Scope::bind(const Text &name, const Formula &formula) {
  values_.erase(name.str());
  check_new(name);
  values_.emplace(name.str(), formula);
}

Formula Scope::value(const Text &name, Dependence allowed) const {
  const auto found = values_.find(name.view());
  const std::optional<Formula> formula =
      found == values_.end() ? find_built_in(name.str()) : found->second;
  if (!formula) {
    if (find_function(name.view()) != nullptr || functions_.contains(name.view()))
      name.refuse(fmt::format("'{0}' is a function; write {0}(...)", name.view()));
    std::vector<std::string> known = {"pi", "t", "x", "y", "z"};
    known.insert(known.begin() + 2, unknowns_.fields.begin(), unknowns_.fields.end());
    for (const auto &entry : values_)
      known.push_back(entry.first);
    const auto nearest = nearest_name(name.view(), known);
    const std::string cure =
        fmt::format("add it to {}, before its first use",
                    reduce ? "Output/Quantities or Definitions" : "Definitions");
    name.refuse(fmt::format("unknown name '{}'; {}", name.view(),
                            nearest ? fmt::format("did you mean '{}'?", *nearest) : cure));
  }

  for (int k = 0; k < variable_count; ++k) {
    const auto variable = static_cast<Variable>(k);
    if (!formula->depends_on(variable))
      continue;
    const std::string through =
        name.view() == variable_names_[k] ? "" : fmt::format(", as '{}' does", name.view());
    if (directions_of(k).find_first_of(std::string_view("xyz").substr(dimension_)) !=
        std::string_view::npos)
      name.refuse(fmt::format("there is no {} in a case with Dimension = {}", variable_names_[k],
                              dimension_));
    if (allowed < needed_for(k))
      name.refuse(
          fmt::format("{} cannot depend on {}{}",
                      allowed == Dependence::constant ? "this is a number; it" : "this formula",
                      variable_names_[k], through));
  }
  return *formula;
}

// Names that differ by one letter, as cot and cos do, are mostly different functions. So a built-in
// one is offered only for the same letters in another order or case.
void Scope::refuse_function(const Text &name) const {
  const std::string typed = normal_spelling(name.view());
  if (const auto cure = cure_for_function(typed))
    name.refuse(fmt::format("unknown function '{}'; write {}", name.view(), *cure));
  std::vector<std::string> known;
  for (const Operation &operation : operations())
    if (is_identifier(operation.name) && std::set(typed.begin(), typed.end()) ==
                                             std::set(operation.name.begin(), operation.name.end()))
      known.emplace_back(operation.name);
  for (const auto &entry : functions_)
    known.push_back(entry.first);
  if (reduce)
    known.insert(known.end(), {"integral", "mean", "minimum", "maximum", "at", "inflow"});
  const auto nearest = nearest_name(name.view(), known);
  name.refuse(fmt::format("unknown function '{}'; {}", name.view(),
                          nearest ? fmt::format("did you mean '{}'?", *nearest)
                                  : "the manual's page on case files lists the functions"));
}

Formula Scope::call(const Text &name, std::vector<Formula> arguments) const {
  if (reduce && !functions_.contains(name.view()))
    if (const std::optional<Formula> number = reduce(name, arguments))
      return *number;
  if (defines(name.view()) || (find_built_in(name.str()) && !functions_.contains(name.view())))
    name.refuse(
        fmt::format("'{0}' is not a function; for a product write {0} * (...)", name.view()));
  const auto check_arity = [&](int arity) {
    if (std::ssize(arguments) != arity)
      name.refuse(fmt::format("'{}' takes {} argument{}, not {}", name.view(), arity,
                              arity == 1 ? "" : "s", arguments.size()));
  };
  if (const auto found = functions_.find(name.view()); found != functions_.end()) {
    check_arity(found->second->arity);
    for (int k = 0; k < std::ssize(arguments) && found->second->table && !excess_; ++k)
      if (const std::optional<double> number = arguments[k].constant())
        excess_ = found->second->table->excess(k, {*number, *number});
    return Formula::call(found->second, std::move(arguments));
  }
  const Operation *function = find_function(name.view());
  if (function == nullptr)
    refuse_function(name);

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
