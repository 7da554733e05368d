#include <kinemesh/equation/features.h>

#include <fmt/format.h>

#include <algorithm>

namespace kinemesh::internal {

bool UsedFeatures::are_among(const Features &served) const {
  return std::ranges::all_of(keys, [&](const auto &entry) { return served.contains(entry.first); });
}

void UsedFeatures::require(const Features &served, const Settings &settings, const std::string &who,
                           const std::string &cure) const {
  constexpr std::array nouns = {"a capacity that varies",
                                "a tensor",
                                "the condition 'flux'",
                                "wall data that are not linear in u",
                                "cylindrical or spherical coordinates",
                                "two conditions on one wall",
                                "periodic walls",
                                "a domain that moves"};
  for (const auto &[feature, path] : keys)
    if (!served.contains(feature))
      settings.text(path).refuse(fmt::format("{} does not take {}; {}", who,
                                             nouns.at(static_cast<std::size_t>(feature)), cure));
}

} // namespace kinemesh::internal
