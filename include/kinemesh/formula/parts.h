#pragma once

#include <kinemesh/base/function_ref.h>
#include <kinemesh/base/interval.h>
#include <kinemesh/formula/formula.h>

namespace kinemesh::internal {

using PartTest = FunctionRef<bool(const Formula &)>;

/// The formula with other formulas in place of its largest parts that pass a test. Constants and
/// variables are not tested.
Formula replace_parts(const Formula &formula, PartTest is_wanted,
                      FunctionRef<Formula(const Formula &)> replacement);

/// Those parts, each once.
std::vector<Formula> parts_of(const Formula &formula, PartTest is_wanted);

/// The largest parts that vary in space and do not hold u. If the formula is rough in space for
/// every u, one of them is.
std::vector<Formula> spatial_parts(const Formula &formula);

/// Whether a part that depends on u alone jumps within these values.
bool jumps_with_u(const Formula &formula, const Interval &values = Interval::whole());

} // namespace kinemesh::internal
