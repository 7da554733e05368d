// Taylor-Hood ALE elements: velocities of degree k, and a continuous pressure of degree k - 1. With
// w = u - x_t, the weak form is the integral of
//
//     (du/dt + w . grad u + u div u / 2 - f) . v + nu grad u : grad v - p div v + q div u.
//
// The term in div u vanishes for the exact flow, and keeps convection from feeding energy into the
// discrete one. On a wall without data, nu du/dn = p n holds by itself. No matrix is assembled.

#include "batch_algebra.h"

#include <kinemesh/flow/equation.h>
#include <kinemesh/flow/form.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>

namespace kinemesh::internal {
namespace {

/// The shape functions of one degree on a batch of cells.
class Shapes {
public:
  Shapes(const Patch &patch, const Block &support, int degree) {
    for_each_index(Block(2, {degree, degree}).node_range(),
                   [&](const Index &node) { shapes_.push_back(support.offset(node)); });
    for (const Index &cell : patch.cells)
      cells_.push_back(support.offset(scaled(cell, degree)));
    nodal_.resize(shapes_.size() * batch_size);
  }

  /// result = matrix * (the batch's values)
  void evaluate(const BatchMatrix &matrix, Offset batch, const double *values, double *result) {
    for_each_entry(batch, [&](Offset point, double &entry) { entry = values[point]; });
    matrix.multiply(nodal_.data(), result);
  }

  /// The batch's rows += matrix * integrand
  void integrate(const BatchMatrix &matrix, Offset batch, const double *integrand, double *rows) {
    matrix.multiply(integrand, nodal_.data());
    for_each_entry(batch, [&](Offset point, double &entry) { rows[point] += entry; });
  }

private:
  template <typename Visit>
  void for_each_entry(Offset batch, const Visit &visit) {
    const Offset lanes = std::min(batch_size, std::ssize(cells_) - batch * batch_size);
    for (std::size_t shape = 0; shape < shapes_.size(); ++shape)
      for (Offset lane = 0; lane < lanes; ++lane)
        visit(cells_[batch * batch_size + lane] + shapes_[shape],
              nodal_[shape * batch_size + lane]);
  }

  std::vector<Offset> shapes_;
  std::vector<Offset> cells_;
  Array nodal_;
};

class TaylorHood : public FlowForm {
public:
  TaylorHood(const Scheme::Context &context, int degree)
      : FlowForm({context.mesh.block, degree, degree - 1}),
        flow_(FlowEquation::of(context.equation)),
        force_({flow_.components[0].source, flow_.components[1].source}, 2),
        mapped_(context.mesh.block, degree), patch_(mapped_.patches().front()),
        points_(patch_.element.point_count() * batch_size), operators_(patch_.element, 2),
        pressure_values_(patch_.element.point_count(), degree * degree),
        pressure_integrals_(degree * degree, patch_.element.point_count()),
        velocity_(patch_, layout.velocity, degree),
        pressure_(patch_, layout.pressure, degree - 1), jets_{Array(3 * points_),
                                                              Array(3 * points_)},
        scalar_(points_) {
    for (const Patch &patch : mapped_.patches())
      geometry_.push_back(patch.make_geometry(2));
    load_ = drift_ = geometry_.front().x;
    for (int q = 0; q < patch_.element.point_count(); ++q)
      for (int shape = 0; shape < degree * degree; ++shape) {
        const Point &local = patch_.element.points[q];
        pressure_values_(q, shape) = lagrange_weights(degree - 1, local[0])[shape % degree] *
                                     lagrange_weights(degree - 1, local[1])[shape / degree];
        pressure_integrals_(shape, q) = patch_.element.weights[q] * pressure_values_(q, shape);
      }
  }

  void place(const FlowStage &stage, Terms terms) override {
    inertia_ = stage.inertia;
    transport_ = terms == Terms::all ? 1 : 0;
    mapped_.measure(stage.mesh, geometry_);
    force_.evaluate(arguments_at(geometry_.front().x, 0, stage.time), std::ssize(load_[0]),
                    pointers(load_));
    for (Offset batch = 0; batch < patch_.batch_count(); ++batch)
      for (const int c : {0, 1}) {
        velocity_.evaluate(operators_.interpolate, batch, &stage.mesh_velocity[layout.first(c)],
                           &drift_[c][batch * points_]);
        velocity_.evaluate(operators_.interpolate, batch, &stage.known[layout.first(c)],
                           scalar_.data());
        for (Offset i = 0; i < points_; ++i)
          load_[c][batch * points_ + i] =
              transport_ * load_[c][batch * points_ + i] + inertia_ * scalar_[i];
      }
  }

  void divergence(const Array &y, Array &result) override {
    std::ranges::fill(result, 0);
    for (Offset batch = 0; batch < patch_.batch_count(); ++batch) {
      const Batch at = evaluate(batch, y);
      simd_for(0, points_,
               [at, result = scalar_.data()](Offset i) { result[i] = at.divergence(i); });
      pressure_.integrate(pressure_integrals_, batch, scalar_.data(), result.data());
    }
  }

  void residual(const Array &y, Array &result) override {
    std::ranges::fill(result, 0);
    for (Offset batch = 0; batch < patch_.batch_count(); ++batch) {
      const Batch at = evaluate(batch, y);
      pressure_.evaluate(pressure_values_, batch, &y[layout.first(2)], scalar_.data());
      simd_for(0, points_,
               [at, scalar = scalar_.data(), load = view<2>(load_), drift = view<2>(drift_),
                inertia = inertia_, transport = transport_,
                nu = transport_ * flow_.viscosity](Offset i) {
                 const Frame<2> frame = at.frame(i);
                 const Vec<2> u{{at.jets[0][i], at.jets[1][i]}};
                 const Vec<2> across = frame.contravariant(u - drift[at.first + i]);
                 const double divergence = at.divergence(i);
                 unrolled<2>([&](int c) {
                   const Vec<2> slopes = at.slopes(c, i);
                   const Vec<2> stress = nu * frame.contravariant(frame.gradient(slopes));
                   at.jets[c][i] = frame.jacobian() * (inertia * u[c] - load[at.first + i][c]) +
                                   transport * (dot(across, slopes) + 0.5 * u[c] * divergence);
                   unrolled<2>([&](int a) {
                     at.jets[c][(1 + a) * at.points + i] =
                         stress[a] - scalar[i] * frame.normal(a)[c];
                   });
                 });
                 scalar[i] = divergence;
               });
      for (const int c : {0, 1})
        velocity_.integrate(operators_.integrate, batch, jets_[c].data(), &result[layout.first(c)]);
      pressure_.integrate(pressure_integrals_, batch, scalar_.data(), &result[layout.first(2)]);
    }
  }

private:
  /// The geometry and the velocity at the quadrature points of a batch, as a kernel sees them.
  struct Batch {
    Frame<2> frame(Offset i) const { return {{tangents[0][first + i], tangents[1][first + i]}}; }
    Vec<2> slopes(int c, Offset i) const {
      return {{jets[c][points + i], jets[c][2 * points + i]}};
    }

    /// J div u
    double divergence(Offset i) const {
      const Frame<2> here = frame(i);
      return dot(here.normal(0), {{slopes(0, i)[0], slopes(1, i)[0]}}) +
             dot(here.normal(1), {{slopes(0, i)[1], slopes(1, i)[1]}});
    }

    std::array<VecView<2, double>, 2> tangents;
    std::array<double *, 2> jets;
    Offset first;
    Offset points;
  };

  Batch evaluate(Offset batch, const Array &y) {
    for (const int c : {0, 1})
      velocity_.evaluate(operators_.evaluate, batch, &y[layout.first(c)], jets_[c].data());
    auto &tangents = geometry_.front().tangent;
    return {{view<2>(tangents[0]), view<2>(tangents[1])},
            {jets_[0].data(), jets_[1].data()},
            batch * points_,
            points_};
  }

  const FlowEquation &flow_;
  CoefficientEvaluator force_;
  MappedMesh mapped_;
  const Patch &patch_;
  Offset points_; ///< in a batch
  ElementOperators operators_;
  BatchMatrix pressure_values_;
  BatchMatrix pressure_integrals_;
  Shapes velocity_;
  Shapes pressure_;
  std::vector<QuadratureGeometry> geometry_;
  double inertia_ = 0;
  double transport_ = 1; ///< zero in a projection
  VectorArray load_;     ///< inertia * known + f, at the quadrature points
  VectorArray drift_;    ///< x_t there
  std::array<Array, 2> jets_;
  Array scalar_;
};

std::unique_ptr<Scheme> make_taylor_hood(const Scheme::Context &context) {
  const int degree = context.settings[degree_key];
  if (degree < 2)
    context.settings.text(degree_key.path)
        .refuse("Taylor-Hood elements have a velocity of degree 2 or more");
  return make_flow_scheme(context, std::make_unique<TaylorHood>(context, degree),
                          FlowStepping::implicit);
}

const Registration<Scheme>
    registration("fe-flow", "Taylor-Hood elements for incompressible flow", make_taylor_hood,
                 {.family = "fe",
                  .equations = {"navier-stokes"},
                  .has_degree = true,
                  .is_distributed = true,
                  .solves_roughly = true,
                  .features = {Feature::periodic},
                  .bytes_per_cell = [](int, int degree) { return 2000.0 * degree * degree; }});

} // namespace

} // namespace kinemesh::internal
