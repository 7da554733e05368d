
#include <kinemesh/grid/cells.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/time/first_step.h>

namespace kinemesh::internal {
namespace {

/// Inverse times.
struct Rates {
  double convection; ///< cells crossed
  double diffusion;
  double reaction;
};

} // namespace

double first_step_for(const Equation &equation, const Mesh &mesh, const Field &u, double time) {
  const Block &block = mesh.block;
  std::vector<Coefficient> terms = {equation.scalar().diffusivity,
                                    equation.scalar().source.slope()};
  for (int d = 0; d < equation.dimension; ++d)
    terms.insert(terms.end(), {equation.scalar().velocity[d], equation.scalar().flux[d].slope()});
  std::vector<Array> values(terms.size(), block.make_array());
  std::vector<double *> results(terms.size());
  std::ranges::transform(values, results.begin(), [](Array &a) { return a.data(); });
  Array node_values = block.make_array();
  u.copy_to_nodes(block, node_values);
  CoefficientEvaluator(terms, equation.dimension)
      .evaluate(mesh, block.node_range(), time, node_values.data(), results);

  Rates rates{};
  with_cells(mesh, [&]<typename Cells>(const Cells &cells) {
    constexpr int dim = Cells::dim;
    for_each_index(block.cell_range(), [&](const Index &index) {
      for (const int corner : {0, (1 << dim) - 1}) {
        const Offset i = cells.node(block.offset(index), corner);
        const Frame<dim> frame = frame_at_corner(cells, block.offset(index), corner);
        const auto speed =
            make_vec<dim>([&](int d) { return values[2 + 2 * d][i] + values[3 + 2 * d][i]; });
        Rates here{0, 0, std::abs(values[1][i])};
        for (int a = 0; a < dim; ++a) {
          const Vec<dim> across = (1 / frame.jacobian()) * frame.normal(a);
          here.convection += std::abs(dot(across, speed));
          here.diffusion += 2 * std::abs(values[0][i]) * dot(across, across);
        }
        rates = {std::max(rates.convection, here.convection),
                 std::max(rates.diffusion, here.diffusion),
                 std::max(rates.reaction, here.reaction)};
      }
    });
  });
  if (block.is_part())
    rates = {ranks::maximum(rates.convection), ranks::maximum(rates.diffusion),
             ranks::maximum(rates.reaction)};
  return 1 / (u.degree * (rates.convection + rates.diffusion + rates.reaction));
}
} // namespace kinemesh::internal
