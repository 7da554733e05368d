#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/mapping/mapped_mesh.h>

namespace kinemesh::internal {
namespace {

/// The corners of one cell of a batch, numbered as in a block of strides 1, 2, 4.
template <int dim>
struct Corners {
  static constexpr std::array<Offset, max_dimension> strides = {1, 2, 4};
  static constexpr Offset place(Offset corner, int d) { return (corner * dim + d) * batch_size; }

  Vec<dim> operator[](Offset corner) const {
    return make_vec<dim>([&](int d) { return lane[place(corner, d)]; });
  }

  const double *lane;
};

template <int dim>
void measure_batch(const Mesh &mesh, const Patch &patch, Offset batch,
                   QuadratureGeometry &geometry) {
  std::array<double, Corners<dim>::place(1 << dim, 0)> corners{};
  for (Offset lane = 0; lane < batch_size; ++lane) {
    const Offset cell = mesh.block.offset(
        patch.cells[std::min(batch * batch_size + lane, std::ssize(patch.cells) - 1)]);
    unrolled<dim << dim>([&](int k) {
      corners[Corners<dim>::place(k / dim, k % dim) + lane] =
          mesh.x[k % dim][cell + corner_offset(mesh.block.strides(), k / dim)];
    });
  }
  std::array<VecView<dim, double>, dim> tangents{};
  for (int a = 0; a < dim; ++a)
    tangents[a] = view<dim>(geometry.tangent[a]);
  const int points = patch.element.point_count();
  for (int q = 0; q < points; ++q)
    simd_for(0, batch_size,
             [tangents, x = view<dim>(geometry.x), corners = corners.data(),
              first = (batch * points + q) * batch_size, local = make_vec<dim>([&](int d) {
                                                           return patch.element.points[q][d];
                                                         })](Offset lane) {
               const Corners<dim> cell{corners + lane};
               const Frame<dim> frame = cell_frame<dim>(cell, cell.strides, 0, local);
               x.set(first + lane, cell_point<dim>(cell, cell.strides, 0, local));
               unrolled<dim>([&](int a) { tangents[a].set(first + lane, frame.tangent[a]); });
             });
}

} // namespace

QuadratureGeometry Patch::make_geometry(int dimension) const {
  QuadratureGeometry geometry;
  std::fill_n(geometry.x.begin(), dimension,
              Array(batch_count() * element.point_count() * batch_size));
  std::fill_n(geometry.tangent.begin(), dimension, geometry.x);
  return geometry;
}

MappedMesh::MappedMesh(const Block &block, int degree) {
  const auto add_patch = [&](const Range &cells, std::optional<Wall> face) {
    Patch &patch = patches_.emplace_back();
    for_each_index(cells, [&](const Index &cell) { patch.cells.push_back(cell); });
    patch.element = tabulate_element(block.dimension(), degree, face);
  };
  add_patch(block.cell_range(), std::nullopt);
  for (const Wall &wall : walls(block.dimension())) {
    const int layer = wall.side == Side::upper ? block.cells()[wall.direction] - 1 : 0;
    add_patch(block.cell_range().with(wall.direction, layer, layer + 1), wall);
  }
}

void MappedMesh::measure(const Mesh &mesh, std::vector<QuadratureGeometry> &geometry) const {
  with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
    for (std::size_t p = 0; p < patches_.size(); ++p)
      for (Offset batch = 0; batch < patches_[p].batch_count(); ++batch)
        measure_batch<dim>(mesh, patches_[p], batch, geometry[p]);
  });
}

} // namespace kinemesh::internal
