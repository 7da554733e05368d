#pragma once

#include <kinemesh/equation/contents.h>
#include <kinemesh/mapping/mapped_mesh.h>
#include <kinemesh/time/operator.h>

namespace kinemesh::internal {

/// The time derivative in a weak form, with the term from the mesh's motion, wherever a cell holds
/// more than u times its Jacobian: under a capacity, and in radial coordinates with their weight w.
/// With the mesh's flux W it is
///
///     r = sum over nodes j of  phi_j d(w J H(x, u_j))/dt - w W . dphi_j/dxi H(x, u_j),
///
/// where the first term counts only the change of u_j. So a constant stays constant, and H, not u,
/// is the polynomial, which keeps the enthalpy however narrow a peak of c is. Where c varies much
/// within a cell, the first term is lumped and the second upwinded, as by Kuzmin and Turek.
///
/// A wall with a given flux that moves keeps back the enthalpy that it would sweep in.
class ElementStorage {
public:
  /// A cell's face on a wall.
  struct Face {
    std::size_t cell;
    Wall side;
    int wall;
  };

  /// Of one cell, in the lexicographic order of its nodes.
  struct Local {
    Array residual;
    Array matrix; ///< by rows
  };

  static bool is_needed(const Equation &equation);

  /// `nodes` lists the support points of each cell in turn.
  ElementStorage(const Equation &equation, int degree, std::vector<Offset> nodes,
                 std::vector<Face> faces);
  ElementStorage(const ElementStorage &) = delete;
  ElementStorage &operator=(const ElementStorage &) = delete;

  /// The meshes are those of the support points.
  void rest_on(const Mesh &mesh);
  void move(const Mesh &start, const Mesh &end, double time, double step);

  /// `upwind` is tau a at each Gauss point, and `lumped` the least share of the low-order form. A
  /// cell stays lumped for the rest of a stage, so that Newton's method does not cycle.
  const Local &assemble(std::size_t cell, const Stage &stage, const Array &u, int iteration,
                        std::span<const Point> upwind, double lumped);

  /// These two are on the mesh at rest, or at the end of the motion.
  double integral(std::size_t cell, const Array &u);
  const Contents &contents();

  std::span<const Offset> nodes_of(std::size_t cell) const {
    return std::span(nodes_).subspan(cell * count_, count_);
  }

private:
  /// A cell or a face at one time, at the points of a rule. Its weights are in the last three.
  struct Moment {
    std::shared_ptr<const ReferenceElement> element;
    double fraction; ///< of the step
    VectorArray x;
    Array volume;            ///< w J; only at the ends of the step
    std::vector<Point> flux; ///< its share in the mean of w W over the step
    Array leak;              ///< the same through a face
  };

  /// How the mesh's motion ties the residual at i to u_j: by `flux` between the two values, which
  /// has these slopes at them.
  struct Tie {
    double flux = 0;
    double by_other = 0;
    double by_own = 0;
  };

  struct Motion;

  std::shared_ptr<const ReferenceElement> rule_for(const Motion &motion, std::size_t cell,
                                                   double fraction) const;
  void measure(const Motion &motion, std::size_t cell, const Face *face, Moment &moment) const;
  bool can_lump(std::size_t cell) const;
  void mark(std::size_t cell);
  void add_moment(const Moment &moment, const Stage &stage, std::span<const Point> upwind,
                  double lumped);
  void add_ties(const Moment &moment);
  void upwind_ties(double share);
  const Moment &last(std::size_t cell) const { return moments_[cell][moves_ ? 2 : 0]; }

  const Equation &equation_;
  int dimension_;
  int degree_;
  Enthalpy enthalpy_;
  std::vector<Offset> nodes_;
  std::vector<Face> faces_;
  std::shared_ptr<const ReferenceElement> gauss_;
  std::vector<std::shared_ptr<const ReferenceElement>> on_sides_;
  std::vector<Evaluator> closed_; ///< for each wall: 1 where its flux is given
  std::size_t count_;             ///< of a cell's nodes
  bool moves_ = false;
  std::vector<std::vector<Moment>>
      moments_; ///< for each cell: start, middle and end, then its faces
  std::vector<Region> regions_;
  std::vector<bool> is_marked_;
  Contents contents_;
  bool has_contents_ = false;

  // Of the cell at hand.
  Array values_; ///< u at its nodes, and then each earlier value
  Enthalpy::Values table_;
  Local local_;
  std::vector<Tie> ties_;
  Array changes_;
  Array slopes_;
  Array by_node_;
};

} // namespace kinemesh::internal
