#include "dual_mesh.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>

namespace kinemesh::internal {
namespace {

using Strides = std::array<Offset, max_dimension>;

/// The cell that a face normal to d sweeps, with time in place of xi_d. Its corners are numbered as
/// in a block of strides 1, 2, 4.
template <int dim, int d, typename Corners = VecView<dim>>
struct SweptCell {
  static constexpr Strides corner_strides = {1, 2, 4};

  Corners start;
  Corners end;
  Strides strides;
  Offset face;

  Vec<dim> operator[](Offset corner) const {
    Offset i = face;
    unrolled<dim>([&](int a) { i -= a != d && (corner >> a & 1) == 0 ? strides[a] : 0; });
    return (corner >> d & 1) != 0 ? end[i] : start[i];
  }

  Vec<dim> point(const Vec<dim> &local) const {
    return cell_point<dim>(*this, corner_strides, 0, local);
  }

  Frame<dim> frame(const Vec<dim> &local) const {
    return cell_frame<dim>(*this, corner_strides, 0, local);
  }
};

/// The kernel for a face at the present place, as a cell that sweeps nothing.
template <int dim, int d>
auto face_of(const DualMesh &dual) {
  return [corners = dual.corners<dim>(), s = dual.mesh().block.strides()](const Place &p) {
    return SweptCell<dim, d, DualMesh::Corners<dim>>{corners, corners, s, p.offset};
  };
}

template <int dim>
Vec<dim> middle() {
  return make_vec<dim>([](int) { return 0.5; });
}

} // namespace

DualMesh::DualMesh(const Scheme::Context &context)
    : block_(context.mesh.block), diffuses_(!context.equation.scalar().diffusivity.is_zero()),
      mesh_(block_), start_corners_(block_), end_corners_(block_), volumes_(block_.make_array()),
      start_volumes_(volumes_), growth_(volumes_) {
  if (context.equation.scalar().diffusivity.formula.depends_on_position())
    centres_.resize(block_.dimension(), mesh_);
  for (int d = 0; d < block_.dimension(); ++d)
    faces_.push_back({block_.node_range().with(d, -1, block_.cells()[d] + 1),
                      block_.node_range().with(d, 0, block_.cells()[d]),
                      centres_.empty() ? mesh_ : centres_[d], volumes_});
  if (block_.dimension() < 3 || context.mover_traits().coupling == Coupling::none)
    keep_faces();
}

void DualMesh::keep_faces() {
  if (keeps_faces())
    return;
  for (Faces &faces : faces_) {
    faces.area = block_.make_vector_array();
    if (diffuses_)
      faces.metric = faces.area;
  }
  measured_version_ = -1;
}

void DualMesh::find_corners(const Mesh &mesh, Mesh &corners) {
  for (int c = 0; c < block_.dimension(); ++c) {
    copy(mesh.x[c], corners.x[c]);
    Range done = block_.node_range();
    for (int d = 0; d < block_.dimension(); ++d) {
      const int cells = block_.cells()[d];
      const Offset s = block_.stride(d);
      const double *const x = corners.x[c].data();
      double *const mean = growth_.data();
      for_each(block_, done.with(d, 0, cells),
               [=](Offset i) { mean[i] = 0.5 * (x[i] + x[i + s]); });
      for_each(block_, done.with(d, 0, 1), [=](Offset i) {
        mean[i - s] = x[i];
        mean[i + cells * s] = x[i + cells * s];
      });
      done = done.with(d, -1, cells + 1);
      corners.x[c].swap(growth_);
    }
  }
}

void DualMesh::reset(const Mesh &mesh) {
  find_corners(mesh, start_corners_);
  Range cells = block_.node_range();
  Offset diagonal = 0;
  for (int d = 0; d < block_.dimension(); ++d) {
    cells = cells.with(d, -1, block_.cells()[d]);
    diagonal += block_.stride(d);
  }
  true_volumes(start_corners_, cells, growth_);
  std::copy(growth_.begin(), growth_.end() - diagonal, start_volumes_.begin() + diagonal);
  at_rest_ = false;
  begin({0, 1, mesh, mesh});
}

CellShape DualMesh::shape_of(const Mesh &corners, Index node) const {
  for (int d = 0; d < block_.dimension(); ++d)
    --node[d];
  return {corners, node};
}

CellShape DualMesh::swept_shape(int direction, const Index &node) const {
  CellShape shape(block_.dimension(), {});
  for (int corner = 0; corner < shape.corner_count(); ++corner) {
    Index place = node;
    for (int a = 0; a < block_.dimension(); ++a)
      place[a] -= a != direction && (corner >> a & 1) == 0 ? 1 : 0;
    shape.corners[corner] =
        ((corner >> direction & 1) != 0 ? end_corners_ : start_corners_).node(block_.offset(place));
  }
  return shape;
}

// The two-point Gauss rule is exact for the weight too.
void DualMesh::sweep_radially(double step) {
  for_each_direction(block_.dimension(), [&]<int dim, int d>(Constant<dim>, Constant<d>) {
    if constexpr (dim < 3)
      for_each_index(faces_[d].all, [&](const Index &face) {
        const SweptCell<dim, d> swept{view<dim>(std::as_const(start_corners_.x)),
                                      view<dim>(std::as_const(end_corners_.x)), block_.strides(),
                                      block_.offset(face)};
        double volume = 0;
        for (int q = 0; q < 1 << dim; ++q)
          volume += block_.chart().weight(swept.point(gauss_point<dim>(q))[0]) *
                    swept.frame(gauss_point<dim>(q)).jacobian();
        faces_[d].sweep_rate[swept.face] = volume / ((1 << dim) * step);
      });
  });
}

void DualMesh::sweep(const Range &tile, double step) {
  for_each_direction(block_.dimension(), [&]<int dim, int d>(Constant<dim>, Constant<d>) {
    for (int q = 0; q < volume_point_count<dim>; ++q)
      for_each_place(block_, own_faces(tile, d),
                     [q, rate = faces_[d].sweep_rate.data(), s = block_.strides(),
                      weight = 1 / (volume_point_count<dim> * step), local = volume_point<dim>(q),
                      start = view<dim>(std::as_const(start_corners_.x)),
                      end = view<dim>(std::as_const(end_corners_.x))](const Place &p) {
                       const SweptCell<dim, d> swept{start, end, s, p.offset};
                       const double so_far = rate[p.offset];
                       rate[p.offset] =
                           (q == 0 ? 0 : so_far) + weight * swept.frame(local).jacobian();
                     });
  });
}

void DualMesh::begin(const Step &step) {
  if (!step.moves()) {
    if (std::exchange(at_rest_, true))
      return;
    fraction_ = 0;
    ++version_;
    mesh_.x = step.start.x;
    volumes_ = start_volumes_;
    return;
  }

  at_rest_ = false;
  step_ = &step;
  fraction_ = fraction_ == 0 ? 0 : -1;
  find_corners(step.end, end_corners_);
  if (block_.chart().is_radial())
    sweep_radially(step.size);
  else
    for_each_tile(block_, [&](const Range &tile) { sweep(tile, step.size); });
  fill(growth_, 0);
  for (int d = 0; d < block_.dimension(); ++d)
    for_each(block_, block_.node_range(),
             [rate = faces_[d].sweep_rate.data(), dt = step.size, s = block_.stride(d),
              growth = growth_.data()](Offset i) { growth[i] += dt * (rate[i] - rate[i - s]); });
}

void DualMesh::place(double fraction) {
  if (at_rest_ || fraction == fraction_)
    return;
  fraction_ = fraction;
  ++version_;
  mesh_.blend(step_->start, step_->end, fraction);
  for_all(volumes_, [v = volumes_.data(), now = volumes_at(fraction)](Offset i) { v[i] = now(i); });
}

// What was placed at the end of this step serves the start of the next.
void DualMesh::accept() {
  if (at_rest_)
    return;
  add(start_volumes_, 1, growth_);
  start_corners_.x.swap(end_corners_.x);
  fraction_ = fraction_ == 1 ? 0 : -1;
}

void DualMesh::keep(Archive &archive, const Mesh &mesh) {
  if (archive.is_loading())
    reset(mesh);
  archive.on_nodes("volumes", block_, start_volumes_);
  if (archive.is_loading())
    volumes_ = start_volumes_;
}

void DualMesh::find_areas(int direction, const Range &faces, const VectorOutput &areas) const {
  for_each_direction(block_.dimension(), [&]<int dim, int d>(Constant<dim>, Constant<d>) {
    if (d != direction)
      return;
    const auto face = face_of<dim, d>(*this);
    for_each_place(block_, faces, [areas, face](const Place &p) {
      areas.set(p, face(p).frame(middle<dim>()).normal(d));
    });
    if constexpr (dim < 3)
      if (block_.chart().is_radial())
        for_each_index(faces, [&](const Index &index) {
          const Place p = place_of(block_, index);
          areas.set(p, block_.chart().weight(face(p).point(middle<dim>())[0]) * areas.at<dim>(p));
        });
  });
}

// The same differences as for u, so that a linear function has its exact gradient.
void DualMesh::find_metrics(int direction, const Range &faces, const VectorInput &areas,
                            const VectorOutput &metrics) const {
  for_each_direction(block_.dimension(), [&]<int dim, int d>(Constant<dim>, Constant<d>) {
    if (d == direction)
      for_each_place(
          block_, faces,
          [areas, metrics, x = view<dim>(mesh_.x), s = block_.strides()](const Place &p) {
            const auto frame =
                make_frame<dim>([&](int a) { return face_difference(x, p.offset, s, d, a); });
            metrics.set(p, (1 / frame.jacobian()) * frame.contravariant(areas.at<dim>(p)));
          });
  });
}

void DualMesh::find_centres(int direction, const Range &faces, const VectorOutput &centres) const {
  for_each_direction(block_.dimension(), [&]<int dim, int d>(Constant<dim>, Constant<d>) {
    if (d == direction)
      for_each_place(block_, faces, [centres, face = face_of<dim, d>(*this)](const Place &p) {
        centres.set(p, face(p).point(middle<dim>()));
      });
  });
}

VectorInput DualMesh::areas(int d, const Range &faces, VectorArray &room) const {
  KINEMESH_ASSERT(measured_version_ == version_);
  if (keeps_faces())
    return tile_vectors(block_, faces_[d].area);
  const VectorOutput found = lay_out(faces, block_.dimension(), room);
  find_areas(d, faces, found);
  return found;
}

VectorInput DualMesh::metrics(int d, const Range &faces, VectorArray &room) const {
  KINEMESH_ASSERT(measured_version_ == version_ && diffuses_);
  if (keeps_faces())
    return tile_vectors(block_, faces_[d].metric);
  const VectorOutput found = lay_out(faces, block_.dimension(), room);
  find_areas(d, faces, found);
  find_metrics(d, faces, found, found);
  return found;
}

void DualMesh::measure() {
  if (std::exchange(measured_version_, version_) == version_)
    return;
  for (int d = 0; d < block_.dimension(); ++d)
    fill_halo(block_, Continuation::odd, mesh_.x[d]);
  for_each_tile(block_, [&](const Range &tile) {
    for (int d = 0; d < block_.dimension(); ++d) {
      const Range own = own_faces(tile, d);
      if (!centres_.empty())
        find_centres(d, own, tile_vectors(block_, centres_[d].x));
      if (!keeps_faces())
        continue;
      const VectorOutput areas = tile_vectors(block_, faces_[d].area);
      find_areas(d, own, areas);
      if (diffuses_)
        find_metrics(d, own.within(faces_[d].inner), areas, tile_vectors(block_, faces_[d].metric));
    }
  });
}

} // namespace kinemesh::internal
