// The deformation mover. A density that follows the solution is met by feedback, along a trajectory
// that is planned ahead. One that is given as a formula is met in each step, by Newton's method.

#include "trajectory.h"
#include "tuning.h"
#include "two_level.h"

#include <kinemesh/base/error.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

class DeformationMover : public TargetMover {
public:
  explicit DeformationMover(const Context &context)
      : TargetMover(context, {.is_distributed = true}), domain_(context.equation.domain),
        cells_(context.block.whole_cells()), relaxation_(context, target()) {
    if (traits().depends_on_solution)
      trajectory_.emplace(context, relaxation_);
  }

  void fit(DomainMesh &mesh, double time, Sampler sample) override {
    // At half a cell each, this many corrections can take a node across the mesh and let it settle.
    const int most = 2 * mesh.flat.block.most_whole_cells() + 20;
    if (trajectory_)
      trajectory_->settle(mesh, time, sample, most);
    else
      meet_density(mesh, time, most);
  }

  void observe(const DomainMesh &, const Field &u, double time) override {
    relaxation_.commit();
    if (trajectory_)
      trajectory_->observe(u, time);
  }

  Proposal propose(const DomainMesh &start, double time, double step, DomainMesh &end) override {
    if (traits().depends_on_time) {
      const Mesh &later = domain_.moves() ? carried(start, time + step, end) : start.physical();
      density_speed_ = target().motion(start.physical(), later,
                                       trajectory_ ? trajectory_->present() : none_, time, step) /
                       step;
    }
    if (trajectory_) {
      if (!trajectory_->reaches(time + step))
        trajectory_->plan(start, step,
                          traits().depends_on_time ? std::optional(density_speed_) : std::nullopt,
                          end);
      return trajectory_->follow(start, step, end);
    }
    if (!(density_speed_ > 0) && !domain_.moves())
      return Proposal::at_rest;
    relaxation_.roll_back();
    carried(start, time + step, end);
    for (int k = 0; k < tuning.most_corrections; ++k)
      if (relaxation_.correct(end, none_, time + step, 1) < tuning.converged_move)
        break;
    return Proposal::new_path;
  }

  double longest_step() const override {
    return trajectory_ ? trajectory_->longest_step()
                       : tuning.farthest_density_motion / density_speed_;
  }

  void keep(Archive &archive) override {
    Index cells = cells_;
    archive("cells", cells, "relaxation", relaxation_, "density_speed", density_speed_);
    if (cells != cells_)
      throw InputError(
          "--resume: on this many ranks the mover has another coarse level; use as many as before");
    if (trajectory_)
      archive("trajectory", *trajectory_);
  }

private:
  /// The same nodes in the box, in the domain of another time.
  const Mesh &carried(const DomainMesh &start, double time, DomainMesh &end) const {
    end = start;
    end.time = time;
    if (domain_.moves())
      domain_.bend(end);
    return end.physical();
  }

  void meet_density(DomainMesh &mesh, double time, int limit) {
    for (int k = 1; k < tuning.continuation_steps; ++k)
      relaxation_.correct(mesh, none_, time, 1, static_cast<double>(k) / tuning.continuation_steps);
    const double tolerance = tuning.settled_density_move / mesh.flat.block.most_whole_cells();
    double relaxation = 1;
    double previous = std::numeric_limits<double>::infinity();
    for (int k = 0; k < limit && previous >= tolerance; ++k) {
      const double move = relaxation_.correct(mesh, none_, time, relaxation) / relaxation;
      relaxation = move > previous ? std::max(tuning.least_relaxation, relaxation / 2) : relaxation;
      previous = move;
    }
  }

  const Domain &domain_;
  Index cells_;
  Relaxation relaxation_;
  std::optional<Trajectory> trajectory_; ///< none if the density does not depend on the solution
  double density_speed_ = 0;             ///< in cells per unit of time
  const Array none_;                     ///< in place of u, which such a density does not read
};

std::unique_ptr<Mover> make_mover(const Mover::Context &context) {
  return std::make_unique<DeformationMover>(context);
}

const Registration<Mover> registration(
    "deformation", "Liao's deformation method, with feedback on cell size and twist",
    [](const Mover::Context &context) { return make_two_level_mover(context, make_mover); },
    {.takes_mesh_file = true, .features = all_features()});

} // namespace
} // namespace kinemesh::internal
