#pragma once

#include <kinemesh/equation/geometry.h>
#include <kinemesh/settings/settings.h>

namespace kinemesh::internal {

/// The refined mesh of Domain/Mesh file, or null if the case names none.
std::shared_ptr<const Geometry> read_geometry(const Settings &settings);

} // namespace kinemesh::internal
