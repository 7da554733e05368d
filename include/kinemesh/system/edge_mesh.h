#pragma once

#include <kinemesh/grid/archive.h>
#include <kinemesh/system/cell_rule.h>
#include <kinemesh/system/node_formulas.h>
#include <kinemesh/time/step.h>

namespace kinemesh::internal {

/// A moving mesh as volumes at the nodes and faces between them. For boxes these are the faces of
/// the dual mesh. For linear elements, Selmin showed that Galerkin's method has the same form: any
/// two nodes of a cell share a face with the area c_ij - c_ji, where c_ij is the integral of
/// phi_i grad phi_j.
///
/// Areas are means over the step. A node's areas add up to zero, and its volume changes by what its
/// faces sweep. So a constant state stays constant at every stage.
class EdgeMesh {
public:
  /// The faces from each node of a range to the node `shift` farther on.
  struct Edges {
    Index step;
    Offset shift;
    Range range;
    VectorArray area;
    Array sweep;
    Array mass; ///< for elements: the integral of phi_i phi_j
  };

  /// The faces on a wall of the block, with an entry for each of its nodes.
  struct WallFaces {
    Wall wall;
    std::vector<Offset> nodes;
    VectorArray area; ///< outward
    Array sweep;
  };

  EdgeMesh(const Block &block, Weighting weighting);

  /// Starts anew from a mesh at rest.
  void reset(const Mesh &mesh);

  /// The step must outlive the calls of place().
  void begin(const Step &step);

  /// Sets the nodes and the volumes to those at a fraction of the step.
  void place(double fraction);
  void accept();
  void keep(Archive &archive, const Mesh &mesh);

  Weighting weighting() const { return weighting_; }
  bool moves() const { return !at_rest_; }
  const Mesh &mesh() const { return mesh_; }
  const std::vector<Edges> &edges() const { return edges_; }
  const std::vector<WallFaces> &walls() const { return walls_; }
  const Array &volumes() const { return volumes_; }
  const Array &start_volumes() const { return start_volumes_; }
  const Array &growth() const { return growth_; } ///< over the whole step

  /// Copies what formulas need at a wall's nodes, and binds the copies.
  void gather(const WallFaces &faces, std::span<const double *const> fields, Arrays &packed,
              Bindings &bindings) const;

  /// The variables of a face's area and sweep.
  static Variable area(int direction) { return of_field(spare_field, first_derivative(direction)); }
  static Variable sweep() { return field_value(spare_field); }
  static Formulas areas(int dimension);

private:
  Edges &edges_between(int from, int to);
  void clear_faces();
  void add_faces(double share);
  void add_inner_faces(const RulePoint &point, double share);
  void add_wall_faces(WallFaces &faces, double share);
  void measure(const Range &cells, const Point &local);

  Block block_;
  Weighting weighting_;
  std::vector<RulePoint> rule_;
  const Step *step_ = nullptr;
  bool at_rest_ = false;
  Mesh mesh_;
  VectorArray velocity_;
  std::vector<Edges> edges_;
  std::vector<WallFaces> walls_;
  Array volumes_;
  Array start_volumes_;
  Array growth_;
  CellFrames frames_;
  VectorArray sweeps_; ///< at a point of each cell, across each local coordinate
  Array scratch_;
};

} // namespace kinemesh::internal
