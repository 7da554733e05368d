#include <kinemesh/mover/mover.h>

namespace kinemesh::internal {

const Key<Registry<Mover>::Entry> mover_key("Mesh/Mover", "deformation", Registry<Mover>::reader(),
                                            "How the nodes move; 'kinemesh list' describes each.");

const Key<std::optional<int>>
    levels_key("Mesh/Refinement/Levels", "auto", readers::unless("auto", readers::integer(0, 15)),
               "For the scheme dealii: how often cells may be halved where the solution needs it. "
               "auto is 3 under the mover local-refinement, and 0 under any other.");

namespace {

constexpr const char *refining_mover = "local-refinement";
constexpr int default_levels = 3;

class FixedMover : public Mover {
public:
  explicit FixedMover(const Context &)
      : Mover({.coupling = Coupling::none, .is_distributed = true}) {}

  void fit(DomainMesh &, double, Sampler) override {}
  Proposal propose(const DomainMesh &, double, double, DomainMesh &) override {
    return Proposal::at_rest;
  }
};

const Registration<Mover, FixedMover> fixed(fixed_mover, "the initial grid, at rest",
                                            {.takes_mesh_file = true, .features = all_features()});
const Registration<Mover, FixedMover>
    refining(refining_mover,
             "no motion, but cells are halved and joined again by p4est; for the scheme dealii",
             {.takes_mesh_file = true, .features = all_features()});

} // namespace

std::unique_ptr<Mover> make_mover_of_case(const Mover::Context &context) {
  const Registry<Mover>::Entry entry = context.settings[mover_key];
  if (context.block.topology() != nullptr && !entry.support.takes_mesh_file)
    context.settings.text(mover_key.path)
        .refuse("this mover needs the grid lines of a box; an unstructured mesh takes deformation, "
                "local-refinement or fixed");
  context.equation.features.require(entry.support.features, context.settings,
                                    "the mover " + entry.name,
                                    "use deformation, prescribed or fixed");
  return entry.create(context);
}

int refinement_levels(const Settings &settings) {
  const Registry<Mover>::Entry mover = settings[mover_key];
  return settings[levels_key].value_or(
      mover.name == refining_mover && mover.author == Author::library ? default_levels : 0);
}
} // namespace kinemesh::internal
