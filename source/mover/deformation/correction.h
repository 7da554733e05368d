#pragma once

#include <kinemesh/mover/mover.h>

namespace kinemesh::internal {

/// One step of Liao's deformation: a displacement d of the nodes that brings the cells' sizes to
/// those that a density asks for, and takes twist out of the mesh.
class Correction {
public:
  /// A density that is smoothed from node to node largely stays with the nodes as they move. One
  /// that is a function of the position stays in place.
  enum class DensityStays { with_the_nodes, in_place };

  virtual ~Correction() = default;

  /// Computes d for the density g of each cell. Returns the largest |d_1| + ... + |d_dim|, in
  /// cells.
  virtual double compute(const DomainMesh &mesh, const Array &g) = 0;

  /// Moves the nodes by theta d, which must not exceed one cell.
  virtual void apply(double theta, Mesh &mesh) = 0;

  /// The same for values at the nodes, which so stay where they are in space.
  virtual void apply(double theta, Array &values) = 0;
};

extern const Key<double> curl_key;

/// `initial_sizes` multiplies the wanted size of each cell.
std::unique_ptr<Correction> make_lattice_correction(const Mover::Context &context,
                                                    const Array &initial_sizes,
                                                    Correction::DensityStays form);
std::unique_ptr<Correction> make_unstructured_correction(const Mover::Context &context,
                                                         const Array &initial_sizes);

} // namespace kinemesh::internal
