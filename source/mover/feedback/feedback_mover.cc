// A mover that repeats corrections. A density that follows the solution is met along a trajectory
// that is planned ahead. One that is given as a formula is met anew in each step.

#include "trajectory.h"
#include "tuning.h"
#include "two_level.h"

#include <kinemesh/base/error.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

class FeedbackMover : public TargetMover {
public:
  FeedbackMover(const Context &context, CorrectionFactory make)
      : TargetMover(Target(context, context.settings[monitor_key].create(context)),
                    {.is_distributed = true}),
        domain_(context.equation.domain), cells_(context.block.whole_cells()),
        relaxation_(context, target(), make) {
    if (traits().depends_on_solution)
      trajectory_.emplace(context, relaxation_);
  }

  void fit(DomainMesh &mesh, double time, Sampler sample) override {
    if (trajectory_)
      trajectory_->settle(mesh, time, sample);
    else
      meet_density(mesh, time, relaxation_.traits().settling.most_corrections);
  }

  const Array *size_errors(const DomainMesh &mesh, const Field &u, double time) override {
    return relaxation_.traits().meets_sizes ? TargetMover::size_errors(mesh, u, time) : nullptr;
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

} // namespace

Registry<Mover>::Factory feedback_mover(CorrectionFactory make) {
  return [make](const Mover::Context &context) {
    return make_two_level_mover(context,
                                [make](const Mover::Context &level) -> std::unique_ptr<Mover> {
                                  return std::make_unique<FeedbackMover>(level, make);
                                });
  };
}
} // namespace kinemesh::internal
