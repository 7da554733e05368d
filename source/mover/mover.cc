#include <kinemesh/mover/mover.h>

namespace kinemesh::internal {

const Key<Registry<Mover>::Entry> mover_key("Mesh/Mover", "deformation", Registry<Mover>::reader(),
                                            "How the nodes move; 'kinemesh list' describes each.");

namespace {

class FixedMover : public Mover {
public:
  explicit FixedMover(const Context &) {}

  bool is_distributed() const override { return true; }
  void adapt(DomainMesh &, double, Sampler) override {}
  bool propose(const DomainMesh &, double, double, DomainMesh &) override { return false; }
};

const Registration<Mover, FixedMover> registration(fixed_mover, "the initial grid, at rest");

} // namespace
} // namespace kinemesh::internal
