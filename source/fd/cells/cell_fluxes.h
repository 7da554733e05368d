#pragma once

#include <kinemesh/equation/wall_data.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/solver/sparse_matrix.h>
#include <kinemesh/time/step.h>

namespace kinemesh::internal {

/// The right-hand side of the cell-centred scheme (7) of Dar'in and Mazhukin, in one and two
/// dimensions. For an edge e from node a to node b, with the area vector S out of the cell L and
/// the vector d from L's centre to that of its neighbour R,
///
///     S . grad u = ((u_R - u_L) e . e - (u_b - u_a) d . e) / (d . S),
///     d(A u)/dt  = A source + sum over the edges of (D S . grad u + u_edge x_t . S).
///
/// Where u is given on an edge, its midpoint takes the place of R. Nodes, midpoints and centres are
/// the support points that halve every cell. A and S have the weight of radial coordinates.
class CellFluxes {
public:
  /// What enters the domain in a unit of time.
  struct Inflow {
    double elsewhere = 0; ///< through the walls and by the source
    Array at_front;       ///< for each node of a phase front
  };

  CellFluxes(const Equation &equation, const Block &block);

  /// The layout of values in the cells: one "node" for each.
  const Block &cells() const { return cells_; }
  const Block &support() const { return support_.block; }

  /// The cells whose centres lie on an interior Dirichlet line.
  const std::vector<Offset> &fixed_cells() const { return fixed_cells_; }

  /// Goes to a fraction of a step, with the edges sweeping as they do at the fraction `sweep_at`.
  void place(const Step &step, double fraction, double sweep_at);
  void place(const Mesh &mesh, double time) { place({time, 1, mesh, mesh}, 0, 0); }

  const Array &areas() const { return areas_; }

  /// A formula at the centres.
  void sample(const Coefficient &formula, Array &u) const;
  void impose(Array &u) const;

  /// d(A u)/dt. Its derivative by u is subtracted from `jacobian`, if that is not null.
  const Array &rate(const Array &u, SparseMatrix *jacobian = nullptr);

  // These refer to the last rate().
  const Inflow &inflow() const { return inflow_; }
  double stiffness() const;

  /// u at all support points.
  void show(const Array &u, Array &values);

private:
  enum class EdgeKind { inner, given, open };

  /// Cells are offsets in cells(), and points offsets in support().
  struct Edge {
    EdgeKind kind;
    Index cell;
    Index neighbour; ///< the cell itself unless the edge is an inner one
    Offset centre;
    Offset beyond; ///< R
    Offset middle;
    Offset a;
    Offset b;
    std::optional<Wall> wall;

    double length = 0;
    double across = 0; ///< S . grad u = across (u_R - u_L) + along (u_b - u_a)
    double along = 0;
    double share = 0; ///< u_edge = u_L + share (u_R - u_L) + skew (u_b - u_a)
    double skew = 0;
    double sweep = 0;
  };

  /// u at a node without data is constant + sum of weights times u in the cells around it.
  struct Node {
    Offset point;
    Range around;
    std::array<double, 4> weights{};
    double constant = 0;
  };

  void add_edges(const Index &cell, const std::vector<bool> &given);
  Vec<2> point(Offset i) const { return in_plane(support_.node(i)); }
  Offset centre_of(const Index &cell) const;
  std::array<double, 2> wall_data(const Wall &wall, Offset point) const;
  void measure_cells();
  void measure(Edge &edge) const;
  void weigh(Node &node) const;
  double weight(const Vec<2> &x) const { return mesh_.block.chart().weight(x[0]); }
  void linearise_walls();
  void interpolate_linearly(const Array &u);
  void interpolate(const Array &u);
  void add_flux(std::size_t number, SparseMatrix *jacobian);
  void divide_front_flux(const Edge &edge, double flux, double diffusivity);
  void subtract_node(const SparseMatrix::Row &row, Offset point, double factor) const;

  const Equation &equation_;
  Block cells_;
  Mesh mesh_;
  Mesh support_;
  DirichletData given_;
  CoefficientEvaluator diffusivity_;
  CoefficientEvaluator source_;
  std::array<std::optional<WallEvaluator>, 4> open_walls_; ///< du/dn and its slope in u
  std::vector<Edge> edges_;
  std::vector<Node> nodes_;
  std::vector<int> node_numbers_; ///< for each support point its place in nodes_, or -1
  std::vector<Offset> fixed_cells_;
  double time_ = 0;
  Array values_;        ///< at the support points
  Array linearised_at_; ///< the values for which the walls' data were evaluated
  Array areas_;
  Array rate_;
  Array diagonal_; ///< minus the derivative of each cell's rate by its own value
  Inflow inflow_;

  /// Points at which a coefficient and its derivative by u are evaluated.
  struct Samples {
    Samples(int dimension, std::size_t count);
    void evaluate(const CoefficientEvaluator &coefficient, double time);

    VectorArray x;
    Array u;
    Array value;
    Array slope;
  };
  std::optional<Samples> at_edges_;
  int source_points_; ///< in each cell
  Samples in_cells_;
  Array source_weights_;
};

} // namespace kinemesh::internal
