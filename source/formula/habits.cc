#include <kinemesh/formula/habits.h>

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <regex>

namespace kinemesh::internal {

namespace {

struct Habit {
  std::regex pattern; ///< its first group is the fault
  const char *cure;   ///< may name the other groups, as $2
};

const std::vector<Habit> &habits() {
  static const std::vector<Habit> all = {
      {std::regex(
           R"(\b((?:np|numpy|math|sp|sympy|Math|scipy\.special|special)\.|std::)(\w{1,20}))"),
       "write '$2', without '$1'"},
      {std::regex(R"((?:[A-Za-z_]\w{0,30}|[)\s]|\.\d{1,20})(\.([*/^])))"),
       "every operator acts on each point; write '$2'"},
      {std::regex(R"(((?:\.|\b)(?:and|AND)\b\.?))"), "write '&&' between conditions"},
      {std::regex(R"(((?:\.|\b)(?:or|OR)\b\.?))"), "write '||' between conditions"},
      {std::regex(R"((~=|<>|/=))"), "write '!=' for unequal"},
      {std::regex(R"((\bnot\b|~|!(?!=)))"), "to negate a condition c, write (c) == 0"},
      {std::regex(R"((\?|\belse\b))"), "write if(c, a, b) for a where c holds, and b elsewhere"},
      {std::regex("(π|\\bM_PI\\b|\\bPi\\b|\\bPI\\b)"), "write 'pi'"},
      {std::regex(R"((?:^|[^\w.])(e|E|M_E)\b(?!\())"),
       "write exp(x) for e^x, or add '$1' to Definitions"},
      {std::regex(R"(\b(M_PI_([24]))\b)"), "write pi / $2"},
      {std::regex(R"(\b([Tt]rue|[Ff]alse)\b)"), "write 1 for true, and 0 for false"},
      {std::regex(R"(\b((a?(?:sin|cos|tan)h?|exp|log|sqrt|pow|fabs)[fl])\s{0,9}\()"), "write '$2'"},
      {std::regex(R"(\b(log)\s{0,9}\([^(),]{1,200},)"), "write log(x) / log(b) for the base b"},
      {std::regex("(%)"), "write fmod(a, b) for a remainder, and '#' before a comment"},
      {std::regex("(//)"), "write floor(a / b) for a whole quotient, and '#' before a comment"},
      {std::regex(R"((\[|\{))"),
       "group with round brackets, and put ';' between the components of a vector"},
      {std::regex(R"((?:\d|\.)([fFL])\b)"), "write the number without '$1'"},
      {std::regex(R"((@\(|\blambda\s{1,9}\w{1,20}\s{0,9}[:,]))"),
       "write the formula alone; it may use x, y, z and t as they are"},
      {std::regex("(×|·)"), "write '*' for a product"},
      {std::regex("(−)"), "write '-' for a minus"},
      {std::regex("(²|³)"), "write a power with '^', as in x^2"}};
  return all;
}

bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

} // namespace

void refuse_habits(const Text &formula, const Scope &scope) {
  const std::string text = formula.str();
  for (const auto &[pattern, cure] : habits())
    if (std::smatch match; std::regex_search(text, match, pattern) &&
                           !scope.defines(match.str(1)) &&
                           std::ranges::count(scope.unknowns().fields, match.str(1)) == 0) {
      const auto of_function = cure_for_function(match.str(2));
      formula.substr(match.position(1), match.length(1))
          .refuse(of_function ? fmt::format("write {}", *of_function) : match.format(cure));
    }
}

std::optional<std::string_view> cure_for_function(std::string_view name) {
  static const std::map<std::string_view, std::string_view> cures = {
      {"cot", "1/tan(x)"},
      {"sec", "1/cos(x)"},
      {"csc", "1/sin(x)"},
      {"coth", "1/tanh(x)"},
      {"csch", "1/sinh(x)"},
      {"acot", "atan(1/x)"},
      {"cosec", "1/sin(x)"},
      {"asec", "acos(1/x)"},
      {"acsc", "asin(1/x)"},
      {"acoth", "atanh(1/x)"},
      {"asech", "acosh(1/x)"},
      {"acsch", "asinh(1/x)"},
      {"asind", "180/pi*asin(x)"},
      {"acosd", "180/pi*acos(x)"},
      {"atand", "180/pi*atan(x)"},
      {"deg2rad", "pi/180*x"},
      {"radians", "pi/180*x"},
      {"exp10", "10^x"},
      {"arcsin", "asin(x)"},
      {"arccos", "acos(x)"},
      {"arctan", "atan(x)"},
      {"arctan2", "atan2(y, x)"},
      {"arcsinh", "asinh(x)"},
      {"arccosh", "acosh(x)"},
      {"arctanh", "atanh(x)"},
      {"sind", "sin(pi/180*x)"},
      {"cosd", "cos(pi/180*x)"},
      {"tand", "tan(pi/180*x)"},
      {"sinc", "sin(x)/x"},
      {"power", "a^b"},
      {"square", "x^2"},
      {"sqr", "x^2 for a square, or sqrt(x) for a root"},
      {"nthroot", "x^(1/n)"},
      {"norm", "hypot(x, y)"},
      {"lg", "log10(x)"},
      {"mod", "a - b*floor(a/b)"},
      {"rem", "fmod(a, b)"},
      {"fix", "trunc(x)"},
      {"int", "trunc(x)"},
      {"sgn", "sign(x)"},
      {"gamma", "tgamma(x)"},
      {"gammaln", "lgamma(x)"},
      {"heaviside", "(x > 0)"},
      {"step", "(x > 0)"},
      {"where", "if(c, a, b)"},
      {"ifelse", "if(c, a, b)"},
      {"clip", "min(max(x, a), b)"},
      {"clamp", "min(max(x, a), b)"},
      {"maximum", "max(a, b)"},
      {"minimum", "min(a, b)"},
      {"absolute", "abs(x)"}};
  const auto found = cures.find(name);
  return found != cures.end() ? std::optional(found->second) : std::nullopt;
}

// Other functions refuse a further argument.
std::optional<Text> doubtful_comma(const Text &formula) {
  static const std::regex call(R"(\b(f?min|f?max|hypot)\s{0,9}\()");
  const std::string text = formula.str();
  for (std::sregex_iterator match(text.begin(), text.end(), call); match != std::sregex_iterator();
       ++match) {
    int commas = 0;
    std::optional<Text> doubtful;
    for (std::size_t i = match->position() + match->length(), depth = 1;
         i < text.size() && depth > 0; ++i) {
      depth = depth + (text[i] == '(' ? 1 : 0) - (text[i] == ')' ? 1 : 0);
      if (text[i] != ',' || depth > 1)
        continue;
      ++commas;
      const char before = text[text.find_last_not_of("0123456789", i - 1)];
      if (is_digit(text[i - 1]) && is_digit(text[i + 1]) && before != '.' &&
          !is_identifier({&before, 1}))
        doubtful = formula.substr(i, 1);
    }
    if (doubtful && commas > 1)
      return doubtful;
  }
  return std::nullopt;
}

} // namespace kinemesh::internal
