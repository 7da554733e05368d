#include <kinemesh/equation/wall_data.h>
#include <kinemesh/equation/wall_parts.h>

namespace kinemesh::internal {

WallEvaluator::WallEvaluator(const Block &block, std::vector<Offset> nodes,
                             const std::vector<Coefficient> &coefficients)
    : evaluator_(coefficients, block.dimension()), nodes_(std::move(nodes)), u_(nodes_.size()),
      values_(coefficients.size(), u_), results_(coefficients.size()) {
  std::fill_n(x_.begin(), block.dimension(), u_);
}

void WallEvaluator::evaluate(const Mesh &mesh, double time, const double *u) {
  const auto gather = [&](const double *from, Array &to) {
    for (std::size_t k = 0; k < nodes_.size(); ++k)
      to[k] = from[nodes_[k]];
  };
  for (int d = 0; d < mesh.dimension(); ++d)
    gather(mesh.x[d].data(), x_[d]);
  if (u != nullptr)
    gather(u, u_);
  for (std::size_t k = 0; k < values_.size(); ++k)
    results_[k] = values_[k].data();
  evaluator_.evaluate(arguments_at(x_, 0, time, u_.data()), std::ssize(nodes_), results_);
}

namespace {

std::vector<Offset> held_nodes(const Equation &equation, const Block &block) {
  if (equation.interface)
    return block.offsets(block.wall_range(*equation.interface));
  return equation.interior ? equation.interior->nodes(block) : std::vector<Offset>();
}

} // namespace

DirichletData::DirichletData(const Equation &equation, const Block &block)
    : DirichletData(equation, block, held_nodes(equation, block), block.partition().cells,
                    [&](Offset node) {
                      const Index i = block.whole_index(block.index(node));
                      const double parts = block.partition().subdivision;
                      return Point{i[0] / parts, i[1] / parts, i[2] / parts};
                    }) {}

DirichletData::DirichletData(const Equation &equation, const Block &block,
                             const std::vector<Offset> &winners, const Index &cells,
                             FunctionRef<Point(Offset)> in_cells) {
  if (!winners.empty())
    walls_.emplace_back(
        block, winners,
        std::vector{equation.interior ? equation.interior->value() : Coefficient{}});
  const WallParts parts(equation, cells);
  for (const BoundaryCondition &condition : equation.components.front().boundary) {
    if (condition.kind != BoundaryKind::value)
      continue;
    std::vector<Offset> nodes = block.boundary_nodes(condition.number);
    std::erase_if(nodes, [&](Offset node) {
      return std::binary_search(winners.begin(), winners.end(), node) ||
             (!condition.is_whole() && !parts.touches(condition, in_cells(node)));
    });
    if (!nodes.empty())
      walls_.emplace_back(block, nodes, std::vector{condition.data});
  }

  std::map<Offset, int> wall_count;
  for (const WallEvaluator &wall : walls_)
    for (const Offset node : wall.nodes())
      ++wall_count[node];
  for (const WallEvaluator &wall : walls_) {
    weights_.emplace_back();
    for (const Offset node : wall.nodes())
      weights_.back().push_back(1.0 / wall_count[node]);
  }
  for (const auto &entry : wall_count)
    nodes_.push_back(entry.first);
}

void DirichletData::impose(const Mesh &mesh, double time, Array &u) {
  for (const Offset node : nodes_)
    u[node] = 0;
  for (std::size_t w = 0; w < walls_.size(); ++w) {
    walls_[w].evaluate(mesh, time, nullptr);
    for (std::size_t k = 0; k < weights_[w].size(); ++k)
      u[walls_[w].nodes()[k]] += weights_[w][k] * walls_[w].values(0)[k];
  }
}

void InitialData::sample(const Mesh &mesh, double time, Array &u) {
  evaluator_.evaluate(mesh, mesh.block.node_range(), time, nullptr, std::array{u.data()});
  dirichlet_.impose(mesh, time, u);
}

} // namespace kinemesh::internal
