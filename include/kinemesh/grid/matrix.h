// Small matrices for kernels that are written once for all dimensions.
#pragma once

#include <kinemesh/grid/tensor.h>

namespace kinemesh::internal {

template <int dim>
struct Mat {
  double operator()(int k, int j) const { return rows[k][j]; }

  std::array<Vec<dim>, dim> rows{};
};

/// The matrix with the entries f(k, j).
template <int dim, typename Entry>
Mat<dim> make_mat(const Entry &entry) {
  Mat<dim> a;
  unrolled<dim>([&](auto k) { a.rows[k] = make_vec<dim>([&](auto j) { return entry(k, j); }); });
  return a;
}

template <int dim>
Mat<dim> identity() {
  return make_mat<dim>([](int k, int j) { return k == j ? 1.0 : 0.0; });
}

template <int dim>
Mat<dim> operator+(const Mat<dim> &a, const Mat<dim> &b) {
  return make_mat<dim>([&](int k, int j) { return a(k, j) + b(k, j); });
}

template <int dim>
Mat<dim> operator*(double factor, const Mat<dim> &a) {
  return make_mat<dim>([&](int k, int j) { return factor * a(k, j); });
}

template <int dim>
Mat<dim> transposed(const Mat<dim> &a) {
  return make_mat<dim>([&](int k, int j) { return a(j, k); });
}

template <int dim>
Mat<dim> operator*(const Mat<dim> &a, const Mat<dim> &b) {
  const Mat<dim> columns = transposed(b);
  return make_mat<dim>([&](int k, int j) { return dot(a.rows[k], columns.rows[j]); });
}

template <int dim>
double trace(const Mat<dim> &a) {
  double total = a(0, 0);
  unrolled<dim - 1>([&](int k) { total += a(k + 1, k + 1); });
  return total;
}

/// A : B, the sum of the entries' products.
template <int dim>
double contract(const Mat<dim> &a, const Mat<dim> &b) {
  double total = dot(a.rows[0], b.rows[0]);
  unrolled<dim - 1>([&](int k) { total += dot(a.rows[k + 1], b.rows[k + 1]); });
  return total;
}

template <int dim>
double determinant(const Mat<dim> &a) {
  return Frame<dim>{a.rows}.jacobian();
}

/// det A times the transpose of the inverse.
template <int dim>
Mat<dim> cofactors(const Mat<dim> &a) {
  Mat<dim> result;
  unrolled<dim>([&](int k) { result.rows[k] = Frame<dim>{a.rows}.normal(k); });
  return result;
}

template <int dim>
Mat<dim> inverse(const Mat<dim> &a) {
  return (1 / determinant(a)) * transposed(cofactors(a));
}

/// F = dx/dxi, whose columns are the frame's tangents.
template <int dim>
Mat<dim> edges_of(const Frame<dim> &frame) {
  return transposed(Mat<dim>{frame.tangent});
}

/// The place of an entry of a symmetric matrix among those of its lower triangle.
constexpr int packed(int k, int j) {
  return k < j ? j * (j + 1) / 2 + k : k * (k + 1) / 2 + j;
}
constexpr int packed_size(int order) {
  return order * (order + 1) / 2;
}

/// A symmetric matrix for each node or cell, as one Array for each of those places.
using TensorArray = std::vector<Array>;

/// Such arrays as kernels see them.
template <int order, typename Number = const double>
struct TensorView {
  Mat<order> operator[](Offset i) const {
    return make_mat<order>([&](int k, int j) { return entries[packed(k, j)][i]; });
  }
  void set(Offset i, const Mat<order> &a) const {
    unrolled<order>(
        [&](auto k) { unrolled<k + 1>([&](int j) { entries[packed(k, j)][i] = a(k, j); }); });
  }

  std::array<Number *, packed_size(order)> entries;
};

template <int order, typename Arrays>
auto tensor_view(Arrays &arrays) {
  return TensorView<order, std::remove_pointer_t<decltype(arrays[0].data())>>{
      view<packed_size(order)>(arrays).components};
}

} // namespace kinemesh::internal
