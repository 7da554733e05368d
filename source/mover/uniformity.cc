#include <kinemesh/grid/differences.h>
#include <kinemesh/mover/monitor.h>
#include <kinemesh/mover/uniformity.h>

namespace kinemesh::internal {

const Quantity
    reported::equidistribution("mesh/equidistribution",
                               {"equidistribution", NumberStyle::fixed, 2, 85},
                               "equidistribution, alignment: how far the last mesh is from uniform "
                               "in the metric of the Hessian, in size and in shape; 1 is best.");
const Quantity reported::alignment("mesh/alignment", {"alignment", NumberStyle::fixed, 2, 86});

void report_uniformity(const Mover::Context &context, const Mesh &flat, const Solution &solution,
                       Quantities &quantities) {
  const Block &block = flat.block;
  const Range cells = block.cell_range();
  const std::unique_ptr<Monitor> monitor = Registry<Monitor>::built_in("hessian").create(context);
  Array u = block.make_array();
  const Field &watched = monitor->watched(solution);
  if (std::ssize(watched.values) > watched.support.size())
    u.assign(watched.values.begin() + block.size(), watched.values.end());
  else
    watched.copy_to_nodes(block, u);

  Array volumes = block.make_array();
  Array shapes = volumes;
  TensorArray metric(packed_size(block.dimension()), volumes);
  monitor->metric(flat, u, solution.time, volumes, metric);
  for (Array &entries : metric) {
    average_to_cells(block, entries, shapes);
    entries.swap(shapes);
  }

  with_dimension(block.dimension(), [&]<int dim>(Constant<dim>) {
    const Box &box = context.equation.domain.box();
    for (const Offset i : block.offsets(cells)) {
      const Frame<dim> frame = cell_frame<dim>(view<dim>(flat.x), block.strides(), i,
                                               make_vec<dim>([](int) { return 0.5; }));
      const Mat<dim> f = make_mat<dim>([&](int k, int j) {
        return frame.tangent[j][k] * block.whole_cells()[k] / box.length(k);
      });
      const Mat<dim> b = tensor_view<dim>(metric)[i];
      const Mat<dim> t = std::pow(determinant(b), -1.0 / (dim + 4)) * (transposed(f) * b * f);
      volumes[i] = std::sqrt(determinant(t));
      shapes[i] = trace(t) / (dim * std::pow(determinant(t), 1.0 / dim));
    }
  });
  const auto root_mean_square = [&](const Array &values) {
    return std::sqrt(mean(block, cells, [v = values.data()](Offset i) { return v[i] * v[i]; }));
  };
  quantities.set(reported::equidistribution,
                 root_mean_square(volumes) / mean(block, cells, entries(volumes)));
  if (block.dimension() > 1)
    quantities.set(reported::alignment, root_mean_square(shapes));
}

} // namespace kinemesh::internal
