#pragma once

#include <kinemesh/equation/coefficients.h>
#include <kinemesh/equation/equation.h>
#include <kinemesh/settings/settings.h>

#include <optional>

namespace kinemesh::internal {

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
class StefanEquation : public Equation {
public:
  explicit StefanEquation(const Settings &settings);

  /// Null for another equation, and for one phase.
  static const StefanEquation *of(const Equation &equation) {
    return dynamic_cast<const StefanEquation *>(&equation);
  }

  void measure(const Solution &solution, Ending ending, Quantities &quantities) const override;
  std::vector<Observable> observables() const override;
  std::optional<Component> balance() const override;

  /// One phase as a transport problem for u less the melting point. The front takes the place of
  /// one wall.
  Equation phase_equation(Phase phase, const Wall &front_wall) const;

  const Material &material(Phase phase) const { return phase == Phase::solid ? solid : liquid; }

  Coefficient front; ///< negative in the solid
  std::optional<Coefficient> exact_front;
  Material solid;
  Material liquid;
  double latent_heat;
  double melting_point;

private:
  /// The solid's share of the domain.
  double solid_fraction(const Solution &solution) const;

  /// How far each node of the front is ahead of the exact front, towards the liquid.
  Array front_errors(const Solution &solution) const;
};

} // namespace kinemesh::internal
