#include "elastic_smoothing.h"

#include "../feedback/tuning.h"

#include <kinemesh/grid/loops.h>

namespace kinemesh::internal {

namespace {

template <int dim>
ListedCells<dim> cells_of(const Mesh &mesh) {
  return {{view<dim>(mesh.x), mesh.block.topology()->nodes.data()}};
}

/// How the edges that meet in `corner` change when the node at corner `moved` does.
template <int dim>
Vec<dim> edge_signs(int corner, int moved) {
  return make_vec<dim>([&](int a) {
    return ((corner ^ moved) & ~(1 << a)) != 0 ? 0.0 : (moved >> a & 1) != 0 ? 1.0 : -1.0;
  });
}

} // namespace

template <int dim>
ElasticSmoothing<dim>::ElasticSmoothing(const Geometry &geometry, Array weights)
    : geometry_(geometry), weights_(std::move(weights)), corners_at_(geometry.rest().block.size()),
      stiffness_(geometry.rest().block.make_array()) {
  const Topology &topology = *geometry.rest().block.topology();
  for (int cell = 0; cell < topology.cell_count(); ++cell)
    for (int corner = 0; corner < 1 << dim; ++corner)
      corners_at_[topology.corner(cell, corner)].push_back({cell, corner});
  freedom_.fill(geometry.rest().block.make_vector_array());
}

template <int dim>
Vec<dim> ElasticSmoothing<dim>::newton_step(int node, const Array &growth,
                                            const ListedCells<dim> &cells) {
  constexpr double lambda = tuning.bulk_modulus;
  const ListedCells<dim> at_rest = cells_of<dim>(geometry_.rest());
  Vec<dim> force;
  double shear = 0; // the Hessian is shear I + bulk
  Frame<dim> bulk;
  jacobians_.clear();
  for (const auto [cell, own] : corners_at_[node])
    for (int k = 0; k <= dim; ++k) {
      const int corner = k < dim ? own ^ (1 << k) : own;
      const Vec<dim> signs = edge_signs<dim>(corner, own);
      const Frame<dim> rest = frame_at_corner(at_rest, cell, corner);
      const Frame<dim> moved = frame_at_corner(cells, cell, corner);
      const Vec<dim> shape_gradient = rest.gradient(signs);
      const double weight = weights_[cell];
      const Vec<dim> springs = weight * stiffness_[cell] * rest.contravariant(shape_gradient);
      Vec<dim> q;
      for (int a = 0; a < dim; ++a) {
        force = force - springs[a] * moved.tangent[a];
        q = q + signs[a] * moved.normal(a);
      }
      shear += dot(springs, signs);

      // Following a curved wall may have flattened a corner a little beyond the barrier.
      const double wanted = growth[cell] * rest.jacobian();
      const double r = std::max(moved.jacobian() / wanted, tuning.least_convexity);
      force = force + weight * (1 - lambda * (1 - 1 / (r * r))) * q;
      for (int a = 0; a < dim; ++a)
        bulk.tangent[a] = bulk.tangent[a] + (2 * weight * lambda * q[a] / (r * r * r * wanted)) * q;
      jacobians_.push_back({moved.jacobian(), q});
    }

  const auto along_walls = [&](const Vec<dim> &v) {
    return make_vec<dim>([&](int a) { return dot(view<dim>(freedom_[a])[node], v); });
  };
  const Frame<dim> hessian = make_frame<dim>([&](int a) {
    const Vec<dim> row = view<dim>(freedom_[a])[node];
    Vec<dim> column = along_walls(make_vec<dim>([&](int d) { return dot(bulk.tangent[d], row); }));
    column[a] += shear;
    return column;
  });
  return hessian.gradient(along_walls(force)); // solves, as the Hessian is symmetric
}

template <int dim>
void ElasticSmoothing<dim>::sweep(const Array &growth, Mesh &mesh) {
  for (int a = 0; a < dim; ++a) {
    for (int d = 0; d < dim; ++d)
      fill(freedom_[a][d], d == a ? 1 : 0);
    geometry_.make_tangential(mesh, freedom_[a]);
  }
  std::ranges::transform(growth, stiffness_.begin(),
                         [](double ratio) { return dim == 2 ? 1 : std::cbrt(ratio); });

  const ListedCells<dim> cells = cells_of<dim>(mesh);
  const auto x = view<dim>(mesh.x);
  for (int node = 0; node < std::ssize(corners_at_); ++node) {
    const Vec<dim> step = newton_step(node, growth, cells);
    double factor = tuning.over_relaxation;
    for (const auto &[value, gradient] : jacobians_)
      if (const double loss = -dot(gradient, step); value > 0 && factor * loss > value / 2)
        factor = value / (2 * loss);
    x.set(node, x[node] + factor * step);
  }
  geometry_.project(mesh);
}

template class ElasticSmoothing<2>;
template class ElasticSmoothing<3>;

} // namespace kinemesh::internal
