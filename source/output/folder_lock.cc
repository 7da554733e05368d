#include <kinemesh/base/error.h>
#include <kinemesh/base/ranks.h>
#include <kinemesh/output/folder_lock.h>

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>

namespace kinemesh::internal {

// A POSIX lock, since those also work over NFS.
FolderLock::FolderLock(const std::filesystem::path &folder) : path_(folder / ".lock") {
  while (ranks::is_first()) {
    descriptor_ = open(path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (descriptor_ < 0)
      throw OutputError(fmt::format("cannot write {}: {}", folder.string(), std::strerror(errno)));
    struct flock whole {};
    whole.l_type = F_WRLCK;
    is_held_ = fcntl(descriptor_, F_SETLK, &whole) == 0;
    if (!is_held_ && (errno == EACCES || errno == EAGAIN)) {
      fcntl(descriptor_, F_GETLK, &whole);
      close(descriptor_);
      throw InputError(fmt::format("{} is in use by another run (process {}); wait for its end, or "
                                   "give this one a folder of its own with --output",
                                   folder.string(), whole.l_pid));
    }
    // The last holder may have removed the file between our opening and our locking it.
    if (struct stat status{}; fstat(descriptor_, &status) != 0 || status.st_nlink > 0)
      return;
    close(descriptor_);
  }
}

FolderLock::~FolderLock() {
  if (descriptor_ < 0)
    return;
  unlink(path_.c_str());
  close(descriptor_);
}

} // namespace kinemesh::internal
