#pragma once

#include "tiles.h"

#include <kinemesh/equation/coefficients.h>
#include <kinemesh/equation/equation.h>
#include <kinemesh/equation/subcell_rule.h>
#include <kinemesh/scheme/scheme.h>
#include <kinemesh/time/step.h>

#include <vector>

namespace kinemesh::internal {

/// The control volumes around the nodes. Their corners are the centres of the mesh's cells, and of
/// its faces and edges on the walls.
///
/// Over a step, each face sweeps its exact volume at a constant rate, and the control volumes
/// change by the sum of those. This is the geometric conservation law: it holds at every stage of
/// any Runge-Kutta method, so a constant state stays constant and mass is conserved.
///
/// Areas and metrics take 18 arrays in three dimensions, and each serves only once while the mesh
/// moves. So there they are found tile by tile, unless something needs all of them at once.
class DualMesh {
public:
  /// The faces normal to one direction. The one between nodes i and i + 1 is stored at i, so those
  /// on the walls are at -1 and at the last node.
  struct Faces {
    Range all;
    Range inner;
    const Mesh &centres; ///< just the nodes, unless the diffusivity depends on the position
    Array sweep_rate;

    // These two are empty unless keeps_faces().
    VectorArray area = {};   ///< S, pointing to higher indices
    VectorArray metric = {}; ///< on inner faces, so that S . grad u = sum metric_a du/dxi_a
  };

  /// The corners of the control volumes. Each has the offset of the cell that it lies in.
  template <int dim>
  struct Corners {
    Vec<dim> operator[](Offset i) const { return start[i] + fraction * (end[i] - start[i]); }

    VecView<dim> start;
    VecView<dim> end;
    double fraction;
  };

  explicit DualMesh(const Scheme::Context &context);
  DualMesh(const DualMesh &) = delete;
  DualMesh &operator=(const DualMesh &) = delete;

  /// Starts anew from a mesh at rest.
  void reset(const Mesh &mesh);

  /// Computes the swept volumes. The step must outlive the calls of place().
  void begin(const Step &step);

  /// Moves the nodes and the volumes to a fraction of the step.
  void place(double fraction);

  /// Brings the faces to the last place().
  void measure();

  /// From now on, measure() stores the areas and metrics of all faces.
  void keep_faces();
  bool keeps_faces() const { return !faces_.front().area[0].empty(); }

  /// Makes the end of the step the start of the next.
  void accept();

  /// The volumes add up what the faces have swept, so they differ from the mesh's by rounding.
  void keep(Archive &archive, const Mesh &mesh);

  /// The nodes, with an odd continuation in the halo.
  const Mesh &mesh() const { return mesh_; }
  bool is_at_rest() const { return at_rest_; }

  template <int dim>
  Corners<dim> corners() const {
    const Mesh &start = fraction_ == 1 ? end_corners_ : start_corners_;
    return {view<dim>(start.x), view<dim>((fraction_ > 0 ? end_corners_ : start).x), fraction_};
  }

  const Faces &faces(int direction) const { return faces_[direction]; }

  /// On some of the faces normal to d. `room` holds them if they are not kept.
  VectorInput areas(int d, const Range &faces, VectorArray &room) const;
  VectorInput metrics(int d, const Range &faces, VectorArray &room) const;
  void find_centres(int d, const Range &faces, const VectorOutput &centres) const;

  /// The control volume of a node at the start of the step or at its end, and what the face after a
  /// node sweeps. Neither has the weight of radial coordinates, which areas and volumes have.
  CellShape start_shape(const Index &node) const { return shape_of(start_corners_, node); }
  CellShape end_shape(const Index &node) const { return shape_of(end_corners_, node); }
  CellShape swept_shape(int direction, const Index &node) const;

  const Array &volumes() const { return volumes_; }
  const Array &start_volumes() const { return start_volumes_; }
  double end_volume(Offset node) const { return start_volumes_[node] + growth_[node]; }

  /// The kernel for the volumes at any fraction of the step.
  auto volumes_at(double fraction) const {
    return [start = start_volumes_.data(), growth = (at_rest_ ? start_volumes_ : growth_).data(),
            share = at_rest_ ? 0 : fraction](Offset i) { return start[i] + share * growth[i]; };
  }

  /// Changes whenever the geometry does.
  long version() const { return version_; }

private:
  void find_corners(const Mesh &mesh, Mesh &corners);
  CellShape shape_of(const Mesh &corners, Index node) const;
  void sweep(const Range &tile, double step);
  void sweep_radially(double step);
  void find_areas(int d, const Range &faces, const VectorOutput &areas) const;
  void find_metrics(int d, const Range &faces, const VectorInput &areas,
                    const VectorOutput &metrics) const;

  Block block_;
  bool diffuses_;
  const Step *step_ = nullptr;
  double fraction_ = 0; ///< negative while the geometry is that of no part of the step
  bool at_rest_ = true;
  long version_ = 0;
  long measured_version_ = -1;
  Mesh mesh_;
  Mesh start_corners_;
  Mesh end_corners_;
  std::vector<Mesh> centres_; ///< for each direction, or none
  std::vector<Faces> faces_;
  Array volumes_;
  Array start_volumes_;
  Array growth_; ///< over the step; free for other use until begin() finds it
};

/// d/dxi_a on the face between nodes i and i + 1 in direction d. With an odd continuation in the
/// halo, it is one-sided next to a wall.
template <typename Values>
auto face_difference(const Values &v, Offset i, const std::array<Offset, max_dimension> &strides,
                     int d, int a) {
  const Offset j = i + strides[d];
  const Offset s = strides[a];
  return a == d ? v[j] - v[i] : 0.25 * ((v[i + s] - v[i - s]) + (v[j + s] - v[j - s]));
}

/// Tells whether coefficients must be evaluated again. Constants need not, nor on a mesh at rest
/// those that depend on neither t nor u.
class Freshness {
public:
  bool renew(const CoefficientEvaluator &coefficients, const DualMesh &dual) {
    const bool stale = version_ < 0 ||
                       (version_ != dual.version() && coefficients.depends_on_position()) ||
                       coefficients.depends_on(Variable::t) || coefficients.depends_on(Variable::u);
    version_ = dual.version();
    return stale;
  }

private:
  long version_ = -1;
};

} // namespace kinemesh::internal
