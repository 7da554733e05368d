#pragma once

#include "target.h"

namespace kinemesh::internal {

/// One cycle of a mover that follows a monitor: a displacement d of the nodes towards the mesh that
/// the monitor asks for. This is all in which such movers differ.
class Correction {
public:
  struct Size {
    double length; ///< the largest |d_1| + ... + |d_dim|, in cells
    double theta;  ///< the largest part of d that is safe to take
  };

  /// How the first mesh is found, by the heavy-ball iteration.
  struct Settling {
    double momentum;
    double relaxation;
    int most_corrections;
  };

  struct Traits {
    Demand::Form demand;
    Settling settling;
    bool meets_sizes = true; ///< whether it aims at J g = constant
    double pace = 1;         ///< the relaxation factor while a solution is followed in time
  };

  explicit Correction(const Traits &traits) : traits_(traits) {}
  virtual ~Correction() = default;

  const Traits &traits() const { return traits_; }

  virtual Size compute(const DomainMesh &mesh, const Demand &demand) = 0;

  /// Moves the nodes by theta d.
  virtual void apply(double theta, Mesh &mesh) = 0;

  /// The same for values at the nodes, which so stay where they are in space.
  virtual void apply(double theta, Array &values) = 0;

private:
  Traits traits_;
};

using CorrectionFactory = std::unique_ptr<Correction> (*)(const Mover::Context &, const Target &);

/// The factory for a registration: a mover that applies such corrections along a trajectory, and on
/// a coarse level if the mesh is large.
Registry<Mover>::Factory feedback_mover(CorrectionFactory make);

template <typename Kind>
Registry<Mover>::Factory feedback_mover() {
  return feedback_mover(
      [](const Mover::Context &context, const Target &) -> std::unique_ptr<Correction> {
        return std::make_unique<Kind>(context);
      });
}

} // namespace kinemesh::internal
