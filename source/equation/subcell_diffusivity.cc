#include <kinemesh/equation/subcell_diffusivity.h>
#include <kinemesh/formula/parts.h>

#include <numeric>

namespace kinemesh::internal {
namespace {

Interval part_of(double from, double to, const Interval &part) {
  return Interval::between(from + part.lower * (to - from), from + part.upper * (to - from));
}

Region region_of(const Point &from, const Point &to, const Interval &part, double time) {
  Region region;
  for (int d = 0; d < max_dimension; ++d)
    region.axes[d] = part_of(from[d], to[d], part);
  region.t() = {time, time};
  return region;
}

using Entries = decltype(SubcellDiffusivity::Edge::anisotropy);

Entries entries_at(const CoefficientEvaluator &anisotropy, const Arguments &point) {
  Entries entries{};
  std::array<double *, entries.size()> results{};
  std::ranges::transform(entries, results.begin(), [](double &entry) { return &entry; });
  anisotropy.evaluate(point, 1, results);
  return entries;
}

double along_direction(const Entries &entries, const Point &e, int dimension) {
  double total = 0;
  for (int k = 0; k < dimension * dimension; ++k)
    total += e[k / dimension] * entries[k] * e[k % dimension];
  return total;
}

struct LineRule {
  /// Without cuts, the midpoint rule if that is enough.
  LineRule(const std::vector<double> &cuts, bool is_flat) {
    if (cuts.empty() && is_flat)
      return;
    places.clear();
    weights.clear();
    for_each_panel_point(cuts, [&](double place, double weight) {
      places.push_back(place);
      weights.push_back(weight);
    });
  }

  Array places = {0.5};
  Array weights = {1};
};

} // namespace

SubcellDiffusivity::SubcellDiffusivity(const Component &u, int dimension)
    : dimension_(dimension), roughness_({u.diffusivity.formula}),
      layers_(spatial_parts(u.diffusivity.formula)), values_({u.forward_diffusivity()}, dimension) {
  if (!u.anisotropy.empty())
    anisotropy_.emplace(u.anisotropy, dimension);
}

void SubcellDiffusivity::evaluate(const VectorArray &x, const Array &u, double time, const Point &e,
                                  Array &values) const {
  values_.evaluate(arguments_at(x, 0, time, u.data()), std::ssize(u), std::array{values.data()});
  for (Offset i = 0; i < std::ssize(u) && anisotropy_; ++i)
    values[i] *=
        along_direction(entries_at(*anisotropy_, arguments_at(x, i, time, &u[i])), e, dimension_);
}

// A jump on a node, but for rounding, is none of this line's.
Cuts SubcellDiffusivity::cut_line(const Point &from, const Point &to, double time) const {
  constexpr double margin = 1e-10;
  const auto on_part = [&](Interval part) {
    return layers_(region_of(
        from, to, {std::max(part.lower, margin), std::min(part.upper, 1 - margin)}, time));
  };
  return Cuts(on_part);
}

SubcellDiffusivity::Edge SubcellDiffusivity::along(const CellShape &shape, int corner,
                                                   int direction, double from_u, double to_u,
                                                   double time) const {
  Point from = shape.corners[corner];
  Point to = shape.corners[corner | 1 << direction];
  const Region middle = region_of(from, to, {0.5, 0.5}, time);
  const Point tangent = ((1 / distance(from, to)) * (Vec<3>{to} - Vec<3>{from})).components;
  Entries anisotropy{};
  if (const double u = 0.5 * (from_u + to_u); anisotropy_)
    anisotropy = entries_at(
        *anisotropy_,
        {{&middle.axes[0].lower, &middle.axes[1].lower, &middle.axes[2].lower}, time, &u});
  const double unit = anisotropy_ ? along_direction(anisotropy, tangent, dimension_) : 1;

  const auto on_values = [&, region = middle](Interval part) {
    Region values = region;
    values.u() = part_of(from_u, to_u, part);
    return roughness_(values);
  };
  const LineRule in_u(Cuts(on_values).places, !values_.depends_on(Variable::u));

  std::vector<double> cuts = cut_line(from, to, time).places;
  const bool crosses_layers = !cuts.empty();
  if (!crosses_layers) {
    from = {middle.axes[0].lower, middle.axes[1].lower, middle.axes[2].lower};
    to = shape.at({0.5, 0.5, 0.5});
    cuts = cut_line(from, to, time).places;
  }
  const LineRule in_x(cuts, true);

  Array u = in_u.places;
  for (double &value : u)
    value = from_u + value * (to_u - from_u);
  u.insert(u.end(), {from_u, to_u});
  Array values = u;
  VectorArray x;
  Edge sum{0, 0, 0, crosses_layers};
  for (std::size_t k = 0; k < in_x.places.size(); ++k) {
    for (int d = 0; d < dimension_; ++d)
      x[d].assign(u.size(), from[d] + in_x.places[k] * (to[d] - from[d]));
    evaluate(x, u, time, tangent, values);
    const double mean =
        std::inner_product(in_u.weights.begin(), in_u.weights.end(), values.begin(), 0.0);
    if (crosses_layers && mean * mean == 0)
      return {0, 0, 0, true, anisotropy};
    const double weight = in_x.weights[k] / (crosses_layers ? mean * mean : 1);
    sum = {sum.mean + weight * mean, sum.lower + weight * values[u.size() - 2],
           sum.upper + weight * values.back(), crosses_layers};
  }
  const double scale = (unit > 0 ? 1 / unit : 0) * (crosses_layers ? 1 / (sum.mean * sum.mean) : 1);
  return {scale * sum.mean, scale * sum.lower, scale * sum.upper, crosses_layers, anisotropy};
}

} // namespace kinemesh::internal
