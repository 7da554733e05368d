#include <kinemesh/mover/mover.h>

namespace kinemesh::internal {

const Key<Registry<Mover>::Entry> mover_key("Mesh/Mover", "deformation", Registry<Mover>::reader(),
                                            "How the nodes move; 'kinemesh list' describes each.");

namespace {

class FixedMover : public Mover {
public:
  explicit FixedMover(const Context &)
      : Mover({.coupling = Coupling::none, .is_distributed = true}) {}

  void fit(DomainMesh &, double, Sampler) override {}
  Proposal propose(const DomainMesh &, double, double, DomainMesh &) override {
    return Proposal::at_rest;
  }
};

const Registration<Mover, FixedMover> registration(fixed_mover, "the initial grid, at rest");

} // namespace
} // namespace kinemesh::internal
