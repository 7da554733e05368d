#include "node_storage.h"

#include "upwinding.h"

namespace kinemesh::internal {
namespace {

double signed_measure(const CellShape &shape, const Point &local) {
  return with_dimension(shape.dimension, [&]<int dim>(Constant<dim>) {
    std::array<Vec<dim>, 1 << dim> x{};
    for (int k = 0; k < 1 << dim; ++k)
      x[k] = make_vec<dim>([&](int d) { return shape.corners[k][d]; });
    return cell_frame<dim>(x, {1, 2, 4}, 0, make_vec<dim>([&](int d) { return local[d]; }))
        .jacobian();
  });
}

} // namespace

NodeStorage::NodeStorage(const Equation &equation, const Block &block)
    : block_(block), enthalpy_(equation), closed_(equation, block),
      line_(gauss_rule(block.dimension() < 3 ? 3 : 2)), start_(enthalpy_, block.dimension()),
      end_(start_), between_(start_), swept_(block.dimension(), start_) {}

void NodeStorage::add_points(Offset node, FunctionRef<CellShape()> make_shape, double whole,
                             double factor, Contents &contents) const {
  if (!enthalpy_.varies_in_space())
    return contents.add(node, {}, whole);
  const CellShape shape = make_shape();
  const auto add = [&](const Point &local, double weight) {
    const Point x = shape.at(local);
    if (weight != 0)
      contents.add(node, x, factor * weight * block_.chart().weight(x[0]));
  };
  if (enthalpy_.layers().can_be_rough() &&
      enthalpy_.layers()(shape.region(shape.whole(), 0)).is_rough()) {
    const SubcellRule rule(enthalpy_.layers(), shape, 0);
    for (std::size_t k = 0; k < rule.local.size(); ++k)
      add(rule.local[k], std::copysign(rule.weights[k], signed_measure(shape, rule.local[k])));
    return;
  }
  Range points{{}, {1, 1, 1}};
  std::fill_n(points.end.begin(), shape.dimension, line_.size());
  for_each_index(points, [&](const Index &q) {
    Point local{};
    double weight = 1;
    for (int d = 0; d < shape.dimension; ++d) {
      local[d] = line_[q[d]].position;
      weight *= line_[q[d]].weight;
    }
    add(local, weight * signed_measure(shape, local));
  });
}

void NodeStorage::reset(const DualMesh &dual) {
  step_ = 0;
  start_.clear();
  for_each_index(block_.node_range(), [&](const Index &node) {
    const Offset i = block_.offset(node);
    add_points(
        i, [&] { return dual.start_shape(node); }, dual.start_volumes()[i], 1, start_);
  });
}

void NodeStorage::begin(const DualMesh &dual, const Step &step) {
  step_ = step.moves() ? step.size : 0;
  fraction_ = -1;
  if (step_ == 0)
    return;
  end_.clear();
  for_each_index(block_.node_range(), [&](const Index &node) {
    const Offset i = block_.offset(node);
    add_points(
        i, [&] { return dual.end_shape(node); }, dual.end_volume(i), 1, end_);
  });
  for (int d = 0; d < block_.dimension(); ++d) {
    swept_[d].clear();
    for_each_index(dual.faces(d).all, [&](const Index &face) {
      const Offset i = block_.offset(face);
      add_points(
          i, [&] { return dual.swept_shape(d, face); }, dual.faces(d).sweep_rate[i], 1 / step_,
          swept_[d]);
    });
  }
}

void NodeStorage::accept() {
  if (std::exchange(step_, 0) > 0)
    std::swap(start_, end_);
}

const Contents &NodeStorage::at(double fraction) {
  if (step_ == 0 || fraction == 0 || fraction == 1)
    return step_ > 0 && fraction == 1 ? end_ : start_;
  if (std::exchange(fraction_, fraction) != fraction) {
    between_.clear();
    between_.add(start_, 1 - fraction);
    between_.add(end_, fraction);
  }
  return between_;
}

// The limiter acts on the enthalpy, which a peak of c makes far rougher than u.
void NodeStorage::add_faces(const DualMesh &dual, int d, double time, const Array &u,
                            const Array &least_capacity, Array &rate) {
  const DualMesh::Faces &faces = dual.faces(d);
  const Offset s = block_.stride(d);
  const Interval range = range_of(block_, u);
  const auto swept_at = [&](const auto &value) {
    Array values = u;
    for_each_index(faces.all, [&](const Index &face) {
      values[block_.offset(face)] = value(block_.offset(face), face[d]);
    });
    Enthalpy::Values found;
    swept_[d].integrate(values, found);
    return found;
  };
  const Enthalpy::Values lower =
      swept_at([&](Offset i, int place) { return u[place < 0 ? i + s : i]; });
  const Enthalpy::Values upper =
      swept_at([&](Offset i, int place) { return u[place == block_.cells()[d] ? i : i + s]; });
  const Enthalpy::Values far = swept_at([&](Offset i, int) {
    return std::clamp(u[faces.sweep_rate[i] > 0 ? i + 2 * s : i - s], range.lower, range.upper);
  });

  const double smoothness = std::pow(0.5 * block_.most_whole_cells(), 1.5) / range.width();
  for_each_index(faces.inner, [&](const Index &face) {
    const Offset i = block_.offset(face);
    const bool rises = faces.sweep_rate[i] > 0;
    const Enthalpy::Values &giver = rises ? upper : lower;
    const double scale =
        smoothness / std::min({std::abs(lower.capacity[i]), std::abs(upper.capacity[i]),
                               std::abs(far.capacity[i])});
    const double second_order = VanAlbada{scale}(
        {0, far.enthalpy[i], giver.enthalpy[i], (rises ? lower : upper).enthalpy[i], 0});

    // A node that gives away more than it keeps, as it leaves a heavy layer, gives its own value.
    const double trust =
        std::min(1.0, least_capacity[rises ? i + s : i] / std::abs(step_ * giver.capacity[i]));
    const double flux =
        giver.enthalpy[i] +
        (std::isfinite(second_order) ? trust * (second_order - giver.enthalpy[i]) : 0);
    rate[i] += flux - lower.enthalpy[i];
    rate[i + s] -= flux - upper.enthalpy[i];
  });
  closed_.visit(d, dual.mesh(), time, [&](const Wall &wall, Offset node, Offset face) {
    rate[node] -= wall.outward() * lower.enthalpy[face];
  });
}

double NodeStorage::add_rate(const DualMesh &dual, double time, const Array &u, Array &rate) {
  if (step_ == 0)
    return 0;
  Enthalpy::Values before;
  Enthalpy::Values after;
  start_.integrate(u, before);
  end_.integrate(u, after);
  for (std::size_t i = 0; i < u.size(); ++i) {
    rate[i] += (after.enthalpy[i] - before.enthalpy[i]) / step_;
    after.capacity[i] = std::min(before.capacity[i], after.capacity[i]);
  }
  Array crossing = block_.make_array();
  for (int d = 0; d < block_.dimension(); ++d) {
    add_faces(dual, d, time, u, after.capacity, rate);
    for_each(block_, block_.node_range(),
             [s = block_.stride(d), sweep = dual.faces(d).sweep_rate.data(),
              volume = dual.volumes().data(), total = crossing.data()](Offset i) {
               total[i] += 0.5 * (std::abs(sweep[i]) + std::abs(sweep[i - s])) / volume[i];
             });
  }
  return maximum(block_, block_.node_range(), entries(crossing));
}

} // namespace kinemesh::internal
