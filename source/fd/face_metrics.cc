#include "face_metrics.h"

#include <kinemesh/grid/loops.h>

namespace kinemesh::internal {

FaceMetrics::FaceMetrics(const Equation &equation, const Block &block)
    : block_(block), anisotropy_(equation.scalar().anisotropy, block.dimension()) {
  if (equation.scalar().anisotropy.empty())
    return;
  metrics_.assign(block.dimension(), block.make_vector_array());
  middles_.emplace(block);
  values_ = block.make_array();
  entries_.assign(equation.scalar().anisotropy.size(), values_);
}

bool FaceMetrics::renew(const DualMesh &dual, double time, const Array &u) {
  if (metrics_.empty() || (version_ == dual.version() && !anisotropy_.depends_on(Variable::t) &&
                           !anisotropy_.depends_on(Variable::u)))
    return false;
  version_ = dual.version();
  for_each_direction(block_.dimension(), [&]<int dim, int d>(Constant<dim>, Constant<d>) {
    const DualMesh::Faces &faces = dual.faces(d);
    const auto x = view<dim>(dual.mesh().x);
    for_each(block_, faces.inner,
             [x, s = block_.stride(d), u = u.data(), middle = view<dim>(middles_->x),
              value = values_.data()](Offset i) {
               middle.set(i, x[i] + 0.5 * (x[i + s] - x[i]));
               value[i] = 0.5 * (u[i] + u[i + s]);
             });
    std::array<double *, std::size_t{dim} * dim> entries{};
    std::ranges::transform(entries_, entries.begin(), [](Array &values) { return values.data(); });
    anisotropy_.evaluate(*middles_, faces.inner, time, values_.data(), entries);
    for_each(
        block_, faces.inner,
        [x, entries, s = block_.strides(), area = view<dim>(faces.area),
         metric = view<dim>(metrics_[d])](Offset i) {
          const auto conducted = make_vec<dim>([&](int row) {
            return dot(make_vec<dim>([&](int column) { return entries[row * dim + column][i]; }),
                       area[i]);
          });
          const auto frame = make_frame<dim>([&](int a) { return face_difference(x, i, s, d, a); });
          metric.set(i, (1 / frame.jacobian()) * frame.contravariant(conducted));
        });
  });
  return true;
}

} // namespace kinemesh::internal
