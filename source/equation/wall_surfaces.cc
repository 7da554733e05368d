// Finds the surfaces on which the walls of a mesh lie. A mesh file has only nodes, but those lie on
// the model's planes, circles, cylinders and spheres to many digits. So a fit that leaves no
// residue proves the shape.
#include <kinemesh/equation/geometry.h>

#include <boost/pending/disjoint_sets.hpp>

#include <set>

namespace kinemesh::internal {

namespace {

/// Of 50 degrees: a wall that turns by more from face to face has a corner there.
constexpr double corner_cosine = 0.64;

/// Relative to the size of a piece of wall: what files with single precision miss it by.
constexpr double fit_tolerance = 1e-6;

using Vector = Vec<3>;
using Faces = std::vector<int>;
using Surface = Geometry::Surface;

Vector cross(const Vector &a, const Vector &b) {
  return Frame<3>{{Vector(), a, b}}.normal(0);
}

Vector unit(const Vector &a) {
  return (1 / norm(a)) * a;
}

/// direction . (x - origin)
Formula height(const Vector &origin, const Vector &direction) {
  Formula result;
  for (int d = 0; d < max_dimension; ++d)
    if (direction[d] != 0)
      result = result + direction[d] * (Formula(coordinate(d)) - origin[d]);
  return result;
}

/// The nodes of some faces, seen from their mean.
struct Cloud {
  bool fits(FunctionRef<double(const Vector &)> gap) const {
    double size = 0;
    for (const Vector &point : points)
      size = std::max(size, norm(point));
    return std::ranges::all_of(
        points, [&](const Vector &point) { return std::abs(gap(point)) <= fit_tolerance * size; });
  }

  /// A sphere if `axis` is zero, and else a cylinder, by Kasa's linear least squares. In the plane
  /// a circle is a cylinder along z.
  std::optional<Surface> fit_round(const Vector &axis) const {
    const auto across = [&](const Vector &point) { return point - dot(point, axis) * axis; };
    Frame<3> moments;
    Vector load;
    for (const Vector &point : points) {
      const Vector y = across(point);
      for (int d = 0; d < max_dimension; ++d)
        moments.tangent[d] = moments.tangent[d] + y[d] * y + (axis[d] * dot(y, y)) * axis;
      load = load + (0.5 * dot(y, y)) * y;
    }
    const Vector centre = moments.gradient(load);
    const double radius = norm(across(points.front()) - centre);
    if (!fits([&](const Vector &point) { return norm(across(point) - centre) - radius; }))
      return std::nullopt;

    Formula square;
    for (int d = 0; d < max_dimension; ++d) {
      Vector direction;
      direction[d] = 1;
      const Formula part = height(mean + centre, across(direction));
      square = square + part * part;
    }
    return Surface{LevelSet(Formula::call("sqrt", {square}) - radius), true};
  }

  Vector mean;
  std::vector<Vector> points;
};

class SurfaceFinder {
public:
  explicit SurfaceFinder(Geometry::Outline &outline)
      : outline_(outline), dimension_(outline.topology.dimension) {
    Faces all;
    for (const Geometry::Face &face : outline.faces) {
      all.push_back(static_cast<int>(all.size()));
      nodes_.push_back(face_nodes(outline.topology, face.cell, face.side));
      const auto corner = [&](int k) { return Vector{outline.nodes[nodes_.back()[k]]}; };
      const Vector normal = dimension_ == 2 ? cross(corner(1) - corner(0), {{0, 0, 1}})
                                            : cross(corner(3) - corner(0), corner(2) - corner(1));
      const bool is_reversed = (face.side.direction == 1) == (face.side.side == Side::upper);
      normals_.push_back((is_reversed ? -1 : 1) * unit(normal));
    }
    divide(all, Division::smooth_walls);
  }

  std::vector<Surface> surfaces;

private:
  /// Faces without a shape are divided ever more finely.
  enum class Division { smooth_walls, entities, planes };

  void divide(const Faces &faces, Division division) {
    for (const Faces &piece : connected_pieces(faces, division)) {
      std::optional<Surface> surface = shape_of(piece);
      if (!surface && division != Division::planes) {
        divide(piece, static_cast<Division>(static_cast<int>(division) + 1));
        continue;
      }
      for (const int face : piece)
        outline_.faces[face].surface = static_cast<int>(surfaces.size());
      surfaces.emplace_back(surface.value_or(Surface())).is_facet = division == Division::planes;
    }
  }

  bool are_joined(int a, int b, Division division) const {
    const Geometry::Face &first = outline_.faces[a];
    const Geometry::Face &second = outline_.faces[b];
    if (division == Division::smooth_walls)
      return first.wall == second.wall && dot(normals_[a], normals_[b]) > corner_cosine;
    return division == Division::entities ? first.entity == second.entity
                                          : norm(normals_[a] - normals_[b]) < fit_tolerance;
  }

  std::vector<Faces> connected_pieces(const Faces &faces, Division division) const {
    boost::disjoint_sets_with_storage<> sets(faces.size());
    std::map<int, std::vector<std::size_t>> at_node;
    for (std::size_t k = 0; k < faces.size(); ++k)
      for (const int node : nodes_[faces[k]]) {
        for (const std::size_t other : at_node[node])
          if (are_joined(faces[k], faces[other], division))
            sets.union_set(k, other);
        at_node[node].push_back(k);
      }
    std::map<std::size_t, Faces> by_root;
    for (std::size_t k = 0; k < faces.size(); ++k)
      by_root[sets.find_set(k)].push_back(faces[k]);
    std::vector<Faces> pieces;
    pieces.reserve(by_root.size());
    for (auto &[root, piece] : by_root)
      pieces.push_back(std::move(piece));
    return pieces;
  }

  Cloud cloud_of(const Faces &faces) const {
    std::set<int> nodes;
    for (const int face : faces)
      nodes.insert(nodes_[face].begin(), nodes_[face].end());
    Cloud cloud;
    for (const int node : nodes)
      cloud.mean = cloud.mean + (1.0 / nodes.size()) * Vector{outline_.nodes[node]};
    for (const int node : nodes)
      cloud.points.push_back(Vector{outline_.nodes[node]} - cloud.mean);
    return cloud;
  }

  std::optional<Surface> shape_of(const Faces &faces) const {
    const Geometry::Face &first = outline_.faces[faces.front()];
    if (const std::optional<LevelSet> &given = outline_.walls[first.wall].shape)
      return Surface{given, true};

    const Cloud cloud = cloud_of(faces);
    const Vector &normal = normals_[faces.front()];
    const Vector origin{outline_.nodes[nodes_[faces.front()].front()]};
    if (cloud.fits([&](const Vector &point) { return dot(normal, point + cloud.mean - origin); }))
      return Surface{LevelSet(height(origin, normal))};

    // A symmetric arc of three faces lies on a circle by chance, and a regular polygon by design.
    std::set<int> entities;
    Vector axis;
    for (const int face : faces) {
      entities.insert(outline_.faces[face].entity);
      if (const Vector common = cross(normal, normals_[face]); norm(common) > norm(axis))
        axis = common;
    }
    if (faces.size() < 4 || entities.size() == faces.size())
      return std::nullopt;
    if (std::optional<Surface> cylinder = cloud.fit_round(unit(axis)))
      return cylinder;
    // Any single ring of faces on a surface of revolution lies on a sphere.
    return dimension_ == 3 && 2 * faces.size() > cloud.points.size() ? cloud.fit_round({})
                                                                     : std::nullopt;
  }

  Geometry::Outline &outline_;
  int dimension_;
  std::vector<std::vector<int>> nodes_; ///< of each face
  std::vector<Vector> normals_;         ///< outward
};

} // namespace

std::vector<Surface> Geometry::find_surfaces(Outline &outline) {
  return SurfaceFinder(outline).surfaces;
}

} // namespace kinemesh::internal
