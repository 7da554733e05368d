#pragma once

#include <kinemesh/base/error.h>
#include <kinemesh/grid/mesh.h>

#include <cmath>
#include <limits>

namespace kinemesh::internal {

/// One time step, over which the nodes move in straight lines from `start` to `end`; or the search
/// for a steady state on one mesh. With a size, that search takes only one step of the implicit
/// Euler method, in pseudo-time.
struct Step {
  enum class Kind {
    in_time,
    rough_steady, ///< on a mesh that still adapts, so that a scheme may stop early
    steady
  };

  bool moves() const { return &start != &end; }
  bool is_steady() const { return kind != Kind::in_time; }
  bool is_pseudo() const { return is_steady() && size > 0 && forcing == 0; }
  double time_at(double fraction) const { return time + fraction * size; }

  double time;
  double size;
  const Mesh &start;
  const Mesh &end; ///< the same object as `start` if the mesh is at rest
  Kind kind = Kind::in_time;
  const Mesh *end_in_box = nullptr; ///< before Domain/Map bends it; null for the accepted mesh
  double forcing = 0; ///< a uniform source, to probe how firmly the data hold a steady state
};

/// An estimate of a step's error, over what is allowed. It grows like step^order.
struct LocalError {
  double ratio;
  double order = 2;
};

/// What an attempted step shows about step sizes.
struct StepAdvice {
  static constexpr double unlimited = std::numeric_limits<double>::infinity();

  /// The advice that heeds both.
  StepAdvice with(const StepAdvice &other) const {
    return {std::min(preferred, other.preferred), std::min(accurate, other.accurate),
            std::min(stable, other.stable)};
  }

  /// The advice that also heeds an error which a step of this size has made.
  StepAdvice with(double size, const LocalError &error) const {
    const double limit = size / std::pow(error.ratio, 1 / error.order);
    return with({limit, limit});
  }

  double preferred = unlimited; ///< for the next step
  double accurate = unlimited;  ///< at which the error is what is allowed
  double stable = unlimited;    ///< beyond which the result is void
};

/// No step can follow the present state, however short.
class DeadEnd : public NumericalError {
public:
  using NumericalError::NumericalError;
};

} // namespace kinemesh::internal
