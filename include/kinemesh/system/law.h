#pragma once

#include <kinemesh/equation/coefficients.h>

#include <functional>
#include <limits>
#include <optional>

namespace kinemesh::internal {

using Formulas = std::vector<Formula>;

/// The variable of a field's value, and those of the first so many fields.
constexpr Variable field_value(int field) {
  return of_field(field, Variable::u);
}
Formulas field_values(std::size_t count);

/// That of a field's first derivative.
constexpr Variable field_slope(int field, int direction) {
  return of_field(field, first_derivative(direction));
}

/// Puts these in the place of the fields' values. They must not hold such values themselves.
Formula at_state(Formula formula, const Formulas &state);

Formula dot(const Formulas &a, const Formulas &b);
inline Formula larger(const Formula &a, const Formula &b) {
  return Formula::call("max", {a, b});
}
inline Formula smaller(const Formula &a, const Formula &b) {
  return Formula::call("min", {a, b});
}
inline Formula root(const Formula &a) {
  return Formula::call("sqrt", {a});
}
inline Formula size_of(const Formula &a) {
  return Formula::call("abs", {a});
}

/// a where the test is positive, and else b.
inline Formula if_positive(const Formula &test, const Formula &a, const Formula &b) {
  return Formula::call("if", {Formula::call(">", {test, 0}), a, b});
}

/// Positive where a is finite, and else negative or no number.
inline Formula finite_margin(const Formula &a) {
  return std::numeric_limits<double>::max() - size_of(a);
}

/// The face between two nodes, with the states at those nodes and on its two sides.
struct Face {
  Formulas left_node;
  Formulas left;
  Formulas right;
  Formulas right_node;
  Formulas area; ///< it points to the right
  Formula sweep; ///< the volume that it passes in a unit of time
};

enum class Riemann {
  upwind,  ///< the sharpest that the law has
  rusanov, ///< it keeps the state admissible
  central
};

/// What leaves the left node and what enters the right one. They differ by the terms that are not
/// in conservation form.
struct FaceFlux {
  Formulas out;
  Formulas in;
  Formula speed; ///< of the fastest wave relative to the face, times its area
};

/// The flux of Harten, Lax and van Leer between two bounds on the waves' speeds, and its simpler
/// relatives.
class WaveFan {
public:
  WaveFan(Riemann kind, const Formula &slowest, const Formula &fastest);

  /// `jump` is the right state less the left one.
  Formula flux(const Formula &left, const Formula &right, const Formula &jump) const {
    return right + left_share_ * (left - right) - viscosity_ * jump;
  }
  const Formula &speed() const { return speed_; }

private:
  Formula speed_;
  Formula left_share_;
  Formula viscosity_;
};

/// A formula of the state that must not be negative at any node.
struct Requirement {
  /// `rounding` allows a miss that is tiny beside the largest value.
  enum class Margin { positive, none, rounding };

  std::string key;
  std::string complaint; ///< such as "the density is not positive"
  Formula value;
  Margin margin = Margin::none;
  std::optional<Wall> wall = {}; ///< if it holds only there
};

/// Conserved fields whose corrections are limited together, so that some formulas of them get no
/// new extremes.
struct ControlledFields {
  /// The least slack, relative to a control's size. Without it, rounding errors in a flat control
  /// would stop all corrections.
  static constexpr double noise = 1e-9;

  struct Control {
    Formula value;
    Formula slack; ///< by which it may pass its bounds
  };
  std::vector<int> fields;
  std::vector<Control> controls;
};

/// All that a scheme knows of a system's explicit terms, as formulas. Schemes store the conserved
/// fields, and work on a *state*: the fields that users see, and then whatever else the fluxes
/// need.
struct Law {
  Formulas state;     ///< of the conserved fields
  Formulas conserved; ///< of the users' fields and the position
  std::function<FaceFlux(const Face &, Riemann)> flux;
  bool convects = true; ///< whether anything passes a face at rest
  Formulas source;      ///< of the state; empty if there is none
  std::vector<Requirement> positive;
  std::vector<ControlledFields> controlled;

  /// The bed under a depth, which is the first field. The last conserved field is then the bed's
  /// height, and the last of the state is the surface's.
  std::optional<Formula> bed;
};

/// The implicit terms of one field: capacity u_t + div flux = source. The flux may use gradients.
struct StiffField {
  Formula capacity;
  Formulas flux;
  Formula source;
};

} // namespace kinemesh::internal
