#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/system/edge_mesh.h>

namespace kinemesh::internal {
namespace {

/// What a flux across a local coordinate adds to that from one corner to another.
double pair_share(const RulePoint &point, int direction, int from, int to) {
  return point.shapes[from] * point.tests[direction][to] -
         point.shapes[to] * point.tests[direction][from];
}

/// Calls visit(from, to) for the pairs of corners that share a face.
template <typename Visit>
void for_each_pair(int dimension, const RulePoint &point, const Visit &visit) {
  for (int from = 0; from < 1 << dimension; ++from)
    for (int to = from + 1; to < 1 << dimension; ++to)
      if (point.shapes[from] * point.shapes[to] != 0)
        visit(from, to);
}

} // namespace

EdgeMesh::EdgeMesh(const Block &block, Weighting weighting)
    : block_(block), weighting_(weighting), rule_(flux_rule(block.dimension(), weighting)),
      mesh_(block), velocity_(mesh_.x), volumes_(block.make_array()), start_volumes_(volumes_),
      growth_(volumes_), frames_(block), sweeps_(mesh_.x), scratch_(volumes_) {
  for (const RulePoint &point : rule_)
    for_each_pair(block.dimension(), point, [&](int from, int to) { edges_between(from, to); });
  for (const Wall &wall : internal::walls(block.dimension()))
    walls_.push_back({wall, block.offsets(block.wall_range(wall)), {}, {}});
}

EdgeMesh::Edges &EdgeMesh::edges_between(int from, int to) {
  Index step{};
  Range range = block_.node_range();
  for (int d = 0; d < max_dimension; ++d) {
    step[d] = corner_index(to)[d] - corner_index(from)[d];
    range = range.with(d, step[d] < 0 ? 1 : 0, range.end[d] - (step[d] > 0 ? 1 : 0));
  }
  if (const auto found = std::ranges::find(edges_, step, &Edges::step); found != edges_.end())
    return *found;
  return edges_.emplace_back(
      Edges{step, corner_offset(block_.strides(), to) - corner_offset(block_.strides(), from),
            range, block_.make_vector_array(), block_.make_array(),
            weighting_ == Weighting::galerkin ? block_.make_array() : Array()});
}

Formulas EdgeMesh::areas(int dimension) {
  Formulas vector(dimension);
  for (int d = 0; d < dimension; ++d)
    vector[d] = area(d);
  return vector;
}

void EdgeMesh::reset(const Mesh &mesh) {
  const Range cells = block_.cell_range();
  fill(start_volumes_, 0);
  for (const RulePoint &point : volume_rule(block_.dimension(), weighting_)) {
    frames_.place(mesh, cells, point.local, point.local);
    for (int corner = 0; corner < 1 << block_.dimension(); ++corner)
      add_to_corner(block_, cells, corner, point.weight * point.shapes[corner], frames_.jacobian,
                    start_volumes_.data());
  }
  share_overlap(block_, start_volumes_);
  at_rest_ = false;
  begin({0, 1, mesh, mesh});
}

void EdgeMesh::clear_faces() {
  for (Edges &edges : edges_) {
    for (Array &component : edges.area)
      fill(component, 0);
    fill(edges.sweep, 0);
    fill(edges.mass, 0);
  }
  for (WallFaces &faces : walls_) {
    faces.sweep.assign(faces.nodes.size(), 0);
    std::fill_n(faces.area.begin(), block_.dimension(), faces.sweep);
  }
}

void EdgeMesh::measure(const Range &cells, const Point &local) {
  const int dimension = block_.dimension();
  frames_.place(mesh_, cells, local, local);
  for (int c = 0; c < dimension && !at_rest_; ++c) {
    combine_corners(block_, cells, RulePoint(dimension, local, 1).shapes, velocity_[c].data(),
                    scratch_);
    for (int a = 0; a < dimension; ++a)
      for_each(block_, cells,
               [is_first = c == 0, sweep = sweeps_[a].data(), normal = frames_.normals[a][c].data(),
                v = scratch_.data()](Offset i) {
                 sweep[i] = (is_first ? 0 : sweep[i]) + normal[i] * v[i];
               });
  }
}

void EdgeMesh::add_inner_faces(const RulePoint &point, double share) {
  const int dimension = block_.dimension();
  const Range cells = block_.cell_range();
  measure(cells, point.centre);
  for_each_pair(dimension, point, [&](int from, int to) {
    Edges &edges = edges_between(from, to);
    for (int a = 0; a < dimension; ++a) {
      const double factor = share * pair_share(point, a, from, to);
      for (int c = 0; c < dimension; ++c)
        add_to_corner(block_, cells, from, factor, frames_.normals[a][c], edges.area[c].data());
      add_to_corner(block_, cells, from, at_rest_ ? 0 : factor, sweeps_[a], edges.sweep.data());
    }
    if (!edges.mass.empty())
      add_to_corner(block_, cells, from,
                    share * point.weight * point.shapes[from] * point.shapes[to], frames_.jacobian,
                    edges.mass.data());
  });
}

void EdgeMesh::add_wall_faces(WallFaces &faces, double share) {
  const int dimension = block_.dimension();
  const int a = faces.wall.direction;
  const int layer = faces.wall.side == Side::lower ? 0 : block_.cells()[a] - 1;
  const Range cells = block_.cell_range().with(a, layer, layer + 1);
  for (const RulePoint &point : wall_rule(dimension, weighting_, faces.wall)) {
    measure(cells, point.local);
    const auto add_part = [&](const Array &values, Array &totals) {
      for (const Offset node : faces.nodes)
        scratch_[node] = 0;
      for (int corner = 0; corner < 1 << dimension; ++corner)
        add_to_corner(block_, cells, corner, point.shapes[corner], values, scratch_.data());
      for (std::size_t k = 0; k < totals.size(); ++k)
        totals[k] += faces.wall.outward() * share * point.weight * scratch_[faces.nodes[k]];
    };
    for (int c = 0; c < dimension; ++c)
      add_part(frames_.normals[a][c], faces.area[c]);
    if (!at_rest_)
      add_part(sweeps_[a], faces.sweep);
  }
}

void EdgeMesh::add_faces(double share) {
  for (const RulePoint &point : rule_)
    add_inner_faces(point, share);
  for (WallFaces &faces : walls_)
    add_wall_faces(faces, share);
}

void EdgeMesh::begin(const Step &step) {
  if (std::exchange(at_rest_, !step.moves()) && at_rest_)
    return;
  step_ = &step;
  clear_faces();
  fill(growth_, 0);
  if (at_rest_) {
    copy(step.start.x, mesh_.x);
    copy(start_volumes_, volumes_);
    return add_faces(1);
  }
  for (int d = 0; d < block_.dimension(); ++d)
    for_all(velocity_[d],
            [per_time = 1 / step.size, v = velocity_[d].data(), a = step.start.x[d].data(),
             b = step.end.x[d].data()](Offset i) { v[i] = per_time * (b[i] - a[i]); });

  // Areas are linear in time in the plane, and otherwise of at most the third degree.
  const int times = block_.dimension() == 3 || block_.chart().is_radial() ? 2 : 1;
  for (const GaussPoint &moment : gauss_rule(times)) {
    mesh_.blend(step.start, step.end, moment.position);
    add_faces(moment.weight);
  }
  for (const Edges &edges : edges_)
    for (const auto &[shift, span] :
         {std::pair<Offset, double>(0, step.size), {edges.shift, -step.size}})
      for_each(block_, edges.range,
               [span = span, sweep = edges.sweep.data(),
                growth = growth_.data() + shift](Offset i) { growth[i] += span * sweep[i]; });
  for (const WallFaces &faces : walls_)
    for (std::size_t k = 0; k < faces.nodes.size(); ++k)
      growth_[faces.nodes[k]] += step.size * faces.sweep[k];
  share_overlap(block_, growth_);
}

void EdgeMesh::place(double fraction) {
  if (at_rest_)
    return;
  mesh_.blend(step_->start, step_->end, fraction);
  for_all(volumes_, [fraction, v = volumes_.data(), v0 = start_volumes_.data(),
                     growth = growth_.data()](Offset i) { v[i] = v0[i] + fraction * growth[i]; });
}

void EdgeMesh::accept() {
  if (!at_rest_)
    add(start_volumes_, 1, growth_);
}

void EdgeMesh::keep(Archive &archive, const Mesh &mesh) {
  if (archive.is_loading())
    reset(mesh);
  archive.on_nodes("volumes", block_, start_volumes_);
  if (archive.is_loading())
    volumes_ = start_volumes_;
}

void EdgeMesh::gather(const WallFaces &faces, std::span<const double *const> fields, Arrays &packed,
                      Bindings &bindings) const {
  const int dimension = block_.dimension();
  packed.resize(fields.size() + dimension);
  for (std::size_t k = 0; k < packed.size(); ++k) {
    const double *const values = k < fields.size() ? fields[k] : mesh_.x[k - fields.size()].data();
    packed[k].resize(faces.nodes.size());
    std::ranges::transform(faces.nodes, packed[k].begin(),
                           [values](Offset i) { return values[i]; });
  }
  for (int d = 0; d < dimension; ++d) {
    bindings.bind(coordinate(d), packed[fields.size() + d].data());
    bindings.bind(area(d), faces.area[d].data());
  }
  bindings.bind(sweep(), faces.sweep.data());
}

} // namespace kinemesh::internal
