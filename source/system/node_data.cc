
#include <kinemesh/equation/bounds.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/system/cell_rule.h>
#include <kinemesh/system/node_data.h>

namespace kinemesh::internal {
namespace {

void average_over_boxes(const NodeFormulas &formulas, const Mesh &mesh, double time,
                        Arrays &means) {
  const Block &block = mesh.block;
  const Range cells = block.cell_range();
  CellFrames frames(block);
  Array volumes = block.make_array();
  Arrays values;
  for (const RulePoint &point : volume_rule(block.dimension(), Weighting::boxes)) {
    const int corner =
        static_cast<int>(std::ranges::max_element(point.shapes) - point.shapes.begin());
    frames.place(mesh, cells, point.local, point.local);
    Bindings bindings(time);
    bindings.bind_positions(frames.x);
    formulas.evaluate(bindings, block, cells, values);
    means.resize(values.size(), block.make_array());
    add_to_corner(block, cells, corner, 1, frames.jacobian, volumes.data());
    for (std::size_t k = 0; k < values.size(); ++k) {
      std::ranges::transform(values[k], frames.jacobian, values[k].begin(), std::multiplies());
      add_to_corner(block, cells, corner, 1, values[k], means[k].data());
    }
  }
  for (Array &mean : means)
    std::ranges::transform(mean, volumes, mean.begin(), std::divides());
}

} // namespace

void sample_initial_value(const SystemEquation &equation, const Mesh &mesh, double time, Array &u) {
  Formulas fields(equation.field_count());
  std::ranges::transform(equation.components, fields.begin(),
                         [](const Component &own) { return own.initial.formula; });
  Formulas conserved = equation.law.conserved;
  for (Formula &formula : conserved)
    formula = at_state(formula, fields);
  for (Formula &formula : fields)
    formula = equation.domain.pull_back(formula);

  const Block &block = mesh.block;
  Region region = region_of(equation.domain);
  region.t() = {time, time};
  Arrays values;
  if (Encloser(fields)(region).jumps) {
    average_over_boxes(NodeFormulas(conserved), mesh, time, values);
  } else {
    Bindings bindings(time);
    bindings.bind_positions(mesh.x);
    NodeFormulas(conserved).evaluate(bindings, block, block.node_range(), values);
  }
  fill(u, 0);
  for (Offset k = 0; k < std::ssize(values); ++k) {
    share_overlap(block, values[k]);
    add_to_corner(block, block.node_range(), 0, 1, values[k], &u[k * block.size()]);
  }
}

WallValues::WallValues(const SystemEquation &equation, const Block &block) {
  for (int k = 0; k < equation.field_count(); ++k)
    for (const BoundaryCondition &condition : equation.components[k].boundary)
      if (condition.kind == BoundaryKind::value && equation.holds_values(k))
        walls_.emplace_back(
            k, WallEvaluator(block, block.boundary_nodes(condition.number), {condition.data}));
}

void WallValues::impose(const Mesh &mesh, double time, Array &u) {
  for (auto &[field, data] : walls_) {
    data.evaluate(mesh, time, nullptr);
    for (std::size_t n = 0; n < data.nodes().size(); ++n)
      u[field * mesh.block.size() + data.nodes()[n]] = data.values(0)[n];
  }
}

std::vector<Offset> WallValues::nodes_of(int field) const {
  std::vector<Offset> nodes;
  for (const auto &[own, data] : walls_)
    if (own == field)
      std::ranges::copy(data.nodes(), std::back_inserter(nodes));
  return nodes;
}

void restore_bed(const NodeFormulas &bed, const Mesh &mesh, const Array &volumes, Array &u) {
  const Block &block = mesh.block;
  const Range nodes = block.node_range();
  Bindings bindings(0);
  bindings.bind_positions(mesh.x);
  Arrays sampled;
  bed.evaluate(bindings, block, nodes, sampled);
  double *const depth = u.data();
  double *const carried = &u[u.size() - block.size()];
  const auto excess = [carried, truth = sampled.front().data()](Offset i) {
    return carried[i] - truth[i];
  };
  const double lift =
      sum(block, nodes, [excess, v = volumes.data()](Offset i) { return v[i] * excess(i); }) /
      sum(block, nodes, entries(volumes));
  const double wet =
      minimum(block, nodes, [=](Offset i) { return 0.5 * depth[i] - std::abs(excess(i) - lift); }) >
              0
          ? 1
          : 0;
  for_each(block, nodes, [=](Offset i) {
    const double change = excess(i) - wet * lift;
    depth[i] += wet * change;
    carried[i] -= change;
  });
}

} // namespace kinemesh::internal
