#include "dual_mesh.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>

namespace kinemesh::internal {
namespace {

using Strides = std::array<Offset, max_dimension>;

/// The cell that a face normal to d sweeps, with time in place of xi_d. Its corners are numbered as
/// in a block of strides 1, 2, 4.
template <int dim, int d>
struct SweptCell {
  static constexpr Strides corner_strides = {1, 2, 4};

  VecView<dim> start;
  VecView<dim> end;
  Strides strides;
  Offset face;

  Vec<dim> operator[](Offset corner) const {
    Offset i = face;
    unrolled<dim>([&](int a) { i -= a != d && (corner >> a & 1) == 0 ? strides[a] : 0; });
    return (corner >> d & 1) != 0 ? end[i] : start[i];
  }

  double radius(const Vec<dim> &local) const {
    return cell_point<dim>(*this, corner_strides, 0, local)[0];
  }

  Frame<dim> frame(const Vec<dim> &local) const {
    return cell_frame<dim>(*this, corner_strides, 0, local);
  }
};

bool needs_face_centres(const Equation &equation) {
  const auto varies = [](const Coefficient &term) { return term.formula.depends_on_position(); };
  return std::ranges::any_of(equation.scalar().velocity, varies) ||
         std::ranges::any_of(equation.scalar().flux, varies) ||
         varies(equation.scalar().diffusivity);
}

} // namespace

DualMesh::DualMesh(const Block &block, const Equation &equation)
    : block_(block), mesh_(block), corners_(block), start_corners_(block), end_corners_(block),
      volumes_(block.make_array()), start_volumes_(volumes_), growth_(volumes_),
      scratch_(volumes_) {
  if (needs_face_centres(equation))
    centres_.resize(block.dimension(), mesh_);
  for (int d = 0; d < block.dimension(); ++d)
    faces_.push_back({block.node_range().with(d, -1, block.cells()[d] + 1),
                      block.node_range().with(d, 0, block.cells()[d]),
                      centres_.empty() ? mesh_ : centres_[d], mesh_.x, mesh_.x, volumes_});
}

void DualMesh::find_corners(const Mesh &mesh, Mesh &corners) {
  for (int c = 0; c < block_.dimension(); ++c) {
    copy(mesh.x[c], corners.x[c]);
    Range done = block_.node_range();
    for (int d = 0; d < block_.dimension(); ++d) {
      const int cells = block_.cells()[d];
      const Offset s = block_.stride(d);
      const double *const x = corners.x[c].data();
      double *const mean = scratch_.data();
      for_each(block_, done.with(d, 0, cells),
               [=](Offset i) { mean[i] = 0.5 * (x[i] + x[i + s]); });
      for_each(block_, done.with(d, 0, 1), [=](Offset i) {
        mean[i - s] = x[i];
        mean[i + cells * s] = x[i + cells * s];
      });
      done = done.with(d, -1, cells + 1);
      corners.x[c].swap(scratch_);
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
  true_volumes(start_corners_, cells, scratch_);
  std::copy(scratch_.begin(), scratch_.end() - diagonal, start_volumes_.begin() + diagonal);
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
          volume += block_.chart().weight(swept.radius(gauss_point<dim>(q))) *
                    swept.frame(gauss_point<dim>(q)).jacobian();
        faces_[d].sweep_rate[swept.face] = volume / ((1 << dim) * step);
      });
  });
}

void DualMesh::begin(const Step &step) {
  if (!step.moves()) {
    if (at_rest_)
      return;
    at_rest_ = true;
    for (Faces &faces : faces_)
      std::ranges::fill(faces.sweep_rate, 0);
    mesh_.x = step.start.x;
    corners_.x = start_corners_.x;
    volumes_ = start_volumes_;
    return measure();
  }

  at_rest_ = false;
  step_ = &step;
  fraction_ = -1;
  find_corners(step.end, end_corners_);
  fill(growth_, 0);
  const bool is_radial = block_.chart().is_radial();
  if (is_radial)
    sweep_radially(step.size);
  for_each_direction(block_.dimension(), [&]<int dim, int d>(Constant<dim>, Constant<d>) {
    double *const rate = faces_[d].sweep_rate.data();
    if (!is_radial)
      fill(faces_[d].sweep_rate, 0);
    for (int q = 0; q < volume_point_count<dim> && !is_radial; ++q)
      for_each(block_, faces_[d].all,
               [rate, weight = 1 / (volume_point_count<dim> * step.size),
                local = volume_point<dim>(q), start = view<dim>(std::as_const(start_corners_.x)),
                end = view<dim>(std::as_const(end_corners_.x)), s = block_.strides()](Offset i) {
                 rate[i] += weight * SweptCell<dim, d>{start, end, s, i}.frame(local).jacobian();
               });
    for_each(block_, block_.node_range(),
             [rate, dt = step.size, s = block_.stride(d), growth = growth_.data()](Offset i) {
               growth[i] += dt * (rate[i] - rate[i - s]);
             });
  });
}

void DualMesh::place(double fraction) {
  if (at_rest_ || fraction == fraction_)
    return;
  fraction_ = fraction;
  mesh_.blend(step_->start, step_->end, fraction);
  corners_.blend(start_corners_, end_corners_, fraction);
  for_all(volumes_, [fraction, v = volumes_.data(), v0 = start_volumes_.data(),
                     growth = growth_.data()](Offset i) { v[i] = v0[i] + fraction * growth[i]; });
  measure();
}

void DualMesh::accept() {
  if (at_rest_)
    return;
  for_all(volumes_,
          [v = start_volumes_.data(), growth = growth_.data()](Offset i) { v[i] += growth[i]; });
  start_corners_.x.swap(end_corners_.x);
}

void DualMesh::keep(Archive &archive, const Mesh &mesh) {
  if (archive.is_loading())
    reset(mesh);
  archive.on_nodes("volumes", block_, start_volumes_);
  if (archive.is_loading())
    volumes_ = start_volumes_;
}

void DualMesh::measure() {
  ++version_;
  for (int d = 0; d < block_.dimension(); ++d)
    fill_halo(block_, Continuation::odd, mesh_.x[d]);

  for_each_direction(block_.dimension(), [&]<int dim, int d>(Constant<dim>, Constant<d>) {
    Faces &faces = faces_[d];
    const auto area = view<dim>(faces.area);
    const auto face = [corners = view<dim>(std::as_const(corners_.x)),
                       s = block_.strides()](Offset i) {
      return SweptCell<dim, d>{corners, corners, s, i};
    };
    const auto middle = [] { return make_vec<dim>([](int) { return 0.5; }); };
    for_each(block_, faces.all,
             [area, face, middle](Offset i) { area.set(i, face(i).frame(middle()).normal(d)); });
    if (block_.chart().is_radial())
      for_each_index(faces.all, [&](const Index &index) {
        const Offset i = block_.offset(index);
        area.set(i, block_.chart().weight(face(i).radius(middle())) * area[i]);
      });
    if (!centres_.empty())
      for_each(block_, faces.all, [centre = view<dim>(centres_[d].x), face, middle](Offset i) {
        centre.set(i, cell_point<dim>(face(i), SweptCell<dim, d>::corner_strides, 0, middle()));
      });
    // The same differences as for u, so that a linear function has its exact gradient.
    for_each(block_, faces.inner,
             [area, metric = view<dim>(faces.metric), x = view<dim>(std::as_const(mesh_.x)),
              s = block_.strides()](Offset i) {
               const auto frame =
                   make_frame<dim>([&](int a) { return face_difference(x, i, s, d, a); });
               metric.set(i, (1 / frame.jacobian()) * frame.contravariant(area[i]));
             });
  });
}

} // namespace kinemesh::internal
