#include <kinemesh/base/error.h>
#include <kinemesh/formula/postfix.h>
#include <kinemesh/output/mathml.h>
#include <kinemesh/output/table.h>

#include <boost/algorithm/string/replace.hpp>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>
#include <sstream>

namespace kinemesh::internal::mathml {
namespace {

/// In characters. Nobody reads a longer formula, and browsers limit the depth of a page.
constexpr std::size_t longest_formula = 1000;

/// How tightly a piece holds together, from the loosest.
enum class Binding { disjunction, conjunction, relation, sum, negation, product, stacked, atom };

struct Piece {
  std::string row;
  Binding binding = Binding::atom;
  std::string cases = {}; ///< of an if(), which an outer one continues
};

std::string element(const char *tag, const std::string &content) {
  return fmt::format("<{0}>{1}</{0}>", tag, content);
}

std::string group(const std::string &row) {
  return element("mrow", row);
}

std::string sign(const std::string &symbol) {
  return element("mo", escape_html(symbol));
}

std::string fenced(const std::string &row, const char *left = "(", const char *right = ")") {
  return group(fmt::format(
      R"(<mo lspace="0" rspace="0">{}</mo>{}<mo lspace="0" rspace="0">{}</mo>)", left, row, right));
}

std::string at_least(Binding binding, const Piece &piece) {
  return piece.binding < binding ? fenced(piece.row) : piece.row;
}

std::string raised(const std::string &base, const std::string &exponent) {
  return element("msup", group(base) + group(exponent));
}

bool is_digit(char c) {
  return std::isdigit(static_cast<unsigned char>(c)) != 0 || c == '.';
}

Piece number(const std::string &digits) {
  const std::size_t e = digits.find_first_of("eEdD");
  if (e == std::string::npos)
    return {element("mn", digits)};
  const long exponent = std::strtol(&digits[e + 1], nullptr, 10);
  const std::string power =
      raised(element("mn", "10"),
             (exponent < 0 ? sign("−") : "") + element("mn", std::to_string(std::abs(exponent))));
  if (digits.starts_with('1') && e == 1)
    return {power, Binding::stacked};
  return {element("mn", digits.substr(0, e)) + sign("×") + power, Binding::product};
}

/// A dot stands only where two numbers would run together.
Piece product(const Piece &a, const Piece &b) {
  const std::string right = at_least(Binding::product, b);
  const std::size_t first_leaf =
      std::min({right.find("<mi"), right.find("<mo"), right.find("<mn>")});
  return {at_least(Binding::negation, a) +
              (first_leaf == right.find("<mn>") ? sign("·") : R"(<mspace width="0.2em"/>)") + right,
          a.binding == Binding::negation ? Binding::negation : Binding::product};
}

Piece infix(const std::string &symbol, const Piece &a, const Piece &b) {
  if (symbol == "*")
    return product(a, b);
  if (symbol == "/")
    return {element("mfrac", group(a.row) + group(b.row)), Binding::stacked};
  if (symbol == "^" || symbol == "**")
    return {raised(at_least(Binding::atom, a), b.row), Binding::stacked};
  if (symbol == "+" || symbol == "-")
    return {at_least(Binding::sum, a) + sign(symbol == "-" ? "−" : "+") +
                at_least(Binding::product, b),
            Binding::sum};
  if (symbol == "&&" || symbol == "||") {
    const Binding binding = symbol == "&&" ? Binding::conjunction : Binding::disjunction;
    return {at_least(binding, a) + text(symbol == "&&" ? " and " : " or ") + at_least(binding, b),
            binding};
  }
  static const std::map<std::string, std::string> relations = {
      {"<=", "≤"}, {">=", "≥"}, {"==", "="}, {"!=", "≠"}, {"<", "<"}, {">", ">"}};
  return {at_least(Binding::sum, a) + sign(relations.at(symbol)) + at_least(Binding::sum, b),
          Binding::relation};
}

std::string listed(const std::vector<Piece> &pieces) {
  std::string row;
  for (const Piece &piece : pieces)
    row += (row.empty() ? "" : sign(",")) + group(piece.row);
  return fenced(row);
}

Piece call(const std::string &function, const std::vector<Piece> &arguments) {
  const std::string &first = arguments.front().row;
  if (function == "sqrt")
    return {element("msqrt", first), Binding::stacked};
  if (function == "abs")
    return {fenced(first, "|", "|")};
  if (function == "if" && arguments.size() == 3) {
    const auto line = [](const std::string &value, const std::string &condition) {
      return element("mtr", element("mtd", value) + element("mtd", condition));
    };
    const Piece &rest = arguments[2];
    const std::string cases = line(arguments[1].row, text("if ") + group(first)) +
                              (rest.cases.empty() ? line(rest.row, text("otherwise")) : rest.cases);
    return {group(sign("{") + element("mtable", cases)), Binding::relation, cases};
  }
  return {name(function) + listed(arguments)};
}

Piece combine(const std::string &word, const std::vector<Piece> &operands) {
  if (operands.empty())
    return is_digit(word.front()) ? number(word) : Piece{name(word)};
  if (is_identifier(word))
    return call(word, operands);
  if (operands.size() == 2)
    return infix(word, operands[0], operands[1]);
  return word == "+"
             ? operands[0]
             : Piece{sign("−") + at_least(Binding::product, operands[0]), Binding::negation};
}

Piece typeset(const Text &typed, const Scope &scope) {
  std::vector<Piece> stack;
  try {
    for (const auto &[word, count] : typed.view().size() <= longest_formula
                                         ? parse_to_postfix(typed, scope)
                                         : std::vector<Token>()) {
      const std::vector<Piece> operands(stack.end() - static_cast<std::ptrdiff_t>(count),
                                        stack.end());
      stack.resize(stack.size() - count);
      stack.push_back(combine(word.str(), operands));
    }
  } catch (const InputError &) { // a keyword, such as 'manufactured'
  }
  return stack.empty() ? Piece{text(typed.str())} : stack.back();
}

} // namespace

std::string text(const std::string &words) {
  return element("mtext", boost::replace_all_copy(escape_html(printable(words)), " ", "&#160;"));
}

std::string name(const std::string &identifier) {
  static const std::map<std::string, std::string> greek = {
      {"alpha", "α"},   {"beta", "β"},  {"gamma", "γ"}, {"delta", "δ"}, {"eps", "ε"},
      {"epsilon", "ϵ"}, {"zeta", "ζ"},  {"eta", "η"},   {"theta", "θ"}, {"kappa", "κ"},
      {"lambda", "λ"},  {"mu", "μ"},    {"nu", "ν"},    {"xi", "ξ"},    {"pi", "π"},
      {"rho", "ρ"},     {"sigma", "σ"}, {"tau", "τ"},   {"phi", "φ"},   {"chi", "χ"},
      {"psi", "ψ"},     {"omega", "ω"}};
  const auto letter = [](const std::string &word) {
    return element(is_digit(word.front()) ? "mn" : "mi",
                   greek.contains(word) ? greek.at(word) : escape_html(word));
  };
  const std::size_t bar = identifier.find('_', 1);
  const std::size_t end =
      bar != std::string::npos ? bar : identifier.find_last_not_of("0123456789") + 1;
  const std::string index = identifier.substr(bar != std::string::npos ? bar + 1 : end);
  const bool is_symbol = end == 1 || greek.contains(identifier.substr(0, end));
  return index.empty() || !is_symbol
             ? letter(identifier)
             : element("msub", letter(identifier.substr(0, end)) +
                                   (index.find('_') == 1 ? name(index) : letter(index)));
}

std::string symbols(const std::string &line) {
  std::string row;
  std::istringstream words(line);
  for (std::string word; words >> word;) {
    if (word.size() > 1 && word.ends_with('^')) {
      row += R"(<mover accent="true">)" + group(symbols(word.substr(0, word.size() - 1))) +
             R"(<mo stretchy="false">ˆ</mo></mover>)";
      continue;
    }
    const std::string base = word.substr(0, word.find('_'));
    const auto indexed = [&](const std::string &symbol) {
      return base == word ? symbol : element("msub", symbol + name(word.substr(base.size() + 1)));
    };
    if (word.starts_with('~'))
      row += text(boost::replace_all_copy(word, "~", " "));
    else if (word.starts_with('*'))
      row += indexed(R"(<mi mathvariant="normal" style="font-weight: bold">)" + base.substr(1) +
                     "</mi>");
    else if (base == "∇" || base == "∂" || base == "Δ")
      row += indexed(R"(<mi mathvariant="normal">)" + base + "</mi>");
    else if (is_identifier(word))
      row += name(word);
    else
      row += is_digit(word.front()) ? element("mn", word)
                                    : R"(<mo stretchy="false">)" + escape_html(word) + "</mo>";
  }
  return row;
}

std::string formula(const Text &typed, const Scope &scope, char separator) {
  std::vector<Piece> components;
  for (const Text &component : typed.split(separator))
    components.push_back(typeset(component, scope));
  return components.size() == 1 ? group(components.front().row) : listed(components);
}

} // namespace kinemesh::internal::mathml
