#pragma once

#include <kinemesh/equation/boundary.h>
#include <kinemesh/equation/equation.h>

namespace kinemesh::internal {
/// The fields of a flow, by their numbers.
enum FlowFieldNumber { u_field, v_field, pressure_field, stream_field, vorticity_field };

/// u_t + u . grad u + grad p = nu Lap u + f, div u = 0, in the plane. The density is 1. On an
/// outflow wall nu du/dn = p n. The components are those of the velocity, and their source is f.
class FlowEquation : public Equation {
public:
  explicit FlowEquation(const Settings &settings);
  static const FlowEquation &of(const Equation &equation) {
    return dynamic_cast<const FlowEquation &>(equation);
  }

  /// Refuses boundary data under which a closed box would have to gain or lose fluid.
  void check(const Settings &settings) const override;
  void measure(const Solution &solution, Ending ending, Quantities &quantities) const override;
  std::vector<Observable> observables() const override;
  std::optional<Component> balance() const override { return std::nullopt; }

  /// The walls of one kind: value, or outflow.
  std::vector<Wall> walls_with(BoundaryKind kind) const;

  double viscosity;
};
} // namespace kinemesh::internal
