#pragma once

#include <kinemesh/scheme/newton.h>

namespace kinemesh::internal {

/// Knows whether an implicit stage is linear, and whether the matrix of the one before still holds.
class MatrixReuse {
public:
  /// The stage's implicit terms are `terms` themselves and `factors` times derivatives of u.
  MatrixReuse(const std::vector<Coefficient> &terms, const std::vector<Coefficient> &factors);

  bool is_linear() const { return linear_; }

  /// To be called before each stage of a step; solved() follows unless the stage fails.
  Linearity linearity(const Step &step);
  void forget() { held_size_ = 0; }
  void solved() { held_size_ = pending_size_; }

  void keep(Archive &archive) {
    archive.section(Archive::Keeper::each_rank, [&] { archive(held_size_); });
  }

private:
  bool linear_;
  bool constant_;
  double held_size_ = 0; ///< of the step whose matrix is held, or zero
  double pending_size_ = 0;
};

} // namespace kinemesh::internal
