#pragma once

#include <kinemesh/scheme/scheme.h>

namespace kinemesh::internal {

/// Solves a Stefan problem with one scheme of that kind in each phase. The mover must have a
/// FrontGrid.
std::unique_ptr<Scheme> make_front_tracking(const Scheme::Context &context,
                                            const Registry<Scheme>::Entry &kind);

} // namespace kinemesh::internal
