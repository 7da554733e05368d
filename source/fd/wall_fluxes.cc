#include "wall_fluxes.h"

#include <map>

namespace kinemesh::internal {

WallFluxes::WallFluxes(const Equation &equation, const Block &block) : block_(block) {
  for (const BoundaryCondition &condition : equation.scalar().boundary) {
    if (condition.kind != BoundaryKind::derivative && condition.kind != BoundaryKind::flux)
      continue;
    const Component terms = equation.scalar().on_wall(condition);
    const Coefficient flux{condition.data.name,
                           terms.forward_diffusivity().formula * condition.data.formula};
    const bool is_oblique = !terms.anisotropy.empty() &&
                            condition.kind == BoundaryKind::derivative &&
                            !equation.domain.is_axis(condition.number);
    if (flux.is_zero() && !is_oblique)
      continue;
    const Range nodes = block.boundary_range(condition.wall);
    walls_.push_back(
        {condition.wall, {block, nodes, {flux, flux.slope()}}, {flux, block, condition.wall}, {}});
    std::vector<Coefficient> tensor = terms.anisotropy;
    tensor.push_back(terms.forward_diffusivity());
    if (is_oblique)
      walls_.back().tensor.emplace(block, nodes, tensor);
  }
}

// A S is (n . A n) S and a part along the wall, which takes the differences along it.
template <int dim>
double WallFluxes::add_links(const DualMesh &dual, const OpenWall &open, std::size_t k,
                             const Vec<dim> &area) {
  const Offset i = open.flux.nodes()[k];
  const auto conducted = make_vec<dim>([&](int row) {
    return dot(
        make_vec<dim>([&](int column) { return open.tensor->values(row * dim + column)[k]; }),
        area);
  });
  const double normal_part = dot(conducted, area) / dot(area, area);
  const auto x = view<dim>(dual.mesh().x);
  const auto frame = make_frame<dim>(
      [&](int a) { return 0.5 * (x[i + block_.stride(a)] - x[i - block_.stride(a)]); });
  const Vec<dim> along = (open.tensor->values(std::size_t{dim} * dim)[k] / frame.jacobian()) *
                         frame.contravariant(conducted - normal_part * area);
  for (int a = 0; a < dim; ++a) {
    Link link{block_.index(i), block_.index(i), block_.index(i), 0};
    link.ahead[a] = std::min(link.node[a] + 1, block_.cells()[a]);
    link.behind[a] = std::max(link.node[a] - 1, 0);
    link.conductance = along[a] / (link.ahead[a] - link.behind[a]);
    if (a != open.wall.direction)
      links_.push_back(link);
  }
  return normal_part;
}

void WallFluxes::add_rate(const DualMesh &dual, double time, const Array &u, Array &rate,
                          Array &slopes) {
  links_.clear();
  for (OpenWall &open : walls_) {
    open.flux.evaluate(dual.mesh(), time, u.data());
    if (open.tensor)
      open.tensor->evaluate(dual.mesh(), time, u.data());
    std::map<Offset, std::array<double, 2>> integrated;
    open.loads.visit(dual, time, u, [&](Offset i, double load, double slope) {
      integrated[i] = {load, slope};
    });

    const int d = open.wall.direction;
    const Range faces = on_wall(block_, dual.faces(d).all, open.wall);
    const VectorInput areas = dual.areas(d, faces, areas_);
    with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
      for (std::size_t k = 0; k < open.flux.nodes().size(); ++k) {
        const Offset i = open.flux.nodes()[k];
        Index face = block_.index(i);
        face[d] = faces.begin[d];
        const Vec<dim> normal = open.wall.outward() * areas.at<dim>(place_of(block_, face));
        const double area = norm(normal);
        const auto found = integrated.find(i);
        const auto [load, slope] =
            found != integrated.end()
                ? found->second
                : std::array{area * open.flux.values(0)[k], area * open.flux.values(1)[k]};
        const double factor = open.tensor ? add_links<dim>(dual, open, k, normal) : 1;
        rate[i] += factor * load;
        slopes[i] += factor * slope;
      }
    });
  }
  for (const Link &link : links_)
    rate[block_.offset(link.node)] +=
        link.conductance * (u[block_.offset(link.ahead)] - u[block_.offset(link.behind)]);
}

void WallFluxes::linearise(SparseMatrix &matrix) const {
  for (const Link &link : links_) {
    matrix.row(link.node)[link.ahead] -= link.conductance;
    matrix.row(link.node)[link.behind] += link.conductance;
  }
}

} // namespace kinemesh::internal
