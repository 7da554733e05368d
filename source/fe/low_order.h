#pragma once

#include <kinemesh/equation/subcell_diffusivity.h>
#include <kinemesh/equation/subcell_source.h>
#include <kinemesh/scheme/stage_solver.h>
#include <kinemesh/scheme/wave_speeds.h>

namespace kinemesh::internal {

/// A monotone scheme for linear elements, in ALE form, after Guermond, Popov, Saavedra and Yang. It
/// has lumped masses and sources, diffusion along the edges, and between each two nodes of a cell
/// the least viscosity that outweighs all waves between their values.
///
/// A cell's residual is a convex blend of this one and the weak form's. Both have the same sum and
/// vanish for a constant, so any blend is conservative and keeps a constant on a moving mesh. This
/// one has a share where the weak form would be wrong: where the diffusivity is rough, at a front
/// of a flux that is not convex, in a layer at an outflow wall, and where a steady sink sets in
/// abruptly.
class LowOrderCells {
public:
  struct Motion {
    const Mesh &start;
    const Mesh &end;
    const Mesh &now; ///< at the stage
    double inverse_step;
  };

  LowOrderCells(const Equation &equation, const Block &block);

  /// False if no cell can ever have a share.
  bool may_act() const;

  /// For each cell, in lexicographic order; empty if all are zero.
  const Array &shares() const { return shares_; }
  void clear() { shares_.clear(); }

  /// These two only raise shares. The first returns the most that it has added to one.
  double mark_fronts(const Mesh &mesh, const Array &u, double time);
  void mark_rough_diffusion(const Mesh &mesh, const Array &u, double time);

  void assemble(const Motion &motion, const Stage &stage, const Array &u, const Assembly &assembly);

private:
  template <int dim>
  class Cell;

  Offset number(const Index &cell) const;
  double raise(const Index &cell, double share);
  double roughness(const Index &cell, const Array &u, double range) const;
  double need_of(const Mesh &mesh, const Index &cell, const Array &u, double time) const;
  double reaction_roughness(const Mesh &mesh, const Index &cell, const Array &u, double time) const;
  template <typename Visit>
  void for_each_line(const Index &cell, const Array &u, const Visit &visit) const;
  bool is_benign(const Mesh &mesh, const Index &cell, const Array &u, double time) const;
  bool has_compound_waves() const { return waves_ && !waves_->is_convex(); }

  const Equation &equation_;
  Block block_;
  Block support_; ///< the layout of u
  bool has_steady_reaction_;
  CoefficientEvaluator terms_; ///< b, F and dF/du in each direction; then D, S and dS/du
  SubcellDiffusivity diffusivity_;
  SubcellSource source_;
  std::optional<WaveSpeeds> waves_;
  std::vector<Wall> held_walls_; ///< with Dirichlet data, if anything flows
  Array shares_;
};

} // namespace kinemesh::internal
