// Huang's functional of equidistribution and alignment (J. Comput. Phys. 174, 2001), in the metric
// M = B / (det B)^(1 / (dim + 4)) of Huang and Sun (J. Comput. Phys. 184, 2003). With T = F^T M F,
//
//     W = theta sigma tr(P Q P^T)^q + (1 - 2 theta) dim^q sigma^(1 - p) (det P)^p,
//
// where Q = T^-1, sigma = sqrt(det T), p = 3/2 and q = dim p / 2. Newton steps take the place of
// the gradient flow of the moving mesh PDE. They have its steady states, and no time scale to
// choose.
#include "descent.h"

namespace kinemesh::internal {

namespace {

constexpr double p = 1.5;

/// The weight of alignment. The usual 1/3 gains a third less; a smaller one skews the cells.
constexpr double theta = 0.2;

/// value^(q - 1)
template <int dim>
double power_below_q(double value) {
  const double root = std::sqrt(value);
  return dim == 1 ? 1 / std::sqrt(root) : dim == 2 ? root : value * std::sqrt(root);
}

class Mmpde : public Descent {
public:
  explicit Mmpde(const Mover::Context &context)
      : Descent(context, Demand::Form::shapes_in_box), to_factor_(-1.0 / (block_.dimension() + 4)),
        factors_(block_.make_array()) {}

private:
  void linearise(const Mesh &mesh, const Demand &demand) override {
    with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
      const auto metric = tensor_view<dim>(demand.metric);
      fill(factors_, 1);
      for_each(block_, block_.cell_range(),
               [metric, out = factors_.data()](Offset i) { out[i] = determinant(metric[i]); });
      to_factor_(factors_);

      constexpr double q = dim * p / 2;
      add_energy<dim>(mesh, [metric, factor = factors_.data(),
                             weight = p * (1 - 2 * theta) * std::pow(dim, q)](
                                const Mat<dim> &f, Offset cell, const auto &answer) {
        const Mat<dim> t = factor[cell] * (transposed(f) * metric[cell] * f);
        const Mat<dim> inverse_t = inverse(t);
        const double sigma = std::sqrt(determinant(t));
        const double alignment = 2 * q * theta * sigma * power_below_q<dim>(trace(inverse_t));
        const double pressure = weight / std::sqrt(sigma);
        const double coupling = alignment * (2 * q - 2) / trace(inverse_t);
        answer(alignment * inverse_t + pressure * identity<dim>(), [&](int k, int j, int l, int m) {
          return coupling * inverse_t(k, j) * inverse_t(l, m) +
                 if_same(k, l, alignment * inverse_t(m, j)) +
                 if_same(k, j, if_same(l, m, p * pressure));
        });
      });
    });
  }

  Power to_factor_;
  Array factors_; ///< M / B
};

const Registration<Mover>
    registration("mmpde", "Huang's equidistribution and alignment, in the metric of the Hessian",
                 feedback_mover<Mmpde>(), uniform_box_support());

} // namespace

} // namespace kinemesh::internal
