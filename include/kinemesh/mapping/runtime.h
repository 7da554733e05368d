#pragma once

#include <memory>

namespace kinemesh::internal {

/// Keeps MPI, deal.II and Trilinos initialised for its own life. If they are so already, it leaves
/// that to whoever started them.
class Runtime {
public:
  Runtime();
  Runtime(const Runtime &) = delete;
  Runtime &operator=(const Runtime &) = delete;
  ~Runtime();

  /// Limits the threads of our kernels and of deal.II's; 0 means one for each core, or one for each
  /// of several ranks.
  static void use_threads(int count);

private:
  struct Libraries;
  std::unique_ptr<Libraries> libraries_;
};

} // namespace kinemesh::internal
