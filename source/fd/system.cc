// Finite volumes around the nodes for a system: van Leer's MUSCL reconstruction along the grid
// lines, and the law's upwind flux.

#include <kinemesh/grid/differences.h>
#include <kinemesh/system/discretisation.h>

namespace kinemesh::internal {
namespace {

/// From a node to the face ahead, by Koren's limiter. It is of third order where u is smooth.
inline double rise_to_face(double behind, double ahead) {
  const double smooth = (behind + 2 * ahead) * (1.0 / 6);
  return greater(0, lesser(smooth, lesser(behind, ahead))) +
         lesser(0, greater(smooth, greater(behind, ahead)));
}

class Reconstruction : public SystemFluxes {
public:
  Reconstruction(const SystemEquation &equation, const EdgeMesh &mesh)
      : SystemFluxes(equation, mesh), upwind_(compile(Riemann::upwind)),
        left_(equation.law.state.size(), block_.make_array()), right_(left_) {}

private:
  void sharpen(const Array &) override {
    for (std::size_t set = 0; set < high_.size(); ++set) {
      const EdgeMesh::Edges &edges = mesh_.edges()[set];
      const int direction = static_cast<int>(std::ranges::find(edges.step, 1) - edges.step.begin());
      for (std::size_t k = 0; k < state_.size(); ++k) {
        fill_halo(block_, direction, Continuation::odd, state_[k]);
        double *const left = left_[k].data();
        double *const right = right_[k].data();
        for_each(block_, edges.range,
                 [q = state_[k].data(), s = edges.shift, left, right](Offset i) {
                   const double across = q[i + s] - q[i];
                   left[i] = q[i] + rise_to_face(q[i] - q[i - s], across);
                   right[i] = q[i + s] - rise_to_face(q[i + 2 * s] - q[i + s], across);
                 });
      }
      evaluate(upwind_, set, high_[set], &left_, &right_);
    }
  }

  NodeFormulas upwind_;
  Arrays left_;
  Arrays right_;
};

std::unique_ptr<SystemFluxes> make_fluxes(const SystemEquation &equation, const EdgeMesh &mesh) {
  return std::make_unique<Reconstruction>(equation, mesh);
}

/// The limiter makes no new extremes up to this Courant number.
constexpr double courant = 0.5;

const Registration<Scheme> registration(
    "fd-system", "finite volumes around the nodes for a system, with MUSCL reconstruction",
    [](const Scheme::Context &context) {
      return make_system_scheme(context, {Weighting::boxes, make_fluxes, courant});
    },
    system_support("fd"));

} // namespace
} // namespace kinemesh::internal
