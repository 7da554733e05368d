// Descent on the error of interpolation itself. On a cell with the edges f_j, a quadratic with the
// Hessian B has the mean square error
//
//     e(A) = (sum A_j)^2 / 144 + sum A_j^2 / 720,     A_j = f_j^T B f_j.
//
// With S = F^T B F, R = (F^T F)^-1, and E the mean of J e over the mesh, the energy is
//
//     W = J e(diag(P^-T S P^-1)) + mu E J (tr(P R P^T) / dim)^(dim / 2) + nu E (det P)^2 / (2 q),
//
// where q is J g over its mean. The second term is a barrier, which grows without bound as a corner
// flattens, and the third does so as a cell vanishes. For related methods
// see Baines (Appl. Numer. Math. 26, 1998), and Bank and Smith (SIAM J. Numer. Anal. 34, 1997).
#include "descent.h"

namespace kinemesh::internal {

namespace {

/// Without the barrier the cells flatten, and the gain falls to a third. Ten times as much costs a
/// sixth of it.
constexpr double mu = 0.03;

/// The error does not mind a cell that is smaller than needed, but an explicit step does. This
/// weight costs a few per cent of the gain, and spares up to three quarters of the steps.
constexpr double nu = 1;

/// J de/dA_j
template <int dim>
Vec<dim> error_slopes(const Mat<dim> &s, double jacobian) {
  return make_vec<dim>(
      [&](int j) { return jacobian * (trace(s) * (1.0 / 72) + s(j, j) * (1.0 / 360)); });
}

/// J e, as e is quadratic.
template <int dim>
double error_of(const Mat<dim> &s, const Vec<dim> &slopes) {
  return 0.5 * dot(slopes, make_vec<dim>([&](int j) { return s(j, j); }));
}

class ErrorMinimising : public Descent {
public:
  explicit ErrorMinimising(const Mover::Context &context)
      : Descent(context, Demand::Form::shapes_in_box) {}

private:
  /// The kernel for F at the centre of a cell.
  template <int dim>
  auto centre(const Mesh &mesh) const {
    return [edges = edges<dim>(), x = view<dim>(mesh.x), s = block_.strides()](Offset i) {
      return edges(cell_frame<dim>(x, s, i, make_vec<dim>([](int) { return 0.5; })));
    };
  }

  template <int dim>
  double mean_error(const Mesh &mesh, const TensorView<dim> &metric) const {
    return mean(block_, block_.cell_range(), [metric, centre = centre<dim>(mesh)](Offset i) {
      const Mat<dim> f = centre(i);
      const Mat<dim> s = transposed(f) * metric[i] * f;
      return error_of(s, error_slopes(s, determinant(f)));
    });
  }

  void linearise(const Mesh &mesh, const Demand &demand) override {
    with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
      const auto metric = tensor_view<dim>(demand.metric);
      const double error = mean_error(mesh, metric);
      const double *const g = demand.density.data();
      const double share =
          mean(block_, block_.cell_range(),
               [g, centre = centre<dim>(mesh)](Offset i) { return g[i] * determinant(centre(i)); });
      add_energy<dim>(mesh, [metric, g, weight = mu * error, cushion = nu * error * share](
                                const Mat<dim> &f, Offset cell, const auto &answer) {
        const double jacobian = determinant(f);
        const Mat<dim> s = transposed(f) * metric[cell] * f;
        const Vec<dim> y = error_slopes(s, jacobian);
        const Mat<dim> r = inverse(transposed(f) * f);
        const double root = std::sqrt(trace(r) / dim);
        const Mat<dim> barrier = weight * jacobian *
                                 (dim == 1   ? 1 / root
                                  : dim == 2 ? 1
                                             : root) *
                                 r;
        const double pressure = cushion / (g[cell] * jacobian);
        const double bulk = 8.0 / dim * error_of(s, y) + 2 * pressure;
        answer(make_mat<dim>([&](int k, int j) {
                 return barrier(k, j) - 2 * s(k, j) * y[j] + if_same(k, j, pressure);
               }),
               [&](int k, int j, int l, int m) {
                 return jacobian * (j == m ? 4.0 / 72 + 4.0 / 360 : 4.0 / 72) * s(k, j) * s(l, m) +
                        if_same(j, m, 2 * s(k, l) * y[j]) +
                        if_same(k, l, (dim - 1) * barrier(m, j)) +
                        if_same(k, j, if_same(l, m, bulk));
               });
      });
    });
  }
};

const Registration<Mover>
    registration("error-minimising",
                 "descent on the estimated error of interpolation; gains most on average",
                 feedback_mover<ErrorMinimising>(), uniform_box_support());

} // namespace

} // namespace kinemesh::internal
