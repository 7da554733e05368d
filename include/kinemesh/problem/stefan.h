#pragma once

#include <kinemesh/problem/coefficients.h>
#include <kinemesh/settings/settings.h>

#include <optional>

namespace kinemesh::internal {

struct Problem;

enum class Phase { solid, liquid };

constexpr const char *name_of(Phase phase) {
  return phase == Phase::solid ? "solid" : "liquid";
}

/// Per volume.
struct Material {
  double conductivity;
  double heat_capacity;
};

/// Two phases, each with c u_t = div(k grad u) + S. On the front between them u is the melting
/// point, and with n from solid to liquid it moves at L v_n = k_s du_s/dn - k_l du_l/dn.
struct StefanData {
  const Material &material(Phase phase) const { return phase == Phase::solid ? solid : liquid; }

  Coefficient front; ///< negative in the solid
  std::optional<Coefficient> exact_front;
  Material solid;
  Material liquid;
  double latent_heat;
  double melting_point;
};

StefanData read_stefan(const Settings &settings);

/// One phase of a Stefan problem as a transport problem for u less the melting point. The front
/// takes the place of one wall.
Problem phase_problem(const Problem &whole, Phase phase, const Wall &front);

} // namespace kinemesh::internal
