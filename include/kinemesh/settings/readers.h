#pragma once

#include <kinemesh/base/point.h>
#include <kinemesh/settings/key.h>

#include <limits>
#include <optional>
#include <utility>

/// Readers for the common kinds of value.
namespace kinemesh::internal::readers {

constexpr double unbounded = std::numeric_limits<double>::infinity();

Reader<std::string> text();

/// A finite number. Any formula without variables will do, such as 2*pi.
Reader<double> real(double least = -unbounded, double most = unbounded);
Reader<double> positive_real();
Reader<int> integer(int least, int most);

/// Numbers separated by a comma and a space.
Reader<std::vector<double>> reals();

/// One number for each direction, or one for all.
Reader<Point> point();

/// The same with formulas of t.
Reader<std::vector<Formula>> moving_point();

Reader<Formula> formula(Dependence allowed);

/// One formula for each direction, separated by ';'. A single 0 is the zero vector.
Reader<std::vector<Formula>> vector_formula(Dependence allowed);

/// One formula for each component of the solution. Several cannot depend on the solution.
Reader<std::vector<Formula>> solution_formula(Dependence allowed);

/// The position of `text` among the names; refuses it if it is not one of them.
std::size_t position_among(const Text &text, const std::vector<std::string> &names,
                           std::string_view what = "choice");

/// Whether `text` is `word`. Refuses a near miss of it that the scope does not define.
bool is_keyword(const Text &text, const std::string &word, const Scope &scope);

template <typename Value>
Reader<Value> choice(std::vector<std::pair<std::string, Value>> options) {
  return [options = std::move(options)](const Text &text, const Scope &) {
    std::vector<std::string> names(options.size());
    for (std::size_t k = 0; k < options.size(); ++k)
      names[k] = options[k].first;
    return options[position_among(text, names)].second;
  };
}

/// Items separated by commas.
template <typename Value>
Reader<std::vector<Value>> list(Reader<Value> item) {
  return [item = std::move(item)](const Text &text, const Scope &scope) {
    std::vector<Value> values;
    for (const Text &piece : text.split(','))
      values.push_back(item(piece, scope));
    return values;
  };
}

/// No value for `word`, such as "auto" or ""; otherwise what `reader` gives.
template <typename Value>
Reader<std::optional<Value>> unless(std::string word, Reader<Value> reader) {
  return [word = std::move(word), reader = std::move(reader)](
             const Text &text, const Scope &scope) -> std::optional<Value> {
    if (is_keyword(text, word, scope))
      return std::nullopt;
    return reader(text, scope);
  };
}

} // namespace kinemesh::internal::readers
