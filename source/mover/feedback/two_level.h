#pragma once

#include <kinemesh/mover/mover.h>

namespace kinemesh::internal {

using MoverFactory = FunctionRef<std::unique_ptr<Mover>(const Mover::Context &)>;

/// Makes an alternating mover on the context's mesh, or on a coarse level from which that is
/// interpolated. Each halving makes a correction 2^dim times cheaper, and features then cross half
/// as many cells.
std::unique_ptr<Mover> make_two_level_mover(const Mover::Context &context, MoverFactory make);

} // namespace kinemesh::internal
