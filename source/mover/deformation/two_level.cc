#include "two_level.h"

#include <kinemesh/grid/coarsening.h>
#include <kinemesh/mover/monitor.h>

namespace kinemesh::internal {
namespace {

const Key<std::optional<int>> coarse_level_key(
    "Mesh/Steering cells", "auto", readers::unless("auto", readers::integer(8, 100'000'000)),
    "The deformation mover follows a scalar solution on a mesh that is halved for as long as its "
    "longest direction keeps this many cells. auto is 1024 in 1D, 56 in 2D and 32 in 3D.");
const Key<int> for_reactions_key(
    "Mesh/Steering cells for reactions", "48", readers::integer(8, 100'000'000),
    "What auto stands for in Mesh/Steering cells, for a run in time with a nonlinear source in 1D.",
    "1024");

/// By dimension.
constexpr std::array coarse_level_cells = {1024, 56, 32};

/// A reaction front takes its speed from its tail, where the cells grow fastest. On one level they
/// do so more abruptly with each refinement, which costs differences a third of an order. So such a
/// mesh is steered by a coarse one, which keeps all of its smoothing.
bool has_reaction_fronts(const Equation &equation) {
  return equation.dimension == 1 && !equation.is_steady() &&
         !equation.components.front().source.formula.is_affine_in(Variable::u);
}

/// Shows a mover every second node of the solution, and refines the meshes that it proposes.
class TwoLevelMover : public Mover {
public:
  TwoLevelMover(const Domain &domain, const Block &coarse, std::unique_ptr<Mover> mover)
      : Mover(mover->traits()), domain_(domain), u_("u", 1, coarse), mover_(std::move(mover)),
        mesh_(domain_.initial_mesh(coarse)), next_(mesh_) {}

  void fit(DomainMesh &mesh, double time, Sampler sample) override {
    mover_->fit(mesh_, time, sample);
    show(mesh_, mesh);
  }

  void observe(const DomainMesh &, const Field &u, double time) override {
    if (std::exchange(has_moved_, false))
      std::swap(mesh_, next_);
    mesh_.time = time;
    if (domain_.moves())
      domain_.bend(mesh_);
    mover_->observe(mesh_, coarse_field(u), time);
  }

  Proposal propose(const DomainMesh &, double time, double step, DomainMesh &end) override {
    mesh_.time = time;
    const Proposal proposal = mover_->propose(mesh_, time, step, next_);
    has_moved_ = proposal != Proposal::at_rest;
    if (has_moved_)
      show(next_, end);
    return proposal;
  }

  /// Each cell gets the error of the coarse one that it lies in.
  const Array *size_errors(const DomainMesh &mesh, const Field &u, double time) override {
    const Array *const coarse = mover_->size_errors(mesh_, coarse_field(u), time);
    if (coarse == nullptr)
      return nullptr;
    errors_.resize(mesh.flat.block.size());
    copy_to_children(u_.support, *coarse, mesh.flat.block, errors_);
    return &errors_;
  }

  double longest_step() const override { return mover_->longest_step(); }
  void keep(Archive &archive) override { archive("coarse", *mover_, "mesh", mesh_); }

private:
  void show(const DomainMesh &coarse, DomainMesh &fine) const {
    refine(coarse.flat, fine.flat);
    domain_.bend(fine);
  }

  const Field &coarse_field(const Field &u) {
    inject(u.support, u.values, u_.support, u_.values);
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

std::unique_ptr<Mover> make_two_level_mover(const Mover::Context &context, MoverFactory make) {
  const bool reacts = has_reaction_fronts(context.equation);
  const int fewest = context.settings[coarse_level_key].value_or(
      reacts ? context.settings[for_reactions_key]
             : coarse_level_cells[context.equation.dimension - 1]);
  const std::optional<Block> coarse = halved(context.block);
  // The spline would move the nodes at which a wall's condition changes.
  if (coarse && coarse->most_whole_cells() >= fewest &&
      !context.equation.features.has(Feature::divided_wall) &&
      context.equation.field_names().size() == 1 &&
      context.settings[monitor_key]
          .create(
              {context.equation, context.settings, Block(context.equation.dimension, {4, 4, 4})})
          ->depends_on_solution())
    return std::make_unique<TwoLevelMover>(
        context.equation.domain, *coarse,
        make_two_level_mover(
            {context.equation, context.settings, *coarse, context.purpose, !reacts}, make));
  return make(context);
}

} // namespace kinemesh::internal
