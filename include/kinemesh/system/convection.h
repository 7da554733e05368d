#pragma once

#include <kinemesh/system/edge_mesh.h>
#include <kinemesh/system/equation.h>

namespace kinemesh::internal {

/// The explicit fluxes of a system. A scheme supplies fluxes of high order. Where an Euler step
/// with those would leave the admissible states, the node's faces fall back on Rusanov's flux, as
/// in the a posteriori limiting of Clain, Diot and Loubere. No value is ever cut off.
///
/// An array `u` holds the conserved fields one after the other.
class SystemFluxes {
public:
  SystemFluxes(const SystemEquation &equation, const EdgeMesh &mesh);
  virtual ~SystemFluxes() = default;

  /// Writes d(V u)/dt on the mesh as it is placed. Returns the most cells that a wave crosses in a
  /// unit of time.
  double find_rate(double time, double step, const Array &u, Array &rate);

  /// The law's state at the nodes, until the next call of either method.
  const Arrays &find_state(const Array &u);

protected:
  /// On one set of edges: what leaves for each field, what enters for each, and then the speed.
  using Fluxes = Arrays;

  /// Writes `high_`.
  virtual void sharpen(const Array &u) = 0;

  NodeFormulas compile(Riemann kind) const;

  /// From the states on the two sides of the faces, or else from those at the nodes.
  void evaluate(const NodeFormulas &flux, std::size_t set, Fluxes &result,
                const Arrays *left = nullptr, const Arrays *right = nullptr);

  /// Writes `low_`, once for each rate.
  void find_low_order();

  /// With the walls' fluxes.
  void add_up(const std::vector<Fluxes> &fluxes, Array &rate) const;
  void take_euler_step(const Array &u, const Array &rate, Array &result) const;

  const SystemEquation &equation_;
  const EdgeMesh &mesh_;
  const Block block_;
  const int count_; ///< of the conserved fields
  double time_ = 0;
  double step_ = 0;
  Arrays state_;
  std::vector<Fluxes> low_;
  std::vector<Fluxes> high_;

private:
  NodeFormulas compile_wall(const Wall &wall) const;
  void find_wall_fluxes();
  void repair(const Array &u, Array &rate);
  void add_sources(Array &rate);
  double crossing_rate();

  NodeFormulas to_state_;
  NodeFormulas rusanov_;
  NodeFormulas source_;
  std::vector<NodeFormulas> on_walls_;
  Requirements positive_;
  bool needs_positions_;
  bool has_low_order_ = false;
  std::vector<Fluxes> wall_fluxes_;
  VectorArray middles_;
  Arrays packed_;
  Arrays trial_state_;
  Array trial_;
  Array scratch_;
};

} // namespace kinemesh::internal
