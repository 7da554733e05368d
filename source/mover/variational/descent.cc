#include "descent.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/exchange.h>

namespace kinemesh::internal {

namespace {

/// Passes of the filter over the preconditioner's scales. Where those vary fast, it magnifies a few
/// modes. If symmetry hides them from the gradient steps, they grow from rounding errors.
constexpr int scale_smoothing = 16;

/// More hardly change the mesh, since the next cycle goes on where this one stops. On a line the
/// cells' sizes differ most, and steps are cheap.
constexpr int gradient_steps = 3;
constexpr int gradient_steps_on_a_line = 6;

/// The monitor moves with the nodes, which a whole Newton step leaves out of account.
constexpr double damping = 0.7;

/// In time there is a cycle for each half cell that a front crosses. With whole ones the nodes
/// would follow every flicker of the monitor.
constexpr double pace = 0.35;

/// The gain settles within about half of these, while the nodes may creep on.
constexpr int first_cycles = 60;

/// The kernel that gives a cell's forces for a displacement. Its stiffness acts in full on the mean
/// of grad d. On each edge's departure from that mean, only the part for the edge's own direction
/// acts; the others cancel in the plane.
template <int dim>
auto cell_forces(const Block &block, const TensorArray &stiffness, const VectorArray &displacement,
                 std::vector<VectorArray> &forces) {
  constexpr int corners = 1 << dim;
  std::array<VecView<dim, double>, corners> out{};
  std::ranges::transform(forces, out.begin(), [](VectorArray &own) { return view<dim>(own); });
  return [out, s = block.strides(), d = view<dim>(displacement),
          all = tensor_view<dim * dim>(stiffness)](Offset i) {
    constexpr double share = 2.0 / corners;
    const auto entry = [&](int k, int j, int l, int m) {
      return all.entries[packed(dim * k + j, dim * l + m)][i];
    };
    const Mat<dim> mean =
        edges_of(cell_frame<dim>(d, s, i, make_vec<dim>([](int) { return 0.5; })));
    std::array<Vec<dim>, corners> total{};
    unrolled<dim>([&](auto j) {
      const Vec<dim> across = make_vec<dim>([&](int k) {
        double sum = 0;
        unrolled<dim * dim>([&](int b) {
          sum += if_same(b % dim != j, 1, entry(k, j, b / dim, b % dim) * mean(b / dim, b % dim));
        });
        return sum;
      });
      unrolled<corners>([&](auto lower) {
        if constexpr ((lower >> j & 1) == 0) {
          const Offset node = i + corner_offset(s, lower);
          const Vec<dim> edge = d[node + s[j]] - d[node];
          const Vec<dim> pull =
              share * (across + make_vec<dim>([&](int k) {
                         return dot(make_vec<dim>([&](int l) { return entry(k, j, l, j); }), edge);
                       }));
          total[lower] = total[lower] - pull;
          total[lower | 1 << j] = total[lower | 1 << j] + pull;
        }
      });
    });
    unrolled<corners>([&](int corner) { out[corner].set(i, total[corner]); });
  };
}

} // namespace

Descent::Descent(const Mover::Context &context, Demand::Form demand)
    : LatticeCorrection(context.block, {demand, {0, 1, first_cycles}, false, pace}),
      cell_(uniform_cell(context)), forces_(1 << block_.dimension(), displacement_),
      stiffness_(packed_size(block_.dimension() * block_.dimension()), block_.make_array()),
      wall_weights_(block_.size(), 1), scales_(displacement_), residual_(displacement_),
      direction_(displacement_), product_(displacement_), load_(block_.make_array()) {
  for (int k = 0; k < block_.dimension(); ++k) {
    PoissonProblem problem{block_, {1, 1, 1}, {}};
    problem.walls[k] = PoissonWall::dirichlet;
    solvers_.push_back(make_poisson_solver(context.settings, problem));
  }
  for (const Wall &wall : walls(block_.dimension()))
    for (const Offset i : block_.boundary_nodes(wall.number()))
      wall_weights_[i] *= 2;
}

void Descent::find_forces(const VectorArray &displacement) {
  with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
    for_each(block_, block_.cell_range(),
             cell_forces<dim>(block_, stiffness_, displacement, forces_));
  });
}

// Beyond the cells, the forces are zero.
void Descent::gather_forces(VectorArray &result) const {
  with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
    for (int k = 0; k < dim; ++k) {
      std::array<const double *, 1 << dim> parts{};
      std::ranges::transform(forces_, parts.begin(),
                             [k](const VectorArray &own) { return own[k].data(); });
      for_each(block_, block_.node_range(),
               [parts, s = block_.strides(), out = result[k].data()](Offset i) {
                 double total = 0;
                 unrolled<1 << dim>(
                     [&](int corner) { total += parts[corner][i - corner_offset(s, corner)]; });
                 out[i] = total;
               });
    }
  });
}

void Descent::find_scales() {
  const int dim = block_.dimension();
  for (int k = 0; k < dim; ++k) {
    fill(load_, 0);
    for (int j = 0; j < dim; ++j)
      add(load_, 1, stiffness_[packed(dim * k + j, dim * k + j)]);
    average_to_nodes(block_, load_, scales_[k]);
    smooth(block_, dim == 1 ? 0 : scale_smoothing, scales_[k], load_);
    for_each(block_, block_.node_range(),
             [v = scales_[k].data()](Offset i) { v[i] = 1 / std::sqrt(v[i]); });
    share_overlap(block_, scales_[k]);
  }
}

// The Laplacian of each component, scaled on both sides by the root of the local stiffness.
void Descent::precondition(const VectorArray &residual, VectorArray &result) {
  for (int k = 0; k < block_.dimension(); ++k) {
    const double *const scale = scales_[k].data();
    for_each(block_, block_.node_range(),
             [scale, r = residual[k].data(), weight = wall_weights_.data(),
              load = load_.data()](Offset i) { load[i] = -weight[i] * scale[i] * r[i]; });
    solvers_[k]->solve(load_, result[k]);
    share_overlap(block_, result[k]);
    for_each(block_, block_.node_range(),
             [scale, z = result[k].data()](Offset i) { z[i] *= scale[i]; });
  }
}

double Descent::inner_product(const VectorArray &a, const VectorArray &b) const {
  return with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
    return sum(block_, block_.node_range(),
               [a = view<dim>(a), b = view<dim>(b)](Offset i) { return dot(a[i], b[i]); });
  });
}

Correction::Size Descent::compute(const DomainMesh &mesh, const Demand &demand) {
  const int dim = block_.dimension();
  for (Array &entries : stiffness_)
    fill(entries, 0);
  for (int k = 0; k < dim; ++k) {
    fill(displacement_[k], 0);
    for (VectorArray &force : forces_)
      fill(force[k], 0);
  }
  linearise(mesh.flat, demand);
  gather_forces(residual_);
  find_scales();

  double last = 0;
  for (int step = 0; step < (dim == 1 ? gradient_steps_on_a_line : gradient_steps); ++step) {
    precondition(residual_, product_);
    const double size = inner_product(residual_, product_);
    if (!(size > 1e-200))
      break;
    for (int k = 0; k < dim && step > 0; ++k)
      add(product_[k], size / last, direction_[k]);
    direction_.swap(product_);
    last = size;

    find_forces(direction_);
    gather_forces(product_);
    const double length = size / inner_product(direction_, product_);
    for (int k = 0; k < dim; ++k) {
      add(displacement_[k], length, direction_[k]);
      add(residual_[k], -length, product_[k]);
    }
  }
  choose_drift(mesh.flat);
  return within_strain(damping);
}

} // namespace kinemesh::internal
