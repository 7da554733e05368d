#include <kinemesh/base/names.h>
#include <kinemesh/formula/parser.h>
#include <kinemesh/settings/readers.h>

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>

namespace kinemesh::internal::readers {
namespace {

void refuse_decimal_comma(const Text &text) {
  const std::vector<Text> pieces = text.split(',');
  for (std::size_t k = 1; k < pieces.size(); ++k) {
    const std::string_view left = pieces[k - 1].view();
    const std::string_view right = pieces[k].view();
    if (left.empty() || right.empty() || left.end() + 1 != right.begin())
      continue;
    if (std::isdigit(static_cast<unsigned char>(left.back())) != 0 &&
        std::isdigit(static_cast<unsigned char>(right.front())) != 0)
      text.substr(left.end() - text.view().begin(), 1)
          .refuse("this may be a decimal comma; write a point for a decimal, or a comma and a "
                  "space between numbers");
  }
}

/// As arithmetic, "-2 -1" is one number, which would then serve every direction.
void refuse_missing_commas(const Text &text, int dimension) {
  const std::string_view s = text.view();
  std::vector<std::size_t> signs;
  for (std::size_t i = 2; i + 1 < s.size(); ++i)
    if (s[i] == '-' && std::isspace(static_cast<unsigned char>(s[i - 1])) != 0 &&
        std::isspace(static_cast<unsigned char>(s[i + 1])) == 0 &&
        std::string_view("+-*/^(,").find(text.substr(0, i).trimmed().view().back()) ==
            std::string_view::npos)
      signs.push_back(i);
  if (!signs.empty() && std::ssize(signs) == dimension - 1)
    text.substr(signs.front(), 1)
        .refuse("write a comma between coordinates, or a space after a minus that subtracts");
}

Text without_brackets(const Text &text) {
  const std::string_view s = text.view();
  const bool is_tuple =
      s.starts_with('(') && s.find_first_of("()", 1) == s.size() - 1 && s.ends_with(')');
  return is_tuple ? text.substr(1, s.size() - 2) : text;
}

/// One for each direction.
std::vector<Text> coordinates_in(const Text &text, int dimension) {
  if (text.is_from_file())
    refuse_decimal_comma(without_brackets(text));
  std::vector<Text> pieces = without_brackets(text).split(',');
  if (pieces.size() == 1) {
    refuse_missing_commas(text.trimmed(), dimension);
    pieces.assign(dimension, Text(pieces.front()));
  }
  if (std::ssize(pieces) != dimension)
    text.refuse(fmt::format("found {} coordinates, but Dimension = {}; give one for each direction",
                            pieces.size(), dimension));
  return pieces;
}

} // namespace

Reader<std::string> text() {
  return [](const Text &text, const Scope &) { return text.str(); };
}

Reader<double> real(double least, double most) {
  return [=](const Text &text, const Scope &scope) {
    if (text.empty())
      text.refuse("a number is missing here");
    const double value = parse_formula(text, scope, Dependence::constant).constant().value();
    if (!std::isfinite(value))
      text.refuse("this is not a finite number");
    if (value < least)
      text.refuse(fmt::format("must be at least {}", least));
    if (value > most)
      text.refuse(fmt::format("must be at most {}", most));
    return value;
  };
}

Reader<double> positive_real() {
  return [](const Text &text, const Scope &scope) {
    const double value = real()(text, scope);
    if (value <= 0)
      text.refuse("must be positive");
    return value;
  };
}

Reader<int> integer(int least, int most) {
  return [=](const Text &text, const Scope &scope) {
    const double value = real(least, most)(text, scope);
    if (value != std::round(value))
      text.refuse("must be a whole number");
    return static_cast<int>(value);
  };
}

Reader<std::vector<double>> reals() {
  return [](const Text &text, const Scope &scope) {
    // On a command line a space would need quotes, so there 1,2 can only be a list.
    if (text.is_from_file())
      refuse_decimal_comma(text);
    return list(real())(text, scope);
  };
}

Reader<Point> point() {
  return [](const Text &text, const Scope &scope) {
    Point result{};
    std::ranges::transform(coordinates_in(text, scope.dimension()), result.begin(),
                           [&](const Text &piece) { return real()(piece, scope); });
    return result;
  };
}

Reader<std::vector<Formula>> moving_point() {
  return [](const Text &text, const Scope &scope) {
    std::vector<Formula> result;
    for (const Text &piece : coordinates_in(text, scope.dimension()))
      if (result.emplace_back(formula(Dependence::space_time)(piece, scope)).depends_on_position())
        piece.refuse("a corner may depend only on t; Domain/Map bends the box");
    return result;
  };
}

Reader<Formula> formula(Dependence allowed) {
  return [=](const Text &text, const Scope &scope) {
    if (text.empty())
      text.refuse("a formula is missing here");
    Formula result = parse_formula(text, scope, allowed);
    if (!std::isfinite(result.constant().value_or(0)))
      text.refuse("this is not a finite number");
    return result;
  };
}

Reader<std::vector<Formula>> vector_formula(Dependence allowed) {
  return [=](const Text &text, const Scope &scope) {
    std::vector<Formula> components;
    for (const Text &piece : text.split(';'))
      components.push_back(formula(allowed)(piece, scope));
    if (components.size() == 1 && components.front().is_zero())
      components.resize(scope.dimension());
    if (std::ssize(components) != scope.dimension())
      text.refuse(fmt::format("found {} component{}, but Dimension = {}; give one for each "
                              "direction, separated by ';'",
                              components.size(), components.size() == 1 ? "" : "s",
                              scope.dimension()));
    return components;
  };
}

Reader<std::vector<Formula>> solution_formula(Dependence allowed) {
  return [=](const Text &text, const Scope &scope) {
    return scope.components() > 1 ? vector_formula(Dependence::space_time)(text, scope)
                                  : std::vector{formula(allowed)(text, scope)};
  };
}

std::size_t position_among(const Text &text, const std::vector<std::string> &names,
                           std::string_view what) {
  const auto found = std::ranges::find_if(names, [&](const auto &name) { return text.is(name); });
  if (found == names.end())
    text.refuse(
        fmt::format("unknown {} '{}'{}", what, text.view(), suggestion(text.view(), names)));
  return found - names.begin();
}

bool is_keyword(const Text &text, const std::string &word, const Scope &scope) {
  if (scope.defines(text.view()))
    return false;
  if (word.empty() || !nearest_name(text.view(), {word}))
    return text.is(word);
  return position_among(text, {word}, "value") == 0;
}

} // namespace kinemesh::internal::readers
