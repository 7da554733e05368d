#pragma once

namespace kinemesh::internal {

/// From now on SIGINT and SIGTERM ask the runs to save their state and stop. A second SIGINT ends
/// the process at once.
void catch_signals();

/// Whether this process has been asked to stop.
bool is_interrupted();

} // namespace kinemesh::internal
