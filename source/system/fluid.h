#pragma once

#include <kinemesh/system/equation.h>

namespace kinemesh::internal {

/// What a gas and shallow water share. The first field is a density or a depth, and the velocity
/// follows it.
class FluidEquation : public SystemEquation {
public:
  /// The first field, those of the velocity, and then the others.
  static Unknowns fields_for(int dimension, const std::string &first,
                             const std::vector<std::string> &others);

protected:
  explicit FluidEquation(const Settings &settings);

  Formulas velocity_in(const Formulas &state) const {
    return {state.begin() + 1, state.begin() + 1 + dimension};
  }

  /// To be called once the law has its fluxes. A field's source is a rate of that field.
  void take_sources();

private:
  void check_walls(const Settings &settings, int field) const;
  Formulas manufactured_sources() const;
};

} // namespace kinemesh::internal
