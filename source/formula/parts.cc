#include <kinemesh/formula/enclosure.h>
#include <kinemesh/formula/operations.h>
#include <kinemesh/formula/parts.h>

#include <unordered_map>

namespace kinemesh::internal {
namespace {

struct Replacer {
  Formula operator()(const Formula &part) {
    if (part.arguments().empty())
      return part;
    if (const auto found = done.find(part.identity()); found != done.end())
      return found->second;
    return done[part.identity()] = is_wanted(part) ? replacement(part) : rebuilt(part);
  }

  Formula rebuilt(const Formula &part) {
    std::vector<Formula> arguments;
    bool is_same = true;
    for (const Formula &argument : part.arguments())
      is_same =
          arguments.emplace_back((*this)(argument)).identity() == argument.identity() && is_same;
    if (is_same)
      return part;
    return part.function() ? Formula::call(part.function(), std::move(arguments))
                           : Formula::call(part.operation()->name, std::move(arguments));
  }

  PartTest is_wanted;
  FunctionRef<Formula(const Formula &)> replacement;
  std::unordered_map<const void *, Formula> done = {};
};

} // namespace

Formula replace_parts(const Formula &formula, PartTest is_wanted,
                      FunctionRef<Formula(const Formula &)> replacement) {
  return Replacer{is_wanted, replacement}(formula);
}

std::vector<Formula> parts_of(const Formula &formula, PartTest is_wanted) {
  std::vector<Formula> parts;
  replace_parts(formula, is_wanted, [&](const Formula &part) { return parts.emplace_back(part); });
  return parts;
}

bool jumps_with_u(const Formula &formula, const Interval &values) {
  Region region;
  region.u() = values;
  return Encloser(parts_of(
      formula, [](const Formula &part) { return part.depends_only_on(Variable::u); }))(region)
      .jumps;
}

std::vector<Formula> spatial_parts(const Formula &formula) {
  return parts_of(formula, [](const Formula &part) {
    return part.depends_on_position() && !part.depends_on(Variable::u);
  });
}

} // namespace kinemesh::internal
