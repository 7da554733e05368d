#pragma once

#include <kinemesh/scheme/scheme.h>
#include <kinemesh/time/tableau.h>

namespace kinemesh::internal {

namespace reported {
extern const Quantity time_order; ///< left out if it is 2
} // namespace reported

/// The method in time of fe-supg and dealii: by default one whose order matches the degree.
const Tableau &method_for_elements(const Scheme::Context &context);

} // namespace kinemesh::internal
