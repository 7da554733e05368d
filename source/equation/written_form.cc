#include <kinemesh/equation/written_form.h>

#include <regex>

namespace kinemesh::internal {
namespace {

std::map<std::string, const WrittenForm *> &forms() {
  static std::map<std::string, const WrittenForm *> all;
  return all;
}

} // namespace

WrittenForm::WrittenForm(const std::string &type, std::vector<std::string> equations,
                         std::vector<Symbol> symbols)
    : equations(std::move(equations)), symbols(std::move(symbols)) {
  forms()[type] = this;
}

const WrittenForm *WrittenForm::of(const std::string &type) {
  return forms().contains(type) ? forms().at(type) : nullptr;
}

std::optional<std::array<Text, 2>> split_at(const Text &text, const std::string &word,
                                            const Scope &scope) {
  std::cmatch match;
  if (scope.defines(word) ||
      !std::regex_search(text.view().begin(), text.view().end(), match,
                         std::regex("\\b" + word + "\\b", std::regex::icase)))
    return std::nullopt;
  return std::array{text.substr(0, match.position()).trimmed(),
                    text.substr(match.position() + match.length()).trimmed()};
}

} // namespace kinemesh::internal
