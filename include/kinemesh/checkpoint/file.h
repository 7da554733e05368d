#pragma once

#include <kinemesh/grid/archive.h>

#include <filesystem>

// A checkpoint is a file from each rank. doc/checkpoints.md describes the format.
namespace kinemesh::internal {

using StateKeeper = FunctionRef<void(Archive &)>;

/// How the files share the nodes of a block.
Partition partition_of(const Block &block);

/// `path` is the first rank's file. It appears last, so where it is, the checkpoint is whole.
void write_checkpoint(const std::filesystem::path &path, const Partition &partition,
                      StateKeeper keep);

/// What is wrong with the checkpoint, if anything; the same on all ranks. One in the format of a
/// later release is refused.
std::optional<std::string> find_damage(const std::filesystem::path &path);

/// `keep` need not ask for every record. The checkpoint must be sound, and may come from any number
/// of ranks.
void read_checkpoint(const std::filesystem::path &path, const Partition &partition,
                     StateKeeper keep);

} // namespace kinemesh::internal
