// The deformation mover. A density that follows the solution is met by feedback, along a course
// that is planned ahead. One that is given as a formula is met in each step, by Newton's method.

#include "coarse_mover.h"
#include "course.h"

#include <kinemesh/base/error.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// In cells: how far a given density may travel in a step.
constexpr double farthest_travel = 1;
constexpr int most_corrections = 50;

/// In cells of a mesh with one cell: the last move when a given density is met at the start.
constexpr double settled_move = 1e-2;

/// In cells: in a time step, Newton's method for a given density ends after a move this short.
constexpr double converged_move = 0.1;

constexpr int ramp_steps = 20;
constexpr double least_pace = 0.25;

class DeformationMover : public TargetMover {
public:
  explicit DeformationMover(const Context &context)
      : TargetMover(context), cells_(context.block.whole_cells()), relaxation_(context, target()) {
    if (depends_on_solution())
      course_.emplace(context, relaxation_);
  }

  void adapt(DomainMesh &mesh, double time, Sampler sample) override {
    // At half a cell each, this many corrections can take a node across the mesh and let it settle.
    const int most_cells = mesh.flat.block.most_whole_cells();
    const int most = 2 * most_cells + 20;
    if (course_)
      course_->settle(mesh, time, sample, most);
    else
      meet_density(mesh, time, most, settled_move / most_cells);
  }

  void observe(const DomainMesh &, const Field &u, double time) override {
    relaxation_.commit();
    if (course_)
      course_->observe(u, time);
  }

  double longest_step() const override {
    return course_ ? course_->longest_step() : farthest_travel / density_speed_;
  }

  bool propose(const DomainMesh &start, double time, double step, DomainMesh &end) override {
    if (depends_on_time())
      density_speed_ =
          target().travel(start.physical(), course_ ? course_->present() : none_, time, step) /
          step;
    if (course_) {
      if (!course_->reaches(time + step))
        course_->plan(start, step, depends_on_time() ? std::optional(density_speed_) : std::nullopt,
                      end);
      return course_->follow(start, step, end);
    }
    if (!(density_speed_ > 0))
      return false;
    relaxation_.roll_back();
    end = start;
    follow_density(end, time + step);
    return true;
  }

  bool kept_course() const override { return course_ && !course_->is_new(); }
  bool is_distributed() const override { return true; }

  void keep(Archive &archive) override {
    Index cells = cells_;
    archive(cells, relaxation_, density_speed_);
    if (cells != cells_)
      throw InputError(
          "--resume: on this many ranks the mover steers by another mesh; use as many as before");
    if (course_)
      course_->keep(archive);
  }

private:
  /// Newton's method needs a good guess where g changes much within a cell, so the density is
  /// switched on by degrees, and the pace halved whenever the corrections grow. It is met to second
  /// order, so the tolerance must shrink with the cells.
  void meet_density(DomainMesh &mesh, double time, int limit, double tolerance) {
    for (int k = 1; k < ramp_steps; ++k)
      relaxation_.correct(mesh, none_, time, 1, static_cast<double>(k) / ramp_steps);
    double pace = 1;
    double previous = std::numeric_limits<double>::infinity();
    for (int k = 0; k < limit && previous >= tolerance; ++k) {
      const double move = relaxation_.correct(mesh, none_, time, pace) / pace;
      pace = move > previous ? std::max(least_pace, pace / 2) : pace;
      previous = move;
    }
  }

  void follow_density(DomainMesh &mesh, double time) {
    for (int k = 0; k < most_corrections; ++k)
      if (relaxation_.correct(mesh, none_, time, 1) < converged_move)
        return;
  }

  Index cells_;
  Relaxation relaxation_;
  std::optional<Course> course_; ///< none if the density does not depend on the solution
  double density_speed_ = 0;     ///< in cells per unit of time
  const Array none_;             ///< in place of u, which such a density does not read
};

std::unique_ptr<Mover> make_mover(const Mover::Context &context) {
  return std::make_unique<DeformationMover>(context);
}

const Registration<Mover> registration(
    "deformation", "Liao's deformation method, with feedback on cell size and twist",
    [](const Mover::Context &context) { return make_steering_mover(context, make_mover); });

} // namespace
} // namespace kinemesh::internal
