#include <kinemesh/grid/cells.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/locator.h>
#include <kinemesh/grid/loops.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// Relative to a part's size: how far outside its box a point may be that lies just off a curved
/// wall.
constexpr double reach = 0.1;

constexpr double unknown = std::numeric_limits<double>::infinity();

} // namespace

// The corners' values are continued by half their gradients. For a quadratic, that and the
// interpolation make equal and opposite errors.
double FieldSampler::value(const Field &field, const CellPoint &point) const {
  double result = field.value(point);
  if (gradient_ == nullptr)
    return result;
  const Point place = position(mesh_, point);
  with_cells(mesh_, [&]<typename Cells>(const Cells &cells) {
    for (int corner = 0; corner < 1 << Cells::dim; ++corner) {
      const Offset node = cells.node(mesh_.block.offset(point.cell), corner);
      double weight = 0.5;
      double rise = 0;
      for (int d = 0; d < Cells::dim; ++d) {
        weight *= (corner >> d & 1) != 0 ? point.local[d] : 1 - point.local[d];
        rise += (*gradient_)[d][node] * (place[d] - mesh_.x[d][node]);
      }
      result += weight * rise;
    }
  });
  return result;
}

FieldSampler::Sample FieldSampler::sample(const Field &field, const Point &point, Outside outside) {
  if (const std::optional<CellPoint> found = locator_.find(point))
    return {value(field, *found), 0};
  std::optional<CellPoint> near;
  if (outside != Outside::nan && mesh_.block.cell_range().count() > 0)
    near = outside == Outside::nearest ? locator_.find_nearest(point)
                                       : locator_.find_near_curve(point);
  return near ? Sample{value(field, *near), distance(position(mesh_, *near), point)}
              : Sample{NAN, unknown};
}

// A point without an exact sample goes to every rank whose part may hold it.
void FieldSampler::ask_others(const Field &field, std::span<const Point> points, Outside outside,
                              std::vector<Sample> &samples) {
  constexpr int corners = 2 * max_dimension;
  Array boxes(static_cast<std::size_t>(ranks::count()) * corners);
  const Box &own = locator_.bounds();
  for (int d = 0; d < max_dimension; ++d) {
    const double margin = (outside == Outside::nan ? 1e-6 : reach) * own.length(d);
    boxes[ranks::number() * corners + d] = own.lower[d] - margin;
    boxes[ranks::number() * corners + max_dimension + d] = own.upper[d] + margin;
  }
  ranks::sum(boxes);

  std::vector<Array> questions(ranks::count());
  std::vector<std::vector<std::size_t>> asked(ranks::count());
  for (std::size_t k = 0; k < points.size(); ++k)
    for (int rank = 0; rank < ranks::count() && samples[k].gap > 0; ++rank) {
      bool inside = true;
      for (int d = 0; d < max_dimension; ++d)
        inside = inside && boxes[rank * corners + d] <= points[k][d] &&
                 points[k][d] <= boxes[rank * corners + max_dimension + d];
      if (inside) {
        questions[rank].insert(questions[rank].end(), points[k].begin(), points[k].end());
        asked[rank].push_back(k);
      }
    }
  std::vector<Array> answers;
  for (const Array &list : ranks::all_to_all(std::move(questions))) {
    Array &answer = answers.emplace_back();
    for (std::size_t k = 0; k < list.size(); k += max_dimension) {
      const Sample found = sample(field, {list[k], list[k + 1], list[k + 2]}, outside);
      answer.insert(answer.end(), {found.value, found.gap});
    }
  }
  answers = ranks::all_to_all(std::move(answers));
  for (int rank = 0; rank < ranks::count(); ++rank)
    for (std::size_t k = 0; k < asked[rank].size(); ++k)
      if (answers[rank][2 * k + 1] < samples[asked[rank][k]].gap)
        samples[asked[rank][k]] = {answers[rank][2 * k], answers[rank][2 * k + 1]};
}

// A seam may be bent, so a point may lie in the mesh in either of the two nearest periods.
Array FieldSampler::values(const Field &field, std::span<const Point> points, Outside outside) {
  const Point &repeat = mesh_.block.chart().repeat;
  if (repeat == Point{})
    return values_in_mesh(field, points, outside);
  const Box box = mesh_.bounding_box();
  Array result(points.size(), NAN);
  const auto try_images = [&](int second_choices, Outside rule) {
    std::vector<std::size_t> open;
    std::vector<Point> images;
    for (std::size_t k = 0; k < points.size(); ++k) {
      if (!std::isnan(result[k]))
        continue;
      open.push_back(k);
      Point &image = images.emplace_back(points[k]);
      for (int d = 0; d < max_dimension; ++d) {
        const double periods =
            repeat[d] > 0 ? (image[d] - box.lower[d] - 0.5 * box.length(d)) / repeat[d] : 0;
        const double nearest = std::round(periods);
        image[d] -= repeat[d] *
                    (nearest + (second_choices >> d & 1) * std::copysign(1.0, periods - nearest));
      }
    }
    const Array found = values_in_mesh(field, images, rule);
    for (std::size_t k = 0; k < open.size(); ++k)
      result[open[k]] = found[k];
  };
  for (int choices = 0; choices < 1 << mesh_.dimension(); ++choices)
    try_images(choices, Outside::nan);
  try_images(0, outside);
  return result;
}

Array FieldSampler::values_in_mesh(const Field &field, std::span<const Point> points,
                                   Outside outside) {
  const bool is_part = mesh_.block.is_part();
  std::vector<Sample> samples(points.size());
  std::ranges::transform(points, samples.begin(), [&](const Point &point) {
    return sample(field, point, is_part ? Outside::nan : outside);
  });
  if (is_part)
    ask_others(field, points, Outside::nan, samples);
  if (is_part && outside != Outside::nan)
    ask_others(field, points, outside, samples);
  Array result(samples.size());
  std::ranges::transform(samples, result.begin(), [](const Sample &found) { return found.value; });
  return result;
}

void sample_at_nodes(const Mesh &mesh, const Field &field, const Mesh &other, Array &values) {
  FieldSampler(mesh).at_nodes(field, other, values);
}

void FieldSampler::at_nodes(const Field &field, const Mesh &other, Array &values) {
  const Block &block = other.block;
  const Range owned = block.owned(block.node_range());
  std::vector<Point> nodes;
  for_each_index(owned,
                 [&](const Index &index) { nodes.push_back(other.node(block.offset(index))); });
  unpack(block, owned, this->values(field, nodes, Outside::nearest).data(), values);
  share_overlap(block, values);
}

} // namespace kinemesh::internal
