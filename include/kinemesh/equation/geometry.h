#pragma once

#include <kinemesh/base/function_ref.h>
#include <kinemesh/base/text.h>
#include <kinemesh/equation/level_set.h>
#include <kinemesh/grid/field.h>
#include <kinemesh/grid/topology.h>
#include <kinemesh/input/gmsh.h>

namespace kinemesh::internal {

/// A domain that is no box: an unstructured mesh at rest, and the surfaces on which its walls lie.
class Geometry {
public:
  /// The faces that belong to the same physical groups.
  struct NamedWall {
    /// Whether `name` is one of its names, or "Id N" with one of its numbers.
    bool is_called(std::string_view name) const;

    std::vector<int> ids;
    std::map<int, std::string> names = {}; ///< of the ids that have one
    std::optional<LevelSet> shape = {};    ///< if the user gives it
  };

  /// A cell's face on the boundary.
  struct Face {
    int cell;
    Wall side;
    int wall;
    int entity; ///< the piece of the model that it was made from
    int surface = 0;
  };

  /// A smooth piece of the boundary. Where its shape is not known, its nodes stay.
  struct Surface {
    std::optional<LevelSet> shape;
    bool is_curved = false;
    bool is_facet = false; ///< of a wall that bends, but has no known shape
  };

  /// The cells of a mesh with their boundary, before its surfaces are known.
  struct Outline {
    /// On the wall with those numbers, which is added if it is new.
    void add_face(int cell, const Wall &side, const std::vector<int> &ids, int entity);

    /// With each cell halved so many times. `place` says where a point of a present cell lies.
    Outline subdivided(int times, FunctionRef<Point(const CellPoint &)> place) const;

    Topology topology;
    std::vector<Point> nodes;
    std::vector<Face> faces;
    std::vector<NamedWall> walls;
  };

  explicit Geometry(Outline outline) : Geometry(outline, find_surfaces(outline)) {}

  /// With each cell halved so many times. The new nodes follow curved walls.
  Geometry refined(int times) const;

  const Mesh &rest() const { return rest_; }
  const std::vector<Face> &faces() const { return faces_; }
  const std::vector<NamedWall> &walls() const { return walls_; }
  bool has_curved_cells() const { return !curved_parts_.empty(); }
  std::vector<int> curved_cells() const;

  /// A node of some wall that bends, but has no known shape.
  std::optional<Point> on_faceted_wall() const;

  /// Where a point of a cell lies once its faces and edges on curved walls are bent onto those, by
  /// Gordon and Hall's transfinite interpolation.
  Point place(const Mesh &mesh, const CellPoint &point) const {
    return place(mesh, point, mesh.dimension());
  }

  /// Puts the boundary nodes back on their walls, and corners in their places.
  void project(Mesh &mesh) const;

  /// Removes the parts of the boundary nodes' shifts that lead off the walls.
  void make_tangential(const Mesh &mesh, VectorArray &shifts) const;

private:
  /// A node that lies on some surfaces. It slides if they meet in more than a point.
  struct BoundaryNode {
    int node;
    std::vector<int> surfaces;
    bool slides;
  };

  /// A face or an edge of a cell, on a curved wall.
  struct CurvedPart {
    std::vector<Wall> sides; ///< of the cell, that meet in it
    std::vector<int> surfaces;
  };

  Geometry(Outline &outline, std::vector<Surface> surfaces);

  /// Also gives each face its surface.
  static std::vector<Surface> find_surfaces(Outline &outline);

  void find_boundary_nodes();
  void find_curved_parts();
  Point place(const Mesh &mesh, const CellPoint &point, int below_dimension) const;
  Point projected(Point point, const std::vector<int> &surfaces) const;

  Mesh rest_;
  std::vector<Face> faces_;
  std::vector<NamedWall> walls_;
  std::vector<Surface> surfaces_;
  std::vector<BoundaryNode> boundary_nodes_;
  std::map<int, std::vector<CurvedPart>> curved_parts_; ///< by cell
};

/// Refuses cells that are inverted or do not fit together.
Geometry::Outline outline_of(const GmshMesh &mesh);

/// The numbers of the walls with that name. Refuses a name that no wall has, at `place`.
std::vector<int> walls_called(const std::vector<Geometry::NamedWall> &walls, std::string_view name,
                              const Text &place);

} // namespace kinemesh::internal
