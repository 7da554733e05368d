#pragma once

#include <kinemesh/flow/equation.h>
#include <kinemesh/flow/form.h>
#include <kinemesh/solver/mapped_poisson.h>

namespace kinemesh::internal {

/// One step of the projection method, as an approximate inverse of a stage's linearised equations.
/// With F = inertia + w . grad - nu Lap, and residuals r of momentum and s of continuity,
///
///     F u* = r,     -Lap phi = s - div u*,     u = u* - grad phi,     p = F phi.
///
/// That would be exact if F commuted with the gradient. Each solve is one multigrid cycle, for the
/// operator of lowest order at the support points of its unknowns; so differences and elements
/// share it.
class Projection {
public:
  Projection(const Scheme::Context &context, const FlowLayout &layout);

  /// Follows the mesh. The velocities' masses and support points are then those of this mesh.
  void place(const Mesh &mesh);

  /// Linearises about `y`. Without transport, F is the inertia alone.
  void linearise(const Array &y, const FlowStage &stage, double inertia, FlowForm::Terms terms);

  void apply(FlowForm &form, const Array &residual, Array &change);

  const Mesh &support() const { return support_; }
  const Array &velocity_masses() const { return velocity_masses_; }
  const Array &pressure_masses() const { return pressure_masses_; }

  /// At the velocity's support points.
  const std::vector<Offset> &given() const { return momentum_.fixed(); }

  std::string name() { return poisson_.name(); }

private:
  void find_inflow();
  void relax_outflow();
  void add_outflow_jump();

  const FlowEquation &flow_;
  FlowLayout layout_;
  Mesh support_;
  Mesh pressure_support_;
  MappedOperator momentum_;
  MappedPoisson poisson_;
  Array velocity_masses_;
  Array pressure_masses_;
  double inertia_ = 0;
  double viscosity_ = 0;
  VectorArray drift_; ///< w at the pressure's support points
  Array inflow_;      ///< what F adds there on walls through which fluid enters
  Field phi_;
  Array load_;
  Array part_;
  Array source_;
  VectorArray gradient_;
  VectorArray pressure_gradient_;
};

/// The values of a field at the support points of another degree.
void resample(const Field &field, const Block &support, double *values);

} // namespace kinemesh::internal
