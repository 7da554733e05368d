// What the machine, the job's launcher and its limits allow.
#pragma once

#include <filesystem>

namespace kinemesh::internal {

/// In bytes: the machine's memory, or less if the control group of the process or one above it says
/// so. `root` stands for the root of the file system.
double memory_limit(const std::filesystem::path &root = "/");

/// Whether mpirun, or srun with PMI, has started this process.
bool has_launcher();

/// Throws an InputError if srun has started several copies that know nothing of each other.
void refuse_independent_copies();

} // namespace kinemesh::internal
