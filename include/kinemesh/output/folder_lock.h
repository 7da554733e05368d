#pragma once

#include <filesystem>

namespace kinemesh::internal {

/// Keeps other processes from writing results to a folder. The system lifts the lock when this
/// process ends, however it does. Only the first rank takes it.
class FolderLock {
public:
  /// Throws an InputError if another process holds it.
  explicit FolderLock(const std::filesystem::path &folder);
  FolderLock(const FolderLock &) = delete;
  FolderLock &operator=(const FolderLock &) = delete;
  ~FolderLock();

  /// Not on a file system that has no locks.
  bool is_held() const { return is_held_; }

private:
  std::filesystem::path path_;
  int descriptor_ = -1;
  bool is_held_ = true;
};

} // namespace kinemesh::internal
