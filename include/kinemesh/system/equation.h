#pragma once

#include <kinemesh/equation/equation.h>
#include <kinemesh/system/law.h>

namespace kinemesh::internal {

/// Several fields, each with a component of its own. A derived class says what they obey.
class SystemEquation : public Equation {
public:
  void check(const Settings &settings) const override;
  std::optional<Component> balance() const override { return std::nullopt; }

  int field_count() const { return static_cast<int>(components.size()); }

  /// Whether a field's Dirichlet data are its values on the wall. Otherwise they are the state
  /// behind the wall, and count only as far as waves come from there.
  bool holds_values(int field) const;

  /// A term with the exact solution in the place of all fields.
  Formula at_exact_solution(Formula term) const;
  Component terms_at_exact_solution(int field) const;

  /// A term where all fields are flat.
  Formula without_gradients(Formula term) const;

  Law law;
  std::vector<StiffField> stiff;       ///< for each field, or empty
  std::vector<Requirement> data_rules; ///< what the terms must obey in any state

protected:
  /// Reads each field's keys. One of the `optional` fields is zero if it has no subsection.
  SystemEquation(const Settings &settings, BoundaryKind default_wall,
                 const std::vector<int> &optional);

  /// The path of a key of Equation for that field.
  std::string key_of(int field, const std::string &name) const;

  bool is_manufactured(int field) const { return manufactured_[field]; }

private:
  Component read_field(const Settings &settings, int field);
  void read_walls(const Settings &settings, int field, BoundaryKind otherwise);
  void require_finite_terms(const Component &terms);

  std::vector<bool> manufactured_;
};

/// The types of equation that derive from it.
inline std::vector<std::string> system_types() {
  return {"system", "euler", "shallow-water"};
}

extern const Key<Formulas> positive_key;
extern const Key<double> gamma_key;
extern const Key<double> gravity_key;

} // namespace kinemesh::internal
