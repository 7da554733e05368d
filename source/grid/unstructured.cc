#include "unstructured.h"

#include <kinemesh/grid/cells.h>
#include <kinemesh/grid/loops.h>

namespace kinemesh::internal::unstructured {

void node_gradient(const Mesh &mesh, const Array &values, VectorArray &gradient) {
  Array volumes = mesh.block.make_array();
  for (Array &component : gradient)
    fill(component, 0);
  with_cells(mesh, [&]<typename Cells>(const Cells &cells) {
    constexpr int dim = Cells::dim;
    const auto sums = view<dim>(gradient);
    for (Offset cell = 0; cell < mesh.block.cell_range().count(); ++cell)
      unrolled<1 << dim>([&](int corner) {
        const Frame<dim> frame = frame_at_corner(cells, cell, corner);
        const auto slopes = make_vec<dim>([&](int a) {
          return values[cells.node(cell, corner | 1 << a)] -
                 values[cells.node(cell, corner & ~(1 << a))];
        });
        const Offset node = cells.node(cell, corner);
        sums.set(node, sums[node] + frame.jacobian() * frame.gradient(slopes));
        volumes[node] += frame.jacobian();
      });
    for (Offset node = 0; node < std::ssize(volumes); ++node)
      sums.set(node, (1 / volumes[node]) * sums[node]);
  });
}

void average_to_cells(const Topology &topology, const Array &node_values, Array &cell_values) {
  for (int cell = 0; cell < topology.cell_count(); ++cell) {
    double total = 0;
    for (const int node : topology.nodes_of(cell))
      total += node_values[node];
    cell_values[cell] = total / topology.nodes_per_cell();
  }
}

void smooth(const Topology &topology, int passes, Array &values, Array &scratch) {
  Array cells_around(values.size());
  for (const int node : topology.nodes)
    ++cells_around[node];
  for (int pass = 0; pass < passes; ++pass) {
    average_to_cells(topology, values, scratch);
    fill(values, 0);
    for (int cell = 0; cell < topology.cell_count(); ++cell)
      for (const int node : topology.nodes_of(cell))
        values[node] += scratch[cell] / cells_around[node];
  }
}

// Labels count the nodes of all ranks without a gap, so they are the places in the whole.
Snapshot gather(const Solution &part) {
  const Topology &own = *part.mesh.block.topology();
  if (!part.mesh.block.is_part())
    return Snapshot(part);

  Topology topology{own.dimension, own.degree, static_cast<int>(ranks::sum(own.owned_nodes))};
  Array labels;
  for (const int node : own.nodes)
    labels.push_back(static_cast<double>(own.labels[node]));
  for (const Array &list : ranks::all_to_all(std::vector<Array>(ranks::count(), labels)))
    topology.nodes.insert(topology.nodes.end(), list.begin(), list.end());

  const Block block(std::make_shared<const Topology>(std::move(topology)), part.mesh.block.chart());
  const auto gathered = [&](const Array &values) {
    Array all = block.make_array();
    for (int node = 0; node < own.owned_nodes; ++node)
      all[own.labels[node]] = values[node];
    ranks::sum(all);
    return all;
  };
  Snapshot whole({Mesh(block), {}, part.components, {}, {}, part.time});
  for (int d = 0; d < own.dimension; ++d)
    whole.mesh.x[d] = gathered(part.mesh.x[d]);
  for (const Field &field : part.fields)
    whole.fields.emplace_back(field.name, 1, block).values = gathered(field.values);
  return whole;
}

} // namespace kinemesh::internal::unstructured
