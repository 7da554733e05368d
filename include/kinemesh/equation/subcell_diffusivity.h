#pragma once

#include <kinemesh/equation/equation.h>
#include <kinemesh/equation/subcell_rule.h>

namespace kinemesh::internal {

/// The diffusivity along the edges of a cell in which it is rough.
///
/// Between two values of u it is the mean over all values between, so that the flux is a difference
/// of Kirchhoff's potential. Then no front can lock where D vanishes or jumps. Along an edge that
/// crosses layers it is the harmonic mean, as their resistances add. Beside layers that run along
/// the edge it is the arithmetic mean. Of a tensor D A, it is the scalar that conducts as well
/// along the edge, with the A of the edge's middle.
class SubcellDiffusivity {
public:
  /// The flux is mean (u_1 - u_0) over the length. Its derivatives have -lower and upper for mean.
  struct Edge {
    double mean;
    double lower;
    double upper;
    bool crosses_layers;
    std::array<double, max_dimension *max_dimension> anisotropy = {}; ///< by rows, if there is one
  };

  SubcellDiffusivity(const Component &u, int dimension);

  /// In space and in u together, and in space alone.
  const Encloser &roughness() const { return roughness_; }
  const Encloser &layers() const { return layers_; }

  /// The edge that leads from a corner in a direction.
  Edge along(const CellShape &shape, int corner, int direction, double from_u, double to_u,
             double time) const;

private:
  Cuts cut_line(const Point &from, const Point &to, double time) const;

  /// Writes e . D A e, for a unit vector e.
  void evaluate(const VectorArray &x, const Array &u, double time, const Point &e,
                Array &values) const;

  int dimension_;
  Encloser roughness_;
  Encloser layers_;
  CoefficientEvaluator values_;
  std::optional<CoefficientEvaluator> anisotropy_;
};

} // namespace kinemesh::internal
