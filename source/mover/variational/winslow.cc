// Winslow's variable diffusion (report UCID-19062, 1981): div(grad xi / g) = 0, which makes
//
//     W = J tr(P R P^T) / (2 g),     R = (F^T F)^-1,
//
// least. It does not equidistribute g. It packs whole grid lines against a front, so it excels on a
// straight one, and skews the cells on a curved one.
#include "descent.h"

namespace kinemesh::internal {

namespace {

class Winslow : public Descent {
public:
  explicit Winslow(const Mover::Context &context) : Descent(context, Demand::Form::sizes_in_box) {}

private:
  void linearise(const Mesh &mesh, const Demand &demand) override {
    with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
      add_energy<dim>(
          mesh, [g = demand.density.data()](const Mat<dim> &f, Offset cell, const auto &answer) {
            const Mat<dim> stress = 1 / (determinant(f) * g[cell]) * cofactors(transposed(f) * f);
            answer(stress, [&](int k, int j, int l, int m) { return if_same(k, l, stress(m, j)); });
          });
    });
  }
};

const Registration<Mover> registration("winslow",
                                       "Winslow's variable diffusion; best on one straight front",
                                       feedback_mover<Winslow>(), uniform_box_support());

} // namespace

} // namespace kinemesh::internal
