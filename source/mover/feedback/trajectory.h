#pragma once

#include "../feature_speed.h"
#include "relaxation.h"
#include "tuning.h"

namespace kinemesh::internal {

/// The path of a mesh that follows a solution: straight over each update interval, of one step or
/// several.
///
/// An interval is planned for the state at its end. Nodes that follow a feature see u change
/// slowly, so both they and u are extrapolated along their last path, and corrections remove what
/// that guess misses. A front that keeps its speed is then followed without lag, even over several
/// cells.
class Trajectory {
public:
  Trajectory(const Mover::Context &context, Relaxation &relaxation);

  /// Fits the mesh to data that can be sampled anywhere.
  void settle(DomainMesh &mesh, double time, Sampler sample);

  /// Takes the initial state, and then each accepted one.
  void observe(const Field &u, double time);

  /// At the nodes.
  const Array &present() const { return present_; }

  bool reaches(double time) const { return steps_left_ > 0 && time <= end_time_; }

  double longest_step() const { return longest_step_; }

  /// Plans an interval that holds the step. If the density depends on t, `density_speed` says how
  /// many cells it crosses in a unit of time. Overwrites `scratch`.
  void plan(const DomainMesh &start, double step, std::optional<double> density_speed,
            DomainMesh &scratch);

  /// As Mover::propose(), for a step that the interval reaches.
  Proposal follow(const DomainMesh &start, double step, DomainMesh &end) const;

  void keep(Archive &archive);

private:
  /// Speeds are in cells per unit of time.
  struct Motion {
    double speed;
    double density_speed;
    double trust; ///< the share of the last change of u that is expected to go on
  };

  Motion measure_motion(const Mesh &mesh, double density_speed);

  /// rate_ becomes du/dt on paths with the share `momentum` of the nodes' last velocity. Returns
  /// how fast features move relative to those paths.
  double find_rate(double momentum);

  /// Guesses the mesh at the end of the interval, and leaves u on it in rate_. Returns the speed of
  /// features relative to it.
  double predict(const DomainMesh &start, const Motion &motion, double span, double momentum,
                 DomainMesh &end);

  /// Predicts the mesh at the end of the interval, and corrects it.
  void find_end(const DomainMesh &start, const Motion &motion, double span, DomainMesh &end);

  /// end = start + span * velocity
  void extrapolate(const DomainMesh &start, double span, DomainMesh &end) const;
  void set_velocity(const Mesh &from, const Mesh &to, double span);

  Tuning tuning_;
  const Domain &domain_;
  double start_time_;
  Block block_;
  Relaxation &relaxation_;
  VectorArray velocity_; ///< in the box
  VectorArray gradient_;
  Array present_;
  Array previous_;
  Array rate_;
  std::optional<double> time_;
  double last_step_ = 0;
  double end_time_ = 0;
  int steps_left_ = 0;
  int steps_taken_ = 0;
  bool moves_ = false;
  double longest_step_ = std::numeric_limits<double>::infinity();
  SpeedLimiter limiter_;
  std::optional<double> least_speed_; ///< since the nodes last rested
};

} // namespace kinemesh::internal
