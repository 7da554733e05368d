#include "two_level.h"

#include <kinemesh/grid/coarsening.h>
#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/level_transfer.h>
#include <kinemesh/mover/automatic.h>
#include <kinemesh/mover/monitor.h>
namespace kinemesh::internal {
namespace {

const Key<std::optional<int>>
    coarse_level_key("Mesh/Steering cells", "auto",
                     readers::unless("auto", readers::integer(8, 100'000'000)),
                     "A mover follows a scalar solution on a mesh that is halved for as long as "
                     "its longest direction keeps this many cells. auto is a level that grows "
                     "slowly with the mesh; but in 1D it is 1024, unless the monitor is hessian.");

enum class Coarsening { any, halved };

const Key<Coarsening> coarsening_key("Mesh/Steering levels", "any",
                                     readers::choice<Coarsening>({{"any", Coarsening::any},
                                                                  {"halved", Coarsening::halved}}),
                                     "With halved, only even cell counts get a coarse level, and "
                                     "auto in Mesh/Steering cells is 56 in 2D and 32 in 3D.",
                                     "halved");

constexpr int cells_for_reactions = 48;
const Key<int> for_reactions_key(
    "Mesh/Steering cells for reactions", std::to_string(cells_for_reactions),
    readers::integer(8, 100'000'000),
    "What auto stands for in Mesh/Steering cells, for a run in time with a nonlinear source in 1D. "
    "The monitor hessian heeds only a value other than the default.",
    "1024");

/// By dimension.
constexpr std::array coarse_level_cells = {1024, 56, 32};

/// By dimension: up to so many cells a mesh steers itself. Beyond, its coarse level grows with this
/// power of the cells, so that the cost has no jump and a finer mesh still gets sharper.
constexpr std::array<double, max_dimension> self_steering_cells = {256, 64, 32};
constexpr double level_growth = 0.3;

/// The same for a thrifty choice of the mover auto, whose level grows with the root of the cells.
constexpr double thrifty_cells = 28;

/// A reaction front takes its speed from its tail, where the cells grow fastest. On one level they
/// do so more abruptly with each refinement, which costs differences a third of an order. So such a
/// mesh is steered by a coarse one, which keeps all of its smoothing.
bool has_reaction_fronts(const Equation &equation) {
  return equation.dimension == 1 && !equation.is_steady() &&
         !equation.components.front().source.formula.is_affine_in(Variable::u);
}

/// The transforms are fastest for a count without large prime factors. This is the nearest.
int smooth_count(double cells) {
  const auto is_smooth = [](int count) {
    for (const int prime : {2, 3, 5, 7})
      while (count % prime == 0)
        count /= prime;
    return count == 1;
  };
  const int nearest = std::max(1, static_cast<int>(std::lround(cells)));
  for (int distance = 0;; ++distance)
    for (const int count : {nearest - distance, nearest + distance})
      if (is_smooth(count))
        return count;
}

/// The levels below a mesh, from fine to coarse. Each has at least half the cells of the last.
std::vector<Block> coarse_levels(const Mover::Context &context, const Monitor &monitor) {
  const int dimension = context.equation.dimension;
  const std::optional<int> given = context.settings[coarse_level_key];
  const bool takes_any = context.settings[coarsening_key] == Coarsening::any;
  const bool reacts = has_reaction_fronts(context.equation);
  const int fewest = given.value_or(reacts ? context.settings[for_reactions_key]
                                           : coarse_level_cells[dimension - 1]);

  Index least{};
  const bool is_chosen = given || (reacts && fewest != cells_for_reactions);
  const bool grows = takes_any && !is_chosen && (dimension > 1 || monitor.works_in_box());
  if (grows) {
    const double cells = context.block.most_whole_cells();
    const std::optional<MoverChoice> choice = automatic_choice(context.equation, context.settings);
    const double share =
        std::min(1.0, choice && choice->is_thrifty
                          ? std::sqrt(thrifty_cells / cells)
                          : std::pow(self_steering_cells[dimension - 1] / cells, 1 - level_growth));
    for (int d = 0; d < dimension; ++d) {
      const int own = context.block.whole_cells()[d];
      const int room =
          std::max(fewest_level_cells, Partition::overlap * context.block.partition().parts[d]);
      least[d] = share < 1 ? std::min(own, std::max(room, smooth_count(share * own))) : own;
    }
  }

  std::vector<Block> levels;
  for (Block last = context.block;; last = levels.back()) {
    Index cells = last.whole_cells();
    for (int d = 0; d < dimension; ++d)
      cells[d] = std::max((cells[d] + 1) / 2, least[d]);
    const std::optional<Block> next = takes_any ? with_cell_counts(last, cells) : halved(last);
    if (!next || cells == last.whole_cells() || (!grows && next->most_whole_cells() < fewest))
      break;
    levels.push_back(*next);
  }
  return levels;
}

/// Shows a mover the solution on a coarser mesh, and refines the meshes that it proposes.
class TwoLevelMover : public Mover {
public:
  TwoLevelMover(const Domain &domain, const Block &fine, const Block &coarse,
                std::unique_ptr<Mover> mover)
      : Mover(mover->traits()), domain_(domain), down_(fine, coarse), up_(coarse, fine),
        u_("u", 1, coarse), fine_(fine), mover_(std::move(mover)),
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
    up_.apply_to_cells(*coarse, errors_);
    return &errors_;
  }

  double longest_step() const override { return mover_->longest_step(); }
  void keep(Archive &archive) override { archive("coarse", *mover_, "mesh", mesh_); }

private:
  void show(const DomainMesh &coarse, DomainMesh &fine) const {
    up_.apply(coarse.flat, fine.flat);
    domain_.bend(fine);
  }

  const Field &coarse_field(const Field &u) {
    if (scaled(u_.support.whole_cells(), 2) == fine_.whole_cells()) {
      inject(u.support, u.values, u_.support, u_.values);
    } else {
      nodal_.resize(fine_.size());
      u.copy_to_nodes(fine_, nodal_);
      share_overlap(fine_, nodal_);
      // The spline blurs as much as two thirds of a pass of the filter, which is taken off before.
      smoothed_ = nodal_;
      scratch_.resize(nodal_.size());
      smooth(fine_, 1, smoothed_, scratch_);
      for_all(nodal_, [u = nodal_.data(), blurred = smoothed_.data()](Offset i) {
        u[i] += 2.0 / 3 * (u[i] - blurred[i]);
      });
      share_overlap(fine_, nodal_);
      down_.apply(nodal_, u_.values);
    }
    return u_;
  }

  const Domain &domain_;
  LevelTransfer down_;
  LevelTransfer up_;
  Field u_;
  Block fine_;
  Array nodal_;
  Array smoothed_;
  Array scratch_;
  std::unique_ptr<Mover> mover_;
  DomainMesh mesh_;
  DomainMesh next_;
  Array errors_;
  bool has_moved_ = false; ///< in the last attempt
};

} // namespace

std::unique_ptr<Mover> make_two_level_mover(const Mover::Context &context, MoverFactory make) {
  // The spline would move the nodes at which a wall's condition changes.
  if (context.block.topology() != nullptr || context.equation.features.has(Feature::divided_wall) ||
      context.equation.field_names().size() > 1)
    return make(context);
  const Block token(context.equation.dimension, {4, 4, 4});
  const std::unique_ptr<Monitor> monitor =
      context.settings[monitor_key].create({context.equation, context.settings, token});
  std::vector<Block> levels = coarse_levels(context, *monitor);
  if (levels.empty() || !monitor->depends_on_solution())
    return make(context);

  // Between levels of nearly one size, the spline smooths little.
  const bool is_much_coarser =
      5 * levels.back().most_whole_cells() <= 4 * context.block.most_whole_cells();
  std::unique_ptr<Mover> mover =
      make({context.equation, context.settings, levels.back(), context.purpose,
            is_much_coarser && !has_reaction_fronts(context.equation)});
  levels.insert(levels.begin(), context.block);
  for (std::size_t k = levels.size() - 1; k > 0; --k)
    mover = std::make_unique<TwoLevelMover>(context.equation.domain, levels[k - 1], levels[k],
                                            std::move(mover));
  return mover;
}

} // namespace kinemesh::internal
