#pragma once

#include "element_space.h"

#include <kinemesh/base/error.h>
#include <kinemesh/time/operator.h>
#include <kinemesh/time/step.h>

#include <deal.II/fe/fe_values.h>

namespace kinemesh::internal::fe_values {

/// J grad xi, from dx/dxi. It takes a vector to its fluxes through the cell's coordinate surfaces.
template <int dim>
dealii::Tensor<2, dim> cofactors_of(const dealii::Tensor<2, dim> &tangents) {
  return determinant(tangents) * invert(tangents);
}

/// Throws a NumericalError unless J is positive at all points.
template <int dim>
void require_unfolded(const dealii::FEValues<dim> &values) {
  for (const unsigned int q : values.quadrature_point_indices())
    if (!(values.JxW(q) > 0)) {
      Point place{};
      values.quadrature_point(q).unroll(place.begin(), place.begin() + dim);
      throw NumericalError("a curved cell folds near " + describe(place, dim) +
                           "; use more cells along the curve, or a milder monitor");
    }
}

/// How a quadrature point moves in a step. All is zero while the mesh rests.
template <int dim>
struct SweptPoint {
  /// J at a fraction of the step, over the present one. The method in time is applied to J u.
  double growth(const Stage &stage, double fraction, double present) const {
    if (volumes.front() == 0)
      return 1;
    return (stage.has_exact_motion() ? volumes[std::lround(dim * fraction)]
                                     : std::lerp(volumes.front(), volumes.back(), fraction)) /
           present;
  }

  std::array<double, dim + 1> volumes{}; ///< J, at evenly spaced fractions
  dealii::Tensor<1, dim> velocity;
  dealii::Tensor<1, dim> mesh_flux; ///< the mean of J w . grad xi, for the nodes' velocity w
};

/// The cells of an element space, as their nodes go in straight lines through a step. It is valid
/// until the space is refined.
template <int dim>
class MovingCells {
public:
  /// At one time: as a mapping, and as the places of the unknowns.
  struct Placed {
    Placed(const Placement<dim> &placement, const Block &block) : cells(placement), nodes(block) {}
    void blend(const Placed &start, const Placed &end, double fraction);

    typename Placement<dim>::State cells;
    Mesh nodes;
  };

  MovingCells(const Domain &domain, const ElementSpace<dim> &space);

  const Placed &start() const { return start_; }
  const Placed &end() const { return moves_ ? end_ : start_; }

  /// At the start of a step, or at its last stage.
  const Placed &now() const { return now_; }

  /// These two take the mover's nodes in the box. The second reads them only if they move.
  void rest_on(const Mesh &flat, double time);
  void begin(const Step &step, const Mesh &end);

  void go_to(double fraction);
  void accept() { start_.blend(now_, now_, 0); }
  void roll_back() { now_.blend(start_, start_, 0); }

  /// For each point of the rule in each of this rank's cells, in the step that has begun.
  std::vector<SweptPoint<dim>> sweep(const dealii::Quadrature<dim> &rule) const;

  /// Of this rank's cells, with the weight of radial coordinates if the chart has one.
  double integral(const Array &u, const Chart &chart = {}) const;

private:
  void place(const Mesh &flat, double time, Placed &mesh) const;

  const Domain &domain_;
  const ElementSpace<dim> &space_;
  Placement<dim> placement_;
  Placed start_;
  Placed end_;
  Placed now_;
  bool moves_ = false;
  double step_ = 0;
};

} // namespace kinemesh::internal::fe_values
