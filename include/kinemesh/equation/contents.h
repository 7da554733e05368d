#pragma once

#include <kinemesh/equation/enthalpy.h>

namespace kinemesh::internal {

/// The enthalpy that each node holds at its own value of u: a weighted sum of H over some points.
class Contents {
public:
  explicit Contents(const Enthalpy &enthalpy, int dimension)
      : enthalpy_(&enthalpy), dimension_(dimension) {}

  bool is_linear() const { return enthalpy_->is_linear(); }

  void clear();
  void add(Offset node, const Point &x, double weight);
  void add(const Contents &other, double factor);

  /// The contents and their derivatives, in the layout of u. A node without points has none.
  void integrate(const Array &u, Enthalpy::Values &result) const;

  /// Finds the u with these contents from the guess in it, by Newton's method with bisection as a
  /// safeguard. Throws a NumericalError if there is none.
  void invert(const Array &contents, Array &u) const;

  /// Turns a Newton step in u into one in the enthalpy, as Swaminathan and Voller do. So a node
  /// that meets a peak of c stops in it.
  void follow(const Array &before, Array &u) const;

private:
  const Enthalpy *enthalpy_;
  int dimension_;
  std::vector<Offset> nodes_;
  VectorArray x_;
  Array weights_;
};

} // namespace kinemesh::internal
