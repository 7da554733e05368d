#pragma once

#include "weak_form.h"

#include <deque>

namespace kinemesh::internal {

/// The lower levels of geometric multigrid. Each keeps every second node of the one above, has its
/// own mapping to those deformed positions, and assembles the weak form on them.
class CoarseLevels {
public:
  CoarseLevels(const Equation &equation, const Block &block, int degree);

  /// Carries the mesh down, and returns the levels on which it is still not folded.
  std::vector<CoarseLevel> follow(const Mesh &mesh);

  /// Assembles those levels' Jacobians at u.
  void assemble(const Block &support, const Array &u, const Stage &stage);

private:
  struct Level {
    Level(const Equation &equation, const Block &block, int degree);

    Mesh mesh;
    WeakForm form;
    Field u;
    Array residual;
    SparseMatrix matrix;
    std::vector<Offset> fixed;
  };

  std::deque<Level> levels_;
  std::size_t usable_ = 0;
};

} // namespace kinemesh::internal
