#pragma once

#include "patch_assembler.h"

#include <kinemesh/scheme/element_storage.h>

namespace kinemesh::internal {

/// The stabilised ALE weak form on the reference cells. With the mesh's flux W = J x_t . grad xi,
///
///     r = J du/dt + (J b . grad xi - W) . du/dxi - J S,      s = J (D grad u - F) . grad xi,
///
/// it is the integral of r phi + s . dphi/dxi, plus the streamline-upwind term
/// tau a . dphi/dxi (r - div s), plus the fluxes through the walls. W is the exact mean over the
/// step, so its divergence is exactly the change of J, and mass is conserved.
///
/// Where an ElementStorage is needed, that takes the terms in du/dt and W, also for the cells'
/// shares that are left out. Radial coordinates must be in the terms, as in Equation::planar().
class WeakForm {
public:
  WeakForm(const Equation &equation, const Block &block, int degree);

  /// Starts anew from a mesh at rest.
  void reset(const Mesh &mesh);

  /// Maps the end of a step; accept() makes it the start of the next.
  void begin(const Step &step);
  void accept();

  /// The stabilisation is chosen in a stage's first iteration and then kept, so that Newton's
  /// method meets a smooth problem.
  /// `left_out` may give each cell a share that another scheme takes.
  void assemble(const Stage &stage, const Array &u, const Assembly &assembly,
                std::span<const double> left_out = {});

  /// Follows the data to a stage, whose mesh this is.
  void find_rough_data(const Mesh &mesh, double time);

  /// The integral of u at the start of the step.
  double mass(const Array &u);

  void lump(Lumped what, double fraction, Array &result) {
    assemblers_.front().lump({start_.front(), (moves_ ? end_ : start_).front(), 0, {}}, what,
                             fraction, result);
  }

  /// Null without an ElementStorage.
  const Contents *contents() { return storage_ ? &storage_->contents() : nullptr; }

  /// The stage and the inverse step for the terms that the storage does not take.
  Stage unstored(Stage stage) const {
    stage.earlier = stage.earlier.first(storage_ ? 0 : stage.earlier.size());
    return stage;
  }
  double inverse_step() const { return moves_ && !storage_ ? inverse_step_ : 0; }

private:
  void detect_shocks(const Array &u);
  void find_changes(const Stage &stage, const Array &u);
  void make_storage(const Equation &equation);
  Mesh support_points(const Mesh &mesh) const;
  void add_storage(const Stage &stage, const Array &u, const Assembly &assembly,
                   std::span<const double> left_out);

  Block block_;
  Block support_;
  int degree_;
  MappedMesh mapped_;
  std::vector<QuadratureGeometry> start_;
  std::vector<QuadratureGeometry> end_;
  bool moves_ = false;
  double inverse_step_ = 0;
  bool data_vary_in_time_;
  bool knows_rough_data_ = false;          ///< on the mesh at rest
  std::vector<PatchAssembler> assemblers_; ///< the cells first
  std::vector<std::size_t> patch_numbers_;
  Array roughness_; ///< for each cell; empty if the flux is linear and makes no shocks
  Array node_values_;
  std::vector<Change> changes_;
  std::optional<ElementStorage> storage_;
  bool storage_rests_ = false;
};

} // namespace kinemesh::internal
