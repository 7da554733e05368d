// The keys that the finite-difference schemes share.
#pragma once

#include "upwinding.h"

#include <kinemesh/grid/field.h>
#include <kinemesh/scheme/limiter.h>
#include <kinemesh/time/tableau.h>

#include <memory>

namespace kinemesh::internal {
enum class Stepping { automatic, explicit_only, imex };

extern const Key<Stepping> stepping_key;
extern const Key<std::optional<Centring>> centring_key; ///< none for auto

/// Refuses Scheme/Centring = cells.
void require_nodes(const Settings &settings);

/// The schemes of the papers stay as they were published.
inline bool asks_for_limiting(const Settings &settings) {
  const Upwinding wish = settings[upwinding_key];
  return settings[limiting_key] && wish != Upwinding::central && wish != Upwinding::eno2;
}

inline bool is_limited_upwinding(const Scheme::Context &context) {
  return is_limited(context) && asks_for_limiting(context.settings);
}

inline std::optional<Limiter> limiter_for(const Scheme::Context &context,
                                          const std::vector<Offset> &fixed) {
  if (!is_limited_upwinding(context))
    return std::nullopt;
  return Limiter(context.mesh.block, fixed);
}

/// Heun's method for ENO2, as in Liao et al., and the method of third order otherwise.
inline const Tableau &explicit_method_for(Upwinding upwinding) {
  return upwinding == Upwinding::eno2 ? ssp2 : ssp3;
}
} // namespace kinemesh::internal
