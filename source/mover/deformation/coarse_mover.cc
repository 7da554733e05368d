#include "coarse_mover.h"

#include <kinemesh/grid/coarsening.h>
#include <kinemesh/mover/monitor.h>

namespace kinemesh::internal {
namespace {

const Key<std::optional<int>> steering_key(
    "Mesh/Steering cells", "auto", readers::unless("auto", readers::integer(8, 100'000'000)),
    "The deformation mover follows a scalar solution on a mesh that is halved for as long as its "
    "longest direction keeps this many cells. auto is 1024 in 1D, 56 in 2D and 32 in 3D.");

/// By dimension.
constexpr std::array steering_cells = {1024, 56, 32};

/// Shows a mover every second node of the solution, and refines the meshes that it proposes.
class CoarseMover : public Mover {
public:
  CoarseMover(const Context &context, const Block &coarse, MoverFactory make)
      : domain_(context.problem.domain), u_("u", 1, coarse),
        mover_(make_steering_mover({context.problem, context.settings, u_.lattice, true}, make)),
        mesh_(domain_.initial_mesh(coarse)), next_(mesh_) {}

  void adapt(DomainMesh &mesh, double time, Sampler sample) override {
    mover_->adapt(mesh_, time, sample);
    show(mesh_, mesh);
  }

  void observe(const DomainMesh &, const Field &u, double time) override {
    if (std::exchange(has_moved_, false))
      std::swap(mesh_, next_);
    mover_->observe(mesh_, coarse_field(u), time);
  }

  bool propose(const DomainMesh &, double time, double step, DomainMesh &end) override {
    has_moved_ = mover_->propose(mesh_, time, step, next_);
    if (has_moved_)
      show(next_, end);
    return has_moved_;
  }

  /// Each cell gets the error of the coarse one that it lies in.
  const Array *size_errors(const DomainMesh &mesh, const Field &u, double time) override {
    const Array *const coarse = mover_->size_errors(mesh_, coarse_field(u), time);
    if (coarse == nullptr)
      return nullptr;
    errors_.resize(mesh.flat.block.size());
    copy_to_children(u_.lattice, *coarse, mesh.flat.block, errors_);
    return &errors_;
  }

  void check_input(const DomainMesh &) override { mover_->check_input(mesh_); }
  double longest_step() const override { return mover_->longest_step(); }
  bool depends_on_time() const override { return mover_->depends_on_time(); }
  bool depends_on_solution() const override { return true; }
  bool kept_course() const override { return mover_->kept_course(); }
  bool is_distributed() const override { return mover_->is_distributed(); }

  void keep(Archive &archive) override {
    mover_->keep(archive);
    archive(mesh_);
  }

private:
  void show(const DomainMesh &coarse, DomainMesh &fine) const {
    refine(coarse.flat, fine.flat);
    domain_.bend(fine);
  }

  const Field &coarse_field(const Field &u) {
    inject(u.lattice, u.values, u_.lattice, u_.values);
    return u_;
  }

  const Domain &domain_;
  Field u_;
  std::unique_ptr<Mover> mover_;
  DomainMesh mesh_;
  DomainMesh next_;
  Array errors_;
  bool has_moved_ = false; ///< in the last attempt
};

} // namespace

std::unique_ptr<Mover> make_steering_mover(const Mover::Context &context, MoverFactory make) {
  const int fewest =
      context.settings[steering_key].value_or(steering_cells[context.problem.dimension - 1]);
  const std::optional<Block> coarse = halved(context.block);
  if (coarse && coarse->most_whole_cells() >= fewest && !context.problem.flow &&
      context.settings[monitor_key]
          .create({context.problem, context.settings, Block(context.problem.dimension, {4, 4, 4})})
          ->depends_on_solution())
    return std::make_unique<CoarseMover>(context, *coarse, make);
  return make(context);
}

} // namespace kinemesh::internal
