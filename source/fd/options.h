// The keys that the finite-difference schemes share.
#pragma once

#include "upwinding.h"

#include <kinemesh/grid/field.h>
#include <kinemesh/time/tableau.h>

#include <memory>

namespace kinemesh::internal {
enum class Stepping { automatic, explicit_only, imex };

extern const Key<Stepping> stepping_key;
extern const Key<std::optional<Centring>> centring_key; ///< none for auto

/// Refuses Scheme/Centring = cells.
void require_nodes(const Settings &settings);

/// Heun's method for ENO2, as in Liao et al., and the method of third order otherwise.
inline const Tableau &explicit_method_for(Upwinding upwinding) {
  return upwinding == Upwinding::eno2 ? ssp2 : ssp3;
}
} // namespace kinemesh::internal
