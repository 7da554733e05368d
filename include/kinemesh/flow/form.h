#pragma once

#include <kinemesh/scheme/scheme.h>

namespace kinemesh::internal {

/// Where the unknowns of a flow lie in one array: both components of the velocity at their support
/// points, then the pressure at its own. There is no halo.
struct FlowLayout {
  FlowLayout(const Block &cells, int velocity_degree, int pressure_degree)
      : velocity_degree(velocity_degree), pressure_degree(pressure_degree),
        velocity(cells.subdivided(velocity_degree)), pressure(cells.subdivided(pressure_degree)) {}

  /// Of a component of the velocity, or of the pressure as the third.
  Offset first(int component) const { return component * velocity.size(); }
  Offset size() const { return first(2) + pressure.size(); }

  const Block &support(int component) const { return component < 2 ? velocity : pressure; }

  /// Over all ranks.
  double inner(const Array &a, const Array &b) const;
  void share_overlap(Array &y) const;
  void keep(Archive &archive, const std::string &name, Array &y) const;

  int velocity_degree;
  int pressure_degree;
  Block velocity;
  Block pressure;
};

/// The equations of an implicit stage, along the paths of the moving nodes:
///
///     inertia (u - known) + (u - mesh velocity) . grad u - nu Lap u + grad p = f,     div u = 0.
///
/// Only differences of u appear, so a uniform flow stays uniform however the mesh moves.
struct FlowStage {
  const Mesh &mesh;
  double time;
  double inertia;             ///< zero for a steady state
  const Array &known;         ///< laid out like the unknowns
  const Array &mesh_velocity; ///< likewise
};

/// Those equations in space. Each row is an integral over its point's share of the domain.
class FlowForm {
public:
  /// Without the transport terms and f, a stage is a projection.
  enum class Terms { all, projection };

  explicit FlowForm(FlowLayout layout) : layout(std::move(layout)) {}
  virtual ~FlowForm() = default;

  virtual void place(const FlowStage &stage, Terms terms) = 0;

  /// The rows of velocities that are given mean nothing.
  virtual void residual(const Array &y, Array &result) = 0;

  /// div u alone, at the pressure's support points. Its sum is the flow out of the domain.
  virtual void divergence(const Array &y, Array &result) = 0;

  const FlowLayout layout;
};

/// How a flow is advanced in time.
enum class FlowStepping { implicit, adams_bashforth };

std::unique_ptr<Scheme> make_flow_scheme(const Scheme::Context &context,
                                         std::unique_ptr<FlowForm> form, FlowStepping stepping);

} // namespace kinemesh::internal
