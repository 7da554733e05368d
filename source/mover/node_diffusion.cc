#include <kinemesh/mover/node_diffusion.h>

namespace kinemesh::internal {

NodeDiffusion::NodeDiffusion(const Block &block, const Point &spacing,
                             const std::vector<Offset> &given, double tolerance)
    : block_(block), spacing_(spacing), tolerance_(tolerance), matrix_(block, 1),
      solver_(make_krylov_solver(matrix_, LinearMethod::automatic)) {
  for (const Offset node : given)
    given_.push_back(matrix_.support().offset(block.index(node)));
}

void NodeDiffusion::laplacian(const Array &values, Array &result) const {
  for_each_index(block_.node_range(), [&](const Index &node) {
    const Offset i = block_.offset(node);
    result[i] = 0;
    for (const int d : {0, 1}) {
      const Offset back = node[d] == 0 ? block_.stride(d) : -block_.stride(d);
      const Offset ahead = node[d] == block_.cells()[d] ? -block_.stride(d) : block_.stride(d);
      result[i] +=
          (values[i + back] - 2 * values[i] + values[i + ahead]) / (spacing_[d] * spacing_[d]);
    }
  });
}

void NodeDiffusion::solve(const Array &drag, const Array &stiffness, const Array &force,
                          Array &shift) {
  const Block &compact = matrix_.support();
  Array load = compact.make_array();
  matrix_.clear();
  for_each_index(block_.cell_range(), [&](const Index &cell) {
    for (int corner = 0; corner < 4; ++corner) {
      const Index node = {cell[0] + (corner & 1), cell[1] + (corner >> 1)};
      const SparseMatrix::Row row = matrix_.row(node);
      row[node] += drag[block_.offset(node)];
      load[compact.offset(node)] += force[block_.offset(node)];
      for (const int d : {0, 1}) {
        const double conductance = 2 * stiffness[block_.offset(cell)] / (spacing_[d] * spacing_[d]);
        Index other = node;
        other[d] = 2 * cell[d] + 1 - node[d];
        row[node] += conductance;
        row[other] -= conductance;
      }
    }
  });

  Array known = compact.make_array();
  Array rest = known;
  for (const Offset i : given_)
    known[i] = shift[block_.offset(compact.index(i))];
  matrix_.multiply(known.data(), rest.data());
  std::ranges::transform(load, rest, load.begin(), std::minus());
  for (const Offset i : given_)
    load[i] = 0;
  matrix_.decouple(given_);
  solver_->matrix_changed();
  solver_->solve(load, rest, tolerance_);
  for (const Offset i : given_)
    rest[i] = known[i];
  for_each_index(block_.node_range(), [&](const Index &node) {
    shift[block_.offset(node)] = rest[compact.offset(node)];
  });
}

} // namespace kinemesh::internal
