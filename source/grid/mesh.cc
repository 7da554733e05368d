#include <kinemesh/grid/cells.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/mesh.h>

#include <cmath>

namespace kinemesh::internal {

Mesh Mesh::uniform(const Block &block, const Box &box) {
  Mesh mesh(block);
  for_each_index(block.node_range(), [&](const Index &i) {
    for (int d = 0; d < block.dimension(); ++d)
      mesh.x[d][block.offset(i)] =
          std::lerp(box.lower[d], box.upper[d],
                    static_cast<double>(block.whole_index(i)[d]) / block.whole_cells()[d]);
  });
  return mesh;
}

Point Mesh::node(Offset i) const {
  Point point{};
  for (int d = 0; d < dimension(); ++d)
    point[d] = x[d][i];
  return point;
}

std::string Mesh::describe_worst(Offset i, double value) const {
  return block.is_part() ? ranks::text_of_maximum(value, describe_node(i)) : describe_node(i);
}

void Mesh::set_node(Offset i, const Point &point) {
  for (int d = 0; d < dimension(); ++d)
    x[d][i] = point[d];
}

Box Mesh::bounding_box() const {
  Box box{};
  for (int d = 0; d < dimension(); ++d) {
    box.lower[d] = minimum(block, block.node_range(), entries(x[d]));
    box.upper[d] = maximum(block, block.node_range(), entries(x[d]));
  }
  return box;
}

void Mesh::blend(const Mesh &start, const Mesh &end, double fraction) {
  for (int d = 0; d < dimension(); ++d)
    for_all(x[d], [=, out = x[d].data(), a = start.x[d].data(), b = end.x[d].data()](Offset i) {
      out[i] = fraction == 1 ? b[i] : a[i] + fraction * (b[i] - a[i]);
    });
}

void cell_volumes(const Mesh &mesh, const Range &cells, Array &volumes) {
  with_cells(mesh, [&]<typename Cells>(const Cells &all) {
    constexpr int points = volume_point_count<Cells::dim>;
    for (int q = 0; q < points; ++q) {
      const auto local = volume_point<Cells::dim>(q);
      for_each(mesh.block, cells, [=, volume = volumes.data()](Offset i) {
        const double before = volume[i];
        volume[i] = (q == 0 ? 0 : before) + frame_at(all, i, local).jacobian() / points;
      });
    }
  });
}

void true_volumes(const Mesh &mesh, const Range &cells, Array &volumes) {
  if (!mesh.block.chart().is_radial())
    return cell_volumes(mesh, cells, volumes);
  with_cells(mesh, [&]<typename Cells>(const Cells &all) {
    constexpr int dim = Cells::dim;
    for_each_index(cells, [&](const Index &cell) {
      const Offset i = mesh.block.offset(cell);
      volumes[i] = 0;
      for (int q = 0; q < 1 << dim; ++q)
        volumes[i] += mesh.block.chart().weight(cell_point<dim>(all.x, all.strides, all.first(i),
                                                                gauss_point<dim>(q))[0]) *
                      frame_at(all, i, gauss_point<dim>(q)).jacobian() / (1 << dim);
    });
  });
}

double true_volume(const Mesh &mesh) {
  Array volumes = mesh.block.make_array();
  true_volumes(mesh, mesh.block.cell_range(), volumes);
  return sum(mesh.block, mesh.block.cell_range(), entries(volumes));
}

double largest_move(const Mesh &from, const Mesh &to) {
  const Box box = from.bounding_box();
  const Block &block = from.block;
  double move = 0;
  for (int d = 0; d < from.dimension(); ++d)
    move = std::max(
        move, (block.topology() != nullptr ? block.most_whole_cells() : block.whole_cells()[d]) /
                  box.length(d) *
                  maximum(block, block.node_range(),
                          [a = from.x[d].data(), b = to.x[d].data()](Offset i) {
                            return std::abs(b[i] - a[i]);
                          }));
  return move;
}

double total_volume(const Mesh &mesh) {
  Array volumes = mesh.block.make_array();
  cell_volumes(mesh, mesh.block.cell_range(), volumes);
  return sum(mesh.block, mesh.block.cell_range(), entries(volumes));
}

} // namespace kinemesh::internal
