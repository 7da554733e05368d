
#include <kinemesh/grid/cells.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/time/first_step.h>

namespace kinemesh::internal {

Rates::Rates(const Equation &equation, const Mesh &mesh, const Field &u, double time,
             const Step *step) {
  const Block &block = mesh.block;
  std::vector<Coefficient> terms = {equation.scalar().diffusivity,
                                    equation.scalar().source.slope()};
  for (int d = 0; d < equation.dimension; ++d)
    terms.insert(terms.end(), {equation.scalar().velocity[d], equation.scalar().flux[d].slope()});
  for (Coefficient &term : terms)
    term.formula = term.formula / equation.scalar().capacity.formula;
  std::vector<Array> values(terms.size(), block.make_array());
  std::vector<double *> results(terms.size());
  std::ranges::transform(values, results.begin(), [](Array &a) { return a.data(); });
  Array node_values = block.make_array();
  u.copy_to_nodes(block, node_values);
  CoefficientEvaluator(terms, equation.dimension)
      .evaluate(mesh, block.node_range(), time, node_values.data(), results);

  with_cells(mesh, [&]<typename Cells>(const Cells &cells) {
    constexpr int dim = Cells::dim;
    for_each_index(block.cell_range(), [&](const Index &index) {
      for (const int corner : {0, (1 << dim) - 1}) {
        const Offset i = cells.node(block.offset(index), corner);
        const Frame<dim> frame = frame_at_corner(cells, block.offset(index), corner);
        const auto waves = make_vec<dim>([&](int d) {
          const double node =
              step != nullptr ? (step->end.x[d][i] - step->start.x[d][i]) / step->size : 0;
          return values[2 + 2 * d][i] + values[3 + 2 * d][i] - node;
        });
        double crossing = 0;
        double spreading = 0;
        for (int a = 0; a < dim; ++a) {
          const Vec<dim> across = (1 / frame.jacobian()) * frame.normal(a);
          crossing += std::abs(dot(across, waves));
          spreading += 2 * std::abs(values[0][i]) * dot(across, across);
        }
        convection = std::max(convection, crossing);
        diffusion = std::max(diffusion, spreading);
        reaction = std::max(reaction, std::abs(values[1][i]));
        growth = std::max(growth, values[1][i]);
        speed = std::max(speed, norm(waves));
        diffusivity = std::max(diffusivity, values[0][i]);
      }
    });
  });
  for (double *const rate : {&convection, &diffusion, &reaction, &growth, &speed, &diffusivity})
    *rate = block.is_part() ? ranks::maximum(*rate) : *rate;
}

double first_step_for(const Equation &equation, const Mesh &mesh, const Field &u, double time) {
  const Rates rates(equation, mesh, u, time);
  return 1 / (u.degree * (rates.convection + rates.diffusion + rates.reaction));
}
} // namespace kinemesh::internal
