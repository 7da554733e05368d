#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/mover/hessian.h>

namespace kinemesh::internal {

namespace {

constexpr double tiny = 1e-100;

/// The square root of H^2, from its invariants (Hoger and Carlson, Quart. Appl. Math. 42, 1984).
template <int dim>
Mat<dim> modulus_of(const Mat<dim> &hessian) {
  const double size = std::sqrt(contract(hessian, hessian));
  const Mat<dim> h = (1 / (size + tiny)) * hessian;
  const double det = std::abs(determinant(h));
  if constexpr (dim == 1) {
    return size * identity<1>();
  } else if constexpr (dim == 2) {
    return size / std::sqrt(1 + 2 * det) * (h * h + det * identity<2>());
  } else {
    // The formula is 0 / 0 for a plane front, so the eigenvalues of H^2 are raised a little.
    constexpr double lift = 1e-8;
    const double pairs = contract(cofactors(h), cofactors(h));
    const double third = std::sqrt(det * det + lift * (pairs + lift));
    double first = 1;
    double second = 0;
    unrolled<6>([&](int) {
      second = std::sqrt(pairs + 2 * lift + 2 * third * first);
      first = std::sqrt(1 + 3 * lift + 2 * second);
    });
    const Mat<3> square = h * h + lift * identity<3>();
    return size / (first * second - third) *
           (-1.0 * (square * square) + (first * first - second) * square +
            first * third * identity<3>());
  }
}

template <typename Values>
auto second_difference(const Values &v, Offset i, Offset a, Offset b, std::true_type /*is_pure*/) {
  return (v[i + a] - v[i]) + (v[i - b] - v[i]);
}

template <typename Values>
auto second_difference(const Values &v, Offset i, Offset a, Offset b, std::false_type /*is_pure*/) {
  return 0.25 * ((v[i + a + b] - v[i + a - b]) + (v[i - a - b] - v[i - a + b]));
}

/// Each wall node gets the value of the nearest inner one.
void copy_to_walls(const Block &block, Array &values) {
  for (const Wall &wall : walls(block.dimension()))
    for_each(block, block.wall_range(wall),
             [in = -wall.outward() * block.stride(wall.direction), v = values.data()](Offset i) {
               v[i] = v[i + in];
             });
}

} // namespace

Hessian::Hessian(const Block &block, const Point &spacing, int smoothing)
    : block_(block), spacing_(spacing), smoothing_(smoothing),
      hessian_(packed_size(block.dimension()), block.make_array()), scratch_(block.make_array()) {}

// With F = dx/dxi, H = F^-T (u_xixi - grad u . x_xixi) F^-1.
void Hessian::differentiate(const Mesh &mesh, const Array &u) {
  if (block_.topology() != nullptr)
    return differentiate_unstructured(mesh, u);
  Range inner = block_.node_range();
  for (int d = 0; d < block_.dimension(); ++d)
    inner = inner.with(d, 1, block_.cells()[d]);
  with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
    for_each(block_, inner,
             [x = view<dim>(mesh.x), u = u.data(), s = block_.strides(), unit = spacing_,
              out = tensor_view<dim>(hessian_), squares = scratch_.data()](Offset i) {
               const Mat<dim> to_index = inverse(edges_of(
                   make_frame<dim>([&](int a) { return 0.5 * (x[i + s[a]] - x[i - s[a]]); })));
               Vec<dim> gradient;
               unrolled<dim>([&](int a) {
                 gradient = gradient + 0.5 * (u[i + s[a]] - u[i - s[a]]) * to_index.rows[a];
               });
               const Mat<dim> bends = make_mat<dim>([&](auto k, auto j) {
                 const Offset a = s[std::min<int>(k, j)];
                 const Offset b = s[std::max<int>(k, j)];
                 const std::bool_constant<k == j> is_pure;
                 return second_difference(u, i, a, b, is_pure) -
                        dot(gradient, second_difference(x, i, a, b, is_pure));
               });
               const Mat<dim> scaled =
                   make_mat<dim>([&](int a, int c) { return to_index(a, c) * unit[c]; });
               out.set(i, transposed(scaled) * bends * scaled);
               squares[i] = contract(bends, bends);
             });
  });
  for (Array &entries : hessian_)
    copy_to_walls(block_, entries);
  const double total = sum(block_, inner, entries(scratch_)) + tiny * tiny;
  roughness_ = std::sqrt(
      sum(block_, inner, [total, v = scratch_.data()](Offset i) { return v[i] / total * v[i]; }));
}

// Such a mesh has no lines along which to tell a jump, so any feature may be one.
void Hessian::differentiate_unstructured(const Mesh &mesh, const Array &u) {
  VectorArray gradient = block_.make_vector_array();
  VectorArray row = gradient;
  node_gradient(mesh, u, gradient);
  for (Array &entries : hessian_)
    fill(entries, 0);
  for (int k = 0; k < block_.dimension(); ++k) {
    node_gradient(mesh, gradient[k], row);
    for (int j = 0; j < block_.dimension(); ++j)
      add(hessian_[packed(k, j)], (k == j ? 1 : 0.5) * spacing_[k] * spacing_[j], row[j]);
  }
  roughness_ = spread(block_, u);
}

void Hessian::find_norm(const TensorArray &tensor, Array &norm) const {
  with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
    for_each(block_, block_.node_range(),
             [h = tensor_view<dim>(tensor), norm = norm.data()](Offset i) {
               norm[i] = std::sqrt(contract(h[i], h[i]));
             });
  });
}

void Hessian::find(const Mesh &mesh, const Array &u, Array &norm) {
  differentiate(mesh, u);
  find_norm(hessian_, norm);
  smooth(block_, smoothing_, norm, scratch_);
  share_overlap(block_, norm);
}

void Hessian::find(const Mesh &mesh, const Array &u, Array &norm, TensorArray &modulus) {
  differentiate(mesh, u);
  modulus.resize(hessian_.size(), scratch_);
  with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
    for_each(block_, block_.node_range(),
             [h = tensor_view<dim>(hessian_), out = tensor_view<dim>(modulus)](Offset i) {
               out.set(i, modulus_of(h[i]));
             });
  });
  for (Array &entries : modulus) {
    smooth(block_, smoothing_, entries, scratch_);
    share_overlap(block_, entries);
  }
  find_norm(modulus, norm);
}

Power::Power(double exponent) : evaluator_({Formula::call("pow", {Variable::u, exponent})}) {}

void Power::operator()(Array &values) {
  results_.resize(values.size());
  parallel_for(std::ssize(values), nodes_per_task, [&](Offset begin, Offset end) {
    evaluator_.evaluate({.u = &values[begin]}, end - begin, std::array{&results_[begin]});
  });
  values.swap(results_);
}

} // namespace kinemesh::internal
