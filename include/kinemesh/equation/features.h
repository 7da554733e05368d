#pragma once

#include <kinemesh/settings/settings.h>

#include <set>

namespace kinemesh::internal {

/// What a case may ask for that not every method can do.
enum class Feature {
  capacity, ///< one that varies; a constant is divided out
  tensor,
  flux_wall,
  nonlinear_wall,
  radial,
  divided_wall,
  periodic,
  moving_domain
};

using Features = std::set<Feature>;

/// Those that ask nothing of a mover.
inline Features features_of_terms() {
  return {Feature::capacity, Feature::tensor, Feature::flux_wall, Feature::nonlinear_wall,
          Feature::radial};
}

inline Features all_features() {
  Features all = features_of_terms();
  all.insert({Feature::divided_wall, Feature::periodic, Feature::moving_domain});
  return all;
}

/// The features of a case, each with the path of a key that asks for it.
struct UsedFeatures {
  bool has(Feature feature) const { return keys.contains(feature); }
  bool are_among(const Features &served) const;

  /// Refuses the first that is not served: "WHO does not take periodic walls; CURE".
  void require(const Features &served, const Settings &settings, const std::string &who,
               const std::string &cure) const;

  std::map<Feature, std::string> keys;
};

} // namespace kinemesh::internal
