#include "unstructured.h"

#include <kinemesh/grid/cells.h>
#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// Calls body(range, back, ahead) on pieces that cover the nodes. `back` and `ahead` lead to the
/// neighbours in each direction, and are zero where a wall is in the way.
template <typename Body>
void for_each_region(const Block &block, const Body &body) {
  const int dim = block.dimension();
  for_each_index({{}, {3, dim > 1 ? 3 : 1, dim > 2 ? 3 : 1}}, [&](const Index &region) {
    Range range = block.node_range();
    std::array<Offset, max_dimension> back{};
    std::array<Offset, max_dimension> ahead{};
    for (int d = 0; d < dim; ++d) {
      const std::array<int, 4> bounds = {0, 1, block.cells()[d], block.cells()[d] + 1};
      range = range.with(d, bounds[region[d]], bounds[region[d] + 1]);
      back[d] = region[d] == 0 ? 0 : -block.stride(d);
      ahead[d] = region[d] == 2 ? 0 : block.stride(d);
    }
    body(range, back, ahead);
  });
}

/// One-sided differences of second order, so that the gradient can be differentiated again. Where
/// the cells grow so fast that those would flatten the frame, they are of first order.
template <int dim>
Vec<dim> wall_gradient(const VecView<dim> &x, const double *v, Offset i,
                       const std::array<Offset, max_dimension> &back,
                       const std::array<Offset, max_dimension> &ahead) {
  const auto difference = [&](const auto &values, int a, double order) {
    const Offset in = back[a] + ahead[a]; // zero unless there is a wall in this direction
    const auto curvature = (values[i] - values[i + in]) - (values[i + in] - values[i + 2 * in]);
    return values[i + ahead[a]] - values[i + back[a]] -
           (in > 0 ? 0.5 : -0.5) * (order - 1) * curvature;
  };
  const auto frame = [&](double order) {
    return make_frame<dim>([&](int a) { return difference(x, a, order); });
  };
  const double order = frame(2).jacobian() > 0.25 * frame(1).jacobian() ? 2 : 1;
  return frame(order).gradient(make_vec<dim>([&](int a) { return difference(v, a, order); }));
}

/// The kernel for the mean over the corners of the cell at i.
template <int dim>
auto corner_mean(const Block &block, const Array &values) {
  return [strides = block.strides(), v = values.data()](Offset i) {
    double total = 0;
    unrolled<1 << dim>([&](int c) { total += v[i + corner_offset(strides, c)]; });
    return total / (1 << dim);
  };
}

void average_corners(const Block &block, const Range &range, Offset shift, const Array &in,
                     Array &out) {
  with_dimension(block.dimension(), [&]<int dim>(Constant<dim>) {
    for_each(block, range, [mean = corner_mean<dim>(block, in), shift, to = out.data()](Offset i) {
      to[i] = mean(i + shift);
    });
  });
}

} // namespace

void fill_halo(const Block &block, const Wall &wall, Continuation continuation, Array &values) {
  const Offset in = -wall.outward() * block.stride(wall.direction);
  double *const v = values.data();
  const auto continue_by = [&](const auto &ghost) {
    if (block.halo() > 0)
      for_each(block, block.wall_range(wall), [=](Offset i) {
        unrolled<Block::stencil_halo>([&](int k) { v[i - (k + 1) * in] = ghost(v + i, k + 1); });
      });
  };
  if (continuation == Continuation::even)
    return continue_by([in](const double *w, int k) { return w[k * in]; });
  if (continuation == Continuation::odd)
    return continue_by([in](const double *w, int k) { return w[0] + (w[0] - w[k * in]); });
  continue_by([in](const double *w, int k) {
    const double near = (w[0] - w[in]) - (w[in] - w[2 * in]);
    const double far = (w[in] - w[2 * in]) - (w[2 * in] - w[3 * in]);
    const double curvature = near * far <= 0 ? 0 : std::abs(near) < std::abs(far) ? near : far;
    return w[0] + k * (w[0] - w[in]) + 0.5 * k * (k + 1) * curvature;
  });
}

void fill_halo(const Block &block, int direction, Continuation continuation, Array &values) {
  for (const Side side : {Side::lower, Side::upper})
    fill_halo(block, Wall{direction, side}, continuation, values);
}

void fill_halo(const Block &block, Continuation continuation, Array &values) {
  for (int d = 0; d < block.dimension(); ++d)
    fill_halo(block, d, continuation, values);
}

void magnitude(const Block &block, const VectorArray &vectors, Array &lengths) {
  with_dimension(block.dimension(), [&]<int dim>(Constant<dim>) {
    for_each(block, block.node_range(), [v = view<dim>(vectors), out = lengths.data()](Offset i) {
      out[i] = std::sqrt(dot(v[i], v[i]));
    });
  });
}

// The length of a difference cancels between values and positions, so none is divided by it.
void node_gradient(const Mesh &mesh, const Array &values, VectorArray &gradient) {
  const Block &block = mesh.block;
  if (block.topology() != nullptr)
    return unstructured::node_gradient(mesh, values, gradient);
  with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
    const auto x = view<dim>(mesh.x);
    const auto out = view<dim>(gradient);
    const double *const v = values.data();
    for_each_region(block, [&](const Range &range, const auto &back, const auto &ahead) {
      if (std::count(back.begin(), back.begin() + dim, 0) +
              std::count(ahead.begin(), ahead.begin() + dim, 0) >
          0)
        return for_each_index(range, [&](const Index &i) {
          out.set(block.offset(i), wall_gradient(x, v, block.offset(i), back, ahead));
        });
      for_each(block, range, [=, s = block.strides()](Offset i) {
        const auto frame = make_frame<dim>([&](int a) { return x[i + s[a]] - x[i - s[a]]; });
        out.set(i, frame.gradient(make_vec<dim>([&](int a) { return v[i + s[a]] - v[i - s[a]]; })));
      });
    });
  });
}

void average_to_cells(const Block &block, const Array &node_values, Array &cell_values) {
  if (block.topology() != nullptr)
    return unstructured::average_to_cells(*block.topology(), node_values, cell_values);
  average_corners(block, block.cell_range(), 0, node_values, cell_values);
}

double integrate(const Mesh &mesh, const Array &node_values, Array &scratch) {
  cell_volumes(mesh, mesh.block.cell_range(), scratch);
  return with_cells(mesh, [&]<typename Cells>(const Cells &cells) {
    return sum(mesh.block, mesh.block.cell_range(),
               [cells, v = node_values.data(), volume = scratch.data()](Offset i) {
                 double total = 0;
                 unrolled<1 << Cells::dim>([&](int c) { total += v[cells.node(i, c)]; });
                 return volume[i] * (total / (1 << Cells::dim));
               });
  });
}

void average_to_nodes(const Block &block, Array &cell_values, Array &node_values) {
  Range filled = block.cell_range();
  Offset diagonal = 0;
  for (int d = 0; d < block.dimension(); ++d) {
    const int cells = block.cells()[d];
    const Offset s = block.stride(d);
    for_each(block, filled.with(d, 0, 1), [s, cells, v = cell_values.data()](Offset i) {
      v[i - s] = v[i];
      v[i + cells * s] = v[i + (cells - 1) * s];
    });
    filled = filled.with(d, -1, cells + 1);
    diagonal += s;
  }
  average_corners(block, block.node_range(), -diagonal, cell_values, node_values);
}

void smooth(const Block &block, int passes, Array &values, Array &scratch) {
  if (block.topology() != nullptr)
    return unstructured::smooth(*block.topology(), passes, values, scratch);
  for (int d = 0; d < block.dimension(); ++d)
    for (int done = 0; done < passes; done += 2) {
      // Two passes at once are the filter (1, 4, 6, 4, 1) / 16.
      const auto [centre, near, far] =
          passes - done == 1 ? std::array{0.5, 0.25, 0.0} : std::array{0.375, 0.25, 0.0625};
      if (done % Partition::overlap == 0)
        share_overlap(block, values);
      fill_halo(block, d, Continuation::even, values);
      for_each(block, block.node_range(),
               [centre = centre, near = near, far = far, s = block.stride(d), v = values.data(),
                out = scratch.data()](Offset i) {
                 out[i] = centre * v[i] + near * (v[i - s] + v[i + s]) +
                          far * (v[i - 2 * s] + v[i + 2 * s]);
               });
      values.swap(scratch);
    }
}

// By the two-point Gauss rule. The cells of a pass add to different nodes, one corner at a time.
void lumped_masses(const Mesh &mesh, Array &masses) {
  const Block &block = mesh.block;
  Array jacobians = block.make_array();
  fill(masses, 0);
  with_dimension(block.dimension(), [&]<int dim>(Constant<dim>) {
    for (int q = 0; q < 1 << dim; ++q) {
      const Vec<dim> local = gauss_point<dim>(q);
      for_each(block, block.cell_range(),
               [local, x = view<dim>(mesh.x), s = block.strides(), out = jacobians.data()](
                   Offset i) { out[i] = cell_frame<dim>(x, s, i, local).jacobian(); });
      for (int corner = 0; corner < 1 << dim; ++corner) {
        double weight = 1;
        for (int d = 0; d < dim; ++d)
          weight *= 0.5 * ((corner >> d & 1) != 0 ? local[d] : 1 - local[d]);
        for_each(block, block.cell_range(),
                 [weight, in = jacobians.data(),
                  out = &masses[corner_offset(block.strides(), corner)]](Offset i) {
                   out[i] += weight * in[i];
                 });
      }
    }
  });
}

double trapezoidal_sum(const Block &block, const Array &values) {
  double total = 0;
  for_each_region(block, [&](const Range &range, const auto &back, const auto &ahead) {
    double weight = 1;
    for (int d = 0; d < block.dimension(); ++d)
      weight *= back[d] == 0 || ahead[d] == 0 ? 0.5 : 1;
    total += weight * sum(block, range, entries(values));
  });
  return total;
}

} // namespace kinemesh::internal
