#include <kinemesh/base/error.h>
#include <kinemesh/formula/habits.h>
#include <kinemesh/formula/parser.h>
#include <kinemesh/formula/postfix.h>

#include <boost/spirit/home/x3.hpp>
#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <charconv>

namespace kinemesh::internal {
namespace {

namespace x3 = boost::spirit::x3;

/// Builds a formula on a stack as the grammar recognises its parts.
class Builder {
public:
  Builder(const Text &text, const Scope &scope, Dependence allowed)
      : text_(text), scope_(scope), allowed_(allowed) {}

  Text piece(const char *begin, const char *end) const {
    return text_.substr(begin - text_.view().data(), end - begin).trimmed();
  }

  void number(const Text &token) {
    std::string digits = token.str();
    std::replace_if(
        digits.begin(), digits.end(), [](char c) { return c == 'd' || c == 'D'; }, 'e');
    double value = 0;
    if (std::from_chars(digits.data(), digits.data() + digits.size(), value).ec != std::errc())
      token.refuse("this number is beyond the range of double precision");
    values_.emplace_back(value);
    tokens_.push_back({token});
  }

  void name(const Text &token) {
    values_.push_back(scope_.value(token, allowed_));
    tokens_.push_back({token});
  }

  bool takes_walls() const { return static_cast<bool>(scope_.inflow); }

  void inflow(const Text &call) {
    const std::size_t begin = call.view().find('(') + 1;
    values_.push_back(scope_.inflow(call.substr(begin, call.view().size() - begin - 1).trimmed()));
    tokens_.push_back({call});
  }

  /// Notes an operator or a function whose operands are still to come.
  void open(const Text &token) {
    pending_.push_back({token, values_.size()});
    if (std::ssize(pending_) > max_formula_depth)
      refuse_length(token);
  }

  void close_sign(const Text &) {
    if (close(0).token.view() == "-")
      values_.back() = -values_.back();
  }

  void close_operator(const Text &) {
    const Text token = close(1).token;
    const Formula right = values_.back();
    values_.pop_back();
    const bool power = token.view() == "^" || token.view() == "**";
    values_.back() = Formula::call(power ? "pow" : token.view(), {values_.back(), right});
    if (values_.back().depth() > max_formula_depth)
      refuse_length(token);
  }

  void close_call(const Text &) {
    const auto [token, first_argument] = close(0);
    std::vector<Formula> arguments(values_.begin() + static_cast<std::ptrdiff_t>(first_argument),
                                   values_.end());
    if (std::ssize(arguments) > max_formula_depth)
      refuse_length(token);
    values_.resize(first_argument);
    values_.push_back(scope_.call(token, std::move(arguments)));
    if (values_.back().depth() > max_formula_depth)
      refuse_length(token);
  }

  Formula result() const { return values_.back(); }
  const std::vector<Token> &tokens() const { return tokens_; }

private:
  struct Pending {
    Text token;
    std::size_t first_argument;
  };

  /// So many of its operands stood before it.
  Pending close(std::size_t before) {
    Pending last = pending_.back();
    tokens_.push_back({last.token, before + values_.size() - last.first_argument});
    pending_.pop_back();
    return last;
  }

  [[noreturn]] static void refuse_length(const Text &token) {
    token.refuse(
        fmt::format("the formula chains more than {} operations; shorten it", max_formula_depth));
  }

  const Text &text_;
  const Scope &scope_;
  Dependence allowed_;
  std::vector<Formula> values_;
  std::vector<Pending> pending_;
  std::vector<Token> tokens_;
};

/// Matches `parser` and hands the matched text to a method of the builder.
template <typename Parser>
auto with_action(const Parser &parser, void (Builder::*method)(const Text &)) {
  return x3::omit[x3::raw[parser][([method](const auto &context) {
    auto &builder = x3::get<Builder>(context);
    const auto &match = x3::_attr(context);
    (builder.*method)(builder.piece(match.begin(), match.end()));
  })]];
}

template <typename Operator, typename Operand>
auto infix(const Operator &symbol, const Operand &operand) {
  return with_action(symbol, &Builder::open) > with_action(operand, &Builder::close_operator);
}

// Powers group to the right and bind tighter than a sign on their left: -x^2 is -(x^2), and x^-2+1
// is (x^(-2)) + 1. Comparisons do not chain, since 0 < x < 1 would not mean what it says.
const x3::rule<class Disjunction> disjunction;
const x3::rule<class Conjunction> conjunction;
const x3::rule<class Sum> sum;
const x3::rule<class Product> product;
const x3::rule<class Factor> factor;
const x3::rule<class Primary> primary;

using x3::lit;
using x3::ascii::char_;
const auto digit = char_('0', '9');
const auto number = x3::lexeme[((+digit >> -('.' >> *digit)) | ('.' >> +digit)) >>
                               -(char_("eEdD") >> -char_("+-") >> +digit)];
const auto identifier = x3::lexeme[char_("a-zA-Z_") >> *char_("a-zA-Z0-9_")];
const auto relation = lit("<=") | ">=" | "==" | "!=" | '<' | '>';
const auto comparison = sum >> -infix(relation, sum);

const auto disjunction_def = conjunction >> *infix(lit("||"), conjunction);
const auto conjunction_def = comparison >> *infix(lit("&&"), comparison);
const auto sum_def = product >> *infix(lit('+') | '-', product);
const auto product_def = factor >> *infix(lit('*') | '/', factor);
const auto factor_def =
    (with_action(lit('+') | '-', &Builder::open) > with_action(factor, &Builder::close_sign)) |
    (primary >> -infix(lit('^') | "**", factor));
// The name of a wall is no formula.
const auto inflow = x3::eps[([](const auto &context) {
                      x3::_pass(context) = x3::get<Builder>(context).takes_walls();
                    })] >>
                    with_action(lit("inflow") >> '(' >> *(x3::standard::char_ - ')') >> ')',
                                &Builder::inflow);
const auto primary_def = with_action(number, &Builder::number) | inflow |
                         ('(' > disjunction > ')') |
                         (with_action(identifier >> &lit('('), &Builder::open) > '(' > disjunction >
                          *(',' > disjunction) > with_action(lit(')'), &Builder::close_call)) |
                         with_action(identifier, &Builder::name);

BOOST_SPIRIT_DEFINE(disjunction, conjunction, sum, product, factor, primary)

void check_parentheses(const Text &text) {
  std::vector<std::size_t> open;
  for (std::size_t i = 0; i < text.view().size(); ++i) {
    if (text.view()[i] == '(')
      open.push_back(i);
    if (std::ssize(open) > max_parenthesis_depth)
      text.substr(i, 1).refuse(fmt::format("parentheses nest deeper than {}; name the inner parts "
                                           "in Definitions",
                                           max_parenthesis_depth));
    if (text.view()[i] == ')' && open.empty())
      text.substr(i, 1).refuse("this ')' closes nothing; remove it or add a '('");
    if (text.view()[i] == ')')
      open.pop_back();
  }
  if (!open.empty())
    text.substr(open.back(), 1).refuse("this '(' is never closed; add a ')'");
}

/// Explains why the grammar stopped at an offset, from the characters on both sides of it.
[[noreturn]] void refuse_syntax(const Text &text, std::size_t offset) {
  if (const std::size_t dash = text.view().find("\u2013"); dash != std::string_view::npos)
    text.substr(dash, 3).refuse("this is a dash; write '-' for a minus");
  const Text rest = text.substr(offset).trimmed();
  const std::string_view read = text.substr(0, offset).trimmed().view();
  const auto in_operand = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '_' || c == '.';
  };
  const bool after_operand = !read.empty() && (in_operand(read.back()) || read.back() == ')');
  if (rest.empty())
    text.substr(offset).refuse("the formula ends too early; add a number, a name or '('");

  const Text here = rest.substr(0, 1);
  const char c = here.view().front();
  if (c == '=')
    here.refuse("a single '=' compares nothing; write '=='");
  if (!after_operand && std::string_view("*/^),<>&|;").find(c) != std::string_view::npos)
    here.refuse("expected a number, a name or '(' here");
  if (c == ',')
    here.refuse("unexpected ','; write decimals with a point, and separate components with ';'");
  if (c == ';')
    here.refuse("unexpected ';'; this takes a single formula");
  if (c == '<' || c == '>')
    here.refuse("comparisons do not chain; write a < b && b < c");
  if (c == '&' || c == '|')
    here.refuse(fmt::format("write '{0}{0}' between conditions", c));
  if (after_operand && (in_operand(c) || c == '('))
    here.refuse("an operator is missing here; write '*' for a product");
  here.refuse("this character has no meaning in a formula");
}

Builder parse(const Text &text, const Scope &scope, Dependence allowed) {
  check_parentheses(text);
  Builder builder(text, scope, allowed);
  const char *const begin = text.view().data();
  const char *const end = begin + text.view().size();
  const char *position = begin;
  try {
    if (x3::phrase_parse(position, end, x3::with<Builder>(builder)[disjunction],
                         char_(" \t\r\n")) &&
        position == end)
      return builder;
  } catch (const x3::expectation_failure<const char *> &failure) {
    position = failure.where();
  }
  refuse_syntax(text, position - begin);
}

} // namespace

Formula parse_formula(const Text &text, const Scope &scope, Dependence allowed) {
  try {
    return parse(text, scope, allowed).result();
  } catch (const InputError &) {
    refuse_habits(text, scope);
    throw;
  }
}

std::vector<Token> parse_to_postfix(const Text &text, const Scope &scope) {
  return parse(text, scope, Dependence::derivatives).tokens();
}

} // namespace kinemesh::internal
