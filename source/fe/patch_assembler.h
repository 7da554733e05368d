#pragma once

#include "batch_algebra.h"

#include <kinemesh/equation/equation.h>
#include <kinemesh/scheme/stage_solver.h>
#include <kinemesh/scheme/subcell_values.h>

#include <boost/align/aligned_allocator.hpp>

#include <span>

namespace kinemesh::internal {

/// The part of a stage's J du/dt that has the J of one fraction of the step.
struct Change {
  double fraction = 0;
  double weight = 0; ///< the derivative of the sum by u
  Array sum;         ///< of inverse_step weight (u - earlier u)
};

/// The geometry of a patch over a step, and how u has changed along with it.
struct PatchMotion {
  const QuadratureGeometry &start;
  const QuadratureGeometry &end;
  double inverse_step;
  std::span<const Change> changes;
};

/// For each cell of a patch. Either may be empty.
struct CellFactors {
  std::span<const double> roughness; ///< a shock indicator
  std::span<const double> left_out;  ///< the share that another scheme takes
};

/// The integral of J phi for each node, or its derivative by the fraction of the step.
enum class Lumped { volume, growth };

/// Assembles the weak form over the cells or over one wall, a batch of cells at a time. At a stage,
///
///     J du/dt = inverse_step * sum over earlier values of weight J(fraction) (u - earlier u),
///
/// with du/dt taken along the nodes' paths.
class PatchAssembler {
public:
  /// `condition` is null for the cells.
  PatchAssembler(const Equation &equation, const BoundaryCondition *condition, const Patch &patch,
                 const Block &support, int degree);

  /// Whether the data may vary within a cell. If so, find_rough_data() must see each new mesh and
  /// time.
  bool may_be_rough() const;
  void find_rough_data(const Mesh &mesh, double time);

  /// Adds to the residual and the Jacobian.
  void assemble(const PatchMotion &motion, const Stage &stage, const Array &u,
                const CellFactors &factors, const Assembly &assembly);

  double integral(const QuadratureGeometry &geometry, const Array &u);

  void lump(const PatchMotion &motion, Lumped what, double fraction, Array &result);

  /// tau a at the Gauss points of a cell, as it was last chosen.
  void upwind(Offset cell, std::span<Point> result);

private:
  /// A value at each quadrature point of a batch, for each of several parts.
  struct Parts {
    Parts(int count, Offset length) : length(length), values(count * length) {}
    double *operator[](int part) { return &values[part * length]; }

    Offset length;
    std::vector<double, boost::alignment::aligned_allocator<double, 64>>
        values; ///< so that no load straddles cache lines
  };

  Offset cells_in(Offset batch) const;

  /// Whether the first nodes of its cells follow each other in memory.
  bool is_row(Offset batch) const;

  void gather(Offset batch, const Array &u);
  void evaluate_coefficients(const PatchMotion &motion, const Stage &stage, Offset batch);
  void replace_rough_data(Offset batch, double time, std::span<const double> left_out);
  void leave_out(Offset batch, std::span<const double> shares, bool with_matrix);
  template <int dim>
  void differentiate_in_time(const PatchMotion &motion, const Stage &stage, Offset batch);
  template <int dim>
  void evaluate_integrands(const PatchMotion &motion, const Stage &stage, Offset batch,
                           bool stabilise_anew);
  template <int dim, typename TensorAt>
  void evaluate_integrands(const PatchMotion &motion, const Stage &stage, Offset batch,
                           bool stabilise_anew, const TensorAt &tensor_at);
  template <int dim>
  void linearise(Offset batch);
  template <int dim>
  void integrate(Offset batch, double *result);
  template <int dim>
  void restore_metric_identity(const PatchMotion &motion, const Stage &stage, Offset batch);
  void scatter(Offset batch, const double *lanes, double *target) const;
  void scatter_matrix(Offset batch, SparseMatrix &matrix);

  const Patch &patch_;
  std::optional<Wall> wall_;
  Block support_;
  int degree_;
  double upwinding_;
  bool misses_metric_identity_;
  bool has_tensor_;
  Offset points_;              ///< in a batch
  std::vector<Index> shapes_;  ///< each shape function's node, relative to the cell's first
  std::vector<Offset> firsts_; ///< the first node of each lane's cell; spare lanes repeat the last
  ElementOperators operators_;
  std::optional<CoefficientEvaluator> evaluator_; ///< for the coefficients that are not constant
  std::vector<double *> varying_;                 ///< where their values go
  SubcellValues subcell_;
  std::map<Offset, SubcellSource::Weights> rough_sources_; ///< by the cell's place in the patch
  std::map<Offset, CellShape> layered_cells_;
  Parts stabilisation_; ///< for the whole patch: tau a, then the viscosity
  Parts nodal_;
  Parts positions_;
  Parts solution_;
  Parts coefficients_;
  Parts in_time_; ///< J du/dt, its derivative by u, and room for an earlier value
  Parts roughness_;
  Parts jet_;
  Parts jet_by_u_;
  Parts jet_by_slope_;
  Parts divergence_;
  Parts excess_; ///< to be taken from the strong residual in the next integration
  Parts metric_;
  Parts shape_jets_;     ///< of each shape function, the same in all lanes
  Parts element_matrix_; ///< [column][row]
};

} // namespace kinemesh::internal
