#pragma once

#include <kinemesh/grid/block.h>

#include <array>
#include <cmath>
#include <numbers>
#include <type_traits>
#include <utility>

// Small vectors for kernels that are written once for all dimensions.
namespace kinemesh::internal {

template <int value>
using Constant = std::integral_constant<int, value>;

/// Calls body(Constant<dimension>()), which makes the dimension known at compile time.
template <typename Body>
decltype(auto) with_dimension(int dimension, const Body &body) {
  if (dimension == 1)
    return body(Constant<1>());
  if (dimension == 2)
    return body(Constant<2>());
  return body(Constant<3>());
}

/// body(0), ..., body(count - 1) with no loop left: only an innermost loop can be vectorised.
template <int count, typename Body>
void unrolled(const Body &body) {
  [&]<int... k>(std::integer_sequence<int, k...>) {
    (body(Constant<k>()), ...);
  }
  (std::make_integer_sequence<int, count>());
}

/// Calls body(Constant<dimension>(), Constant<d>()) for each direction d.
template <typename Body>
void for_each_direction(int dimension, const Body &body) {
  with_dimension(dimension,
                 [&]<int dim>(Constant<dim> all) { unrolled<dim>([&](auto d) { body(all, d); }); });
}

template <int dim>
struct Vec {
  std::array<double, dim> components{};

  double &operator[](int d) { return components[d]; }
  double operator[](int d) const { return components[d]; }
};

/// The vector with components f(0), ..., f(dim - 1).
template <int dim, typename Component>
Vec<dim> make_vec(const Component &component) {
  Vec<dim> v;
  unrolled<dim>([&](auto d) { v[d] = component(d); });
  return v;
}

template <int dim>
Vec<dim> operator+(const Vec<dim> &a, const Vec<dim> &b) {
  return make_vec<dim>([&](int d) { return a[d] + b[d]; });
}

template <int dim>
Vec<dim> operator-(const Vec<dim> &a, const Vec<dim> &b) {
  return make_vec<dim>([&](int d) { return a[d] - b[d]; });
}

template <int dim>
Vec<dim> operator*(double factor, const Vec<dim> &a) {
  return make_vec<dim>([&](int d) { return factor * a[d]; });
}

template <int dim>
double dot(const Vec<dim> &a, const Vec<dim> &b) {
  double result = a[0] * b[0];
  unrolled<dim - 1>([&](int d) { result += a[d + 1] * b[d + 1]; });
  return result;
}

template <int dim>
double norm(const Vec<dim> &a) {
  return std::sqrt(dot(a, a));
}

inline double cross(const Vec<2> &a, const Vec<2> &b) {
  return a[0] * b[1] - a[1] * b[0];
}

/// By a right angle, clockwise: an edge's area vector, which points to its right.
inline Vec<2> rotated(const Vec<2> &a) {
  return {{a[1], -a[0]}};
}

/// The first two coordinates. A line counts as part of the plane.
inline Vec<2> in_plane(const Point &point) {
  return {{point[0], point[1]}};
}

/// The tangents dx/dxi_a of a mapping at a point, and the metric terms that follow from them.
template <int dim>
struct Frame {
  std::array<Vec<dim>, dim> tangent{};

  /// J grad xi_a: the area vector of the surface xi_a = const. It does not use tangent a.
  Vec<dim> normal(int a) const {
    if constexpr (dim == 1)
      return {{1}};
    else if constexpr (dim == 2)
      return a == 0 ? Vec<2>{{tangent[1][1], -tangent[1][0]}}
                    : Vec<2>{{-tangent[0][1], tangent[0][0]}};
    else {
      const Vec<3> &p = tangent[(a + 1) % 3];
      const Vec<3> &q = tangent[(a + 2) % 3];
      return {{p[1] * q[2] - p[2] * q[1], p[2] * q[0] - p[0] * q[2], p[0] * q[1] - p[1] * q[0]}};
    }
  }

  double jacobian() const { return dot(tangent[0], normal(0)); }

  /// J v . grad xi_a for each a: the flux of v through the coordinate surfaces.
  Vec<dim> contravariant(const Vec<dim> &v) const {
    return make_vec<dim>([&](int a) { return dot(normal(a), v); });
  }

  /// grad u from the derivatives du/dxi_a.
  Vec<dim> gradient(const Vec<dim> &slopes) const {
    Vec<dim> result = slopes[0] * normal(0);
    unrolled<dim - 1>([&](int a) { result = result + slopes[a + 1] * normal(a + 1); });
    return (1 / jacobian()) * result;
  }
};

template <int dim, typename Tangent>
Frame<dim> make_frame(const Tangent &tangent) {
  Frame<dim> frame;
  unrolled<dim>([&](auto a) { frame.tangent[a] = tangent(a); });
  return frame;
}

/// A VectorArray as kernels see it.
template <int dim, typename Number = const double>
struct VecView {
  std::array<Number *, dim> components;

  Vec<dim> operator[](Offset i) const {
    return make_vec<dim>([&](int d) { return components[d][i]; });
  }
  void set(Offset i, const Vec<dim> &v) const {
    unrolled<dim>([&](int d) { components[d][i] = v[d]; });
  }
};

template <int dim, typename Arrays>
auto view(Arrays &arrays) {
  VecView<dim, std::remove_pointer_t<decltype(arrays[0].data())>> result{};
  for (int d = 0; d < dim; ++d)
    result.components[d] = arrays[d].data();
  return result;
}

/// The offset of a cell's corner from its lowest one; bit d of `corner` is the step in direction d.
inline Offset corner_offset(const std::array<Offset, max_dimension> &strides, int corner) {
  return (corner & 1) + (corner >> 1 & 1) * strides[1] + (corner >> 2 & 1) * strides[2];
}

/// The k-th corner in the order of VTK and Gmsh, which go around each face.
inline int corner_around(int k) {
  return k ^ (k >> 1 & 1);
}

/// The frame of a multilinear cell at the point with local coordinates `local` in [0, 1]^dim.
template <int dim, typename Positions>
Frame<dim> cell_frame(const Positions &x, const std::array<Offset, max_dimension> &strides,
                      Offset cell, const Vec<dim> &local) {
  return make_frame<dim>([&](auto a) {
    Vec<dim> tangent;
    unrolled<1 << dim>([&](auto corner) {
      if constexpr ((corner >> a & 1) == 0) {
        double weight = 1;
        unrolled<dim>([&](int b) {
          weight *= b == a ? 1 : (corner >> b & 1) != 0 ? local[b] : 1 - local[b];
        });
        const Offset node = cell + corner_offset(strides, corner);
        tangent = tangent + weight * (x[node + strides[a]] - x[node]);
      }
    });
    return tangent;
  });
}

/// The position of that point.
template <int dim, typename Positions>
Vec<dim> cell_point(const Positions &x, const std::array<Offset, max_dimension> &strides,
                    Offset cell, const Vec<dim> &local) {
  Vec<dim> shift;
  unrolled<1 << dim>([&](int corner) {
    double weight = 1;
    unrolled<dim>([&](int d) { weight *= (corner >> d & 1) != 0 ? local[d] : 1 - local[d]; });
    shift = shift + weight * (x[cell + corner_offset(strides, corner)] - x[cell]);
  });
  return x[cell] + shift;
}

/// The points of the two-point Gauss rule on the unit cell, numbered like its corners.
template <int dim>
Vec<dim> gauss_point(int q) {
  return make_vec<dim>([&](int d) { return 0.5 + std::numbers::inv_sqrt3 * ((q >> d & 1) - 0.5); });
}

/// The Jacobian of a multilinear cell has degree dim - 1 in each local coordinate. So the midpoint
/// gives its volume exactly up to 2D, and the mean over the two-point Gauss rule does in 3D.
template <int dim>
constexpr int volume_point_count = dim == 3 ? 8 : 1;

template <int dim>
Vec<dim> volume_point(int q) {
  return dim == 3 ? gauss_point<dim>(q) : make_vec<dim>([](int) { return 0.5; });
}

/// The frame at a corner of a cell: the edges that meet there.
template <int dim, typename Positions>
Frame<dim> corner_frame(const Positions &x, const std::array<Offset, max_dimension> &strides,
                        Offset cell, int corner) {
  return make_frame<dim>([&](int a) {
    const Offset node = cell + corner_offset(strides, corner & ~(1 << a));
    return x[node + strides[a]] - x[node];
  });
}

} // namespace kinemesh::internal
