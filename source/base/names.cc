#include <kinemesh/base/names.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>
#include <numeric>

namespace kinemesh::internal {
namespace {

/// Insertions, deletions, substitutions and swaps of neighbours that turn `a` into `b`.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  std::vector<std::size_t> above = row;
  std::vector<std::size_t> two_above = row;
  for (std::size_t i = 1; i <= a.size(); ++i) {
    std::swap(two_above, above);
    std::swap(above, row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t substitution = a[i - 1] == b[j - 1] ? 0 : 1;
      row[j] = std::min({above[j] + 1, row[j - 1] + 1, above[j - 1] + substitution});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        row[j] = std::min(row[j], two_above[j - 2] + 1);
    }
  }
  return row.back();
}

} // namespace

std::string normal_spelling(std::string_view name) {
  std::string result;
  bool gap = false;
  for (const unsigned char c : name) {
    if (std::isspace(c) != 0) {
      gap = true;
      continue;
    }
    if (gap && !result.empty() && result.back() != '/' && c != '/')
      result += ' ';
    gap = false;
    result += static_cast<char>(std::tolower(c));
  }
  return result;
}

std::optional<std::string> nearest_name(std::string_view name,
                                        const std::vector<std::string> &candidates) {
  const std::string typed = normal_spelling(name);
  std::optional<std::string> best;
  std::size_t best_distance = (typed.size() + 1) / 3 + 1;
  for (const std::string &candidate : candidates) {
    const std::size_t distance = edit_distance(typed, normal_spelling(candidate));
    if (distance < best_distance) {
      best = candidate;
      best_distance = distance;
    }
  }
  if (best || typed.size() < 3)
    return best;
  // Failing that, one that begins alike.
  constexpr std::size_t stem = 5;
  const auto completion = std::ranges::find_if(candidates, [&](const auto &c) {
    return normal_spelling(c).starts_with(typed.substr(0, stem));
  });
  return completion == candidates.end() ? best : *completion;
}

std::string suggestion(std::string_view name, const std::vector<std::string> &candidates) {
  if (const auto nearest = nearest_name(name, candidates))
    return fmt::format("; did you mean '{}'?", *nearest);
  return fmt::format("; choose from {}", fmt::join(candidates, ", "));
}

} // namespace kinemesh::internal
