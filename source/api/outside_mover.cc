// An alternating mover whose law is a function of the user's program. It works in the box, so it
// serves curved domains too.

#include "grid.h"

#include <kinemesh/mover/monitor.h>

namespace kinemesh::internal {
namespace {

/// In cells: the last move when the first mesh is fitted.
constexpr double settled_move = 1e-3;
constexpr int calls_per_cell = 20;

class OutsideMover : public Mover {
public:
  OutsideMover(const Context &context, MoverFunction function)
      : Mover({.depends_on_solution = true, .watched_field = watched_field(context)}),
        domain_(context.equation.domain), block_(context.block), function_(std::move(function)),
        u_(block_.make_array()) {}

  void fit(DomainMesh &mesh, double time, Sampler sample) override {
    DomainMesh next = mesh;
    for (int k = 0; k < calls_per_cell * block_.most_whole_cells(); ++k) {
      sample(mesh.physical(), u_);
      propose(mesh, time, 0, next);
      std::swap(mesh, next);
      if (!(largest_move(next.flat, mesh.flat) > settled_move))
        return;
    }
  }

  void observe(const DomainMesh &, const Field &u, double) override { u.copy_to_nodes(block_, u_); }

  Proposal propose(const DomainMesh &start, double time, double step, DomainMesh &end) override {
    const Grid grid = public_grid(start.flat, u_);
    std::vector<Point> positions = grid.positions;
    function_(grid, time, step, positions);
    auto position = positions.begin();
    for (const Offset i : block_.offsets(block_.node_range()))
      end.flat.set_node(i, *position++);
    for (const Wall &wall : walls(block_.dimension()))
      for (const Offset i : block_.offsets(block_.wall_range(wall)))
        end.flat.x[wall.direction][i] = start.flat.x[wall.direction][i];
    domain_.bend(end);
    return Proposal::new_path;
  }

  void keep(Archive &archive) override { archive.on_nodes("u", block_, u_); }

private:
  const Domain &domain_;
  Block block_;

  MoverFunction function_;
  Array u_;
};

} // namespace
} // namespace kinemesh::internal

void kinemesh::add_mover(const std::string &name, const std::string &description,
                         MoverFunction mover) {
  using namespace internal;
  check_new_name(name, name == fixed_mover, Mover::kind); // gains are measured against that
  Registry<Mover>::add({name,
                        description,
                        [mover = std::move(mover)](const Mover::Context &context) {
                          return std::make_unique<OutsideMover>(context, mover);
                        },
                        {},
                        Author::user});
}
