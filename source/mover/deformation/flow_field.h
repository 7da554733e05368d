#pragma once

#include <kinemesh/grid/locator.h>
#include <kinemesh/mover/mover.h>
#include <kinemesh/solver/mapped_poisson.h>
#include <kinemesh/solver/poisson.h>

namespace kinemesh::internal {

/// The fields grad w and g of the classic deformation method, as functions of the position in the
/// box. They live on a carrier: a uniform background grid, or the moving mesh itself. In a curved
/// domain g includes the Jacobian of the map, so that cells get their sizes in the domain.
class FlowField {
public:
  explicit FlowField(const Mover::Context &context);

  const DomainMesh &carrier() const { return carrier_; }

  /// If the carrier is the moving mesh: moves values on it to the nodes of `mesh`, and then itself.
  void follow(const DomainMesh &mesh, Array &values);
  void follow(const DomainMesh &mesh);

  /// Turns a physical density at the nodes of `mesh` into one in the box, on the carrier, of
  /// mean 1.
  void take_density(const DomainMesh &mesh, Array &g) const;

  /// Solves Lap w = load on the carrier.
  void solve(const Array &load, const Array &g);

  /// One step of the static stage, from the artificial time s, by the classical Runge-Kutta method.
  void deform(Mesh &flat, double s, double step) const;

  /// One time step by the midpoint method.
  void carry(Mesh &flat, double step) const;

  /// The fastest that a node crosses the cells of `flat`.
  double cells_per_time(const Mesh &flat) const;

  void keep(Archive &archive) {
    archive("carrier", carrier_, "log_density", log_density_);
    archive.on_nodes("gradient", carrier_.flat.block, gradient_);
  }

private:
  /// grad w / (1 - s + s g), by cubic interpolation. Linear interpolation would leave J / f with
  /// only first-order accuracy.
  Point velocity(Locator &locator, const Point &point, double s) const;

  /// Replaces each node by move(locator, node), keeping wall nodes on their wall.
  template <typename Move>
  void move_nodes(Mesh &flat, const Move &move) const;

  Box box_;
  DomainMesh carrier_;
  std::unique_ptr<PoissonSolver> background_solver_;
  std::optional<MappedPoisson> mapped_solver_;
  Array potential_;
  VectorArray gradient_;
  Array log_density_;
};

} // namespace kinemesh::internal
