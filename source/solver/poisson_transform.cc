// The stencil's eigenvectors are cos(pi k i / N) between Neumann walls and sin(pi k i / N) between
// Dirichlet walls, with eigenvalues -(2 / h)^2 sin^2(pi k / 2N). So FFTW's DCT-I and DST-I solve
// the Poisson problem directly: transform, divide, transform back. In a periodic direction
// Hartley's transform does, with twice the wave numbers.

#include "poisson_solvers.h"
#include "whole_lines.h"

#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/settings/registry.h>

#include <fftw3.h>

#include <cmath>
#include <numbers>

namespace kinemesh::internal {
namespace {

/// The transform along one direction, which is its own inverse but for a factor 2N. It is the real
/// FFT of the even or odd continuation of each line. FFTW's own DCT-I does the same one line at a
/// time, without SIMD and with an allocation in each call; here two real lines make one complex
/// line, and a batch of those goes through one plan.
class LineTransform {
public:
  LineTransform(const PoissonProblem &problem, int direction)
      : cells_(problem.block.whole_cells()[direction]), stride_(problem.block.stride(direction)),
        even_(problem.walls[direction] == PoissonWall::neumann),
        is_periodic_(problem.block.chart().is_periodic(direction)) {
    if (problem.block.partition().parts[direction] == 1) {
      const int first = -problem.block.first()[direction];
      lines_ = problem.block.offsets(
          problem.block.owned(problem.unknowns()).with(direction, first, first + 1));
    } else {
      stride_ = dealt_.emplace(problem.block, direction).count();
      for (Offset line = 0; line < dealt_->count(); ++line)
        lines_.push_back(line);
    }
    lines_per_batch_ =
        std::clamp<Offset>((std::ssize(lines_) + 1) / 2 * 2, 2, most_lines_per_batch);
    const Buffer in(buffer_size());
    const Buffer out(buffer_size());
    const int length = is_periodic_ ? cells_ : 2 * cells_;
    plan_.reset(fftw_plan_many_dft(1, &length, static_cast<int>(lines_per_batch_ / 2), in.complex(),
                                   nullptr, 1, length, out.complex(), nullptr, 1, length,
                                   FFTW_FORWARD, FFTW_ESTIMATE));
  }

  void apply(Array &values) {
    if (dealt_)
      return dealt_->apply(values, [&](Array &lines) { transform(lines); });
    transform(values);
  }

private:
  void transform(Array &values) const {
    const Offset batches = (std::ssize(lines_) + lines_per_batch_ - 1) / lines_per_batch_;
    parallel_for(batches, std::max<Offset>(1, nodes_per_task / (lines_per_batch_ * cells_)),
                 [&](Offset begin, Offset end) {
                   for (Offset batch = begin; batch < end; ++batch)
                     transform_batch(batch * lines_per_batch_, values);
                 });
  }

  static constexpr Offset most_lines_per_batch = 8; // one cache line of neighbours

  /// Memory with the alignment that a plan expects.
  struct Buffer {
    explicit Buffer(Offset size) : size(size), data(fftw_alloc_real(size), fftw_free) {
      std::fill_n(data.get(), size, 0);
    }
    fftw_complex *complex() const { return reinterpret_cast<fftw_complex *>(data.get()); }

    Offset size;
    std::unique_ptr<double, void (*)(void *)> data;
  };

  Offset buffer_size() const { return 2 * lines_per_batch_ * cells_; }

  void transform_batch(Offset first, Array &values) const {
    thread_local Buffer in(1);
    thread_local Buffer out(1);
    if (in.size < buffer_size()) {
      in = Buffer(buffer_size());
      out = Buffer(buffer_size());
    }
    const Offset count = std::min(lines_per_batch_, std::ssize(lines_) - first);
    if (is_periodic_)
      return hartley(std::span(lines_).subspan(first, count), in, out, values);
    const Offset n = cells_;
    const double mirror = even_ ? 1 : -1;
    const auto slot = [&](const Buffer &buffer, Offset line) {
      return buffer.data.get() + line / 2 * 4 * n + line % 2;
    };

    for (Offset line = 0; line < count + count % 2; ++line) {
      const double *const from = &values[lines_[first + std::min(line, count - 1)]];
      double *const to = slot(in, line);
      to[0] = even_ ? from[0] : 0;
      to[2 * n] = even_ ? from[n * stride_] : 0;
      for (Offset k = 1; k < n; ++k) {
        to[2 * k] = from[k * stride_];
        to[4 * n - 2 * k] = mirror * from[k * stride_];
      }
    }
    fftw_execute_dft(plan_.get(), in.complex(), out.complex());
    for (Offset line = 0; line < count; ++line) {
      // The FFT of an odd line is -i times its sine transform, which swaps the two parts.
      const double *const from = slot(out, even_ ? line : line ^ 1);
      const double sign = even_ || line % 2 == 1 ? 1 : -1;
      double *const to = &values[lines_[first + line]];
      for (Offset k = even_ ? 0 : 1; k < (even_ ? n + 1 : n); ++k)
        to[k * stride_] = sign * from[2 * k];
    }
  }

  /// Re - Im of the Fourier transform of each line. Those of a pair are told apart by their
  /// symmetry.
  void hartley(std::span<const Offset> lines, const Buffer &in, const Buffer &out,
               Array &values) const {
    const Offset n = cells_;
    const Offset count = std::ssize(lines);
    for (Offset line = 0; line < count + count % 2; ++line)
      for (Offset k = 0; k < n; ++k)
        in.complex()[line / 2 * n + k][line % 2] =
            values[lines[std::min(line, count - 1)] + k * stride_];
    fftw_execute_dft(plan_.get(), in.complex(), out.complex());
    for (Offset line = 0; line < count; ++line)
      for (Offset k = 0; k < n; ++k) {
        const double *const z = out.complex()[line / 2 * n + k];
        const double *const mirror = out.complex()[line / 2 * n + (k == 0 ? 0 : n - k)];
        values[lines[line] + k * stride_] =
            0.5 * (line % 2 == 0 ? z[0] + mirror[0] - z[1] + mirror[1]
                                 : z[1] + mirror[1] + z[0] - mirror[0]);
      }
  }

  int cells_;
  Offset stride_;
  bool even_;
  bool is_periodic_;
  std::optional<WholeLines> dealt_; ///< if the lines are cut
  std::vector<Offset> lines_;
  Offset lines_per_batch_ = 0;
  std::unique_ptr<fftw_plan_s, void (*)(fftw_plan)> plan_{nullptr, fftw_destroy_plan};
};

class TransformSolver : public PoissonSolver {
public:
  explicit TransformSolver(const Context &context) : problem_(context.problem) {
    const Block &block = problem_.block;
    const auto period = [&](int d) {
      return (block.chart().is_periodic(d) ? 1 : 2) * block.whole_cells()[d];
    };
    double scale = 1;
    for (int d = 0; d < block.dimension(); ++d) {
      transforms_.emplace_back(problem_, d);
      scale *= period(d);
    }
    eigenvalues_.fill({0});
    for (int d = 0; d < block.dimension(); ++d) {
      eigenvalues_[d].resize(block.cells()[d] + 1);
      for (int k = 0; k <= block.cells()[d]; ++k)
        eigenvalues_[d][k] =
            -scale * std::pow(2 / problem_.spacing[d] *
                                  std::sin(std::numbers::pi * (block.first()[d] + k) / period(d)),
                              2);
    }
  }

  int solve(const Array &f, Array &w) override {
    const Block &block = problem_.block;
    copy(f, w);
    for (LineTransform &transform : transforms_)
      transform.apply(w);
    for_each_row(block, block.node_range(), [&](Offset first, Offset length) {
      const Index mode = block.index(first);
      simd_for(0, length,
               [w = &w[first], along = eigenvalues_[0].data(),
                across = eigenvalues_[1][mode[1]] + eigenvalues_[2][mode[2]]](Offset k) {
                 w[k] = along[k] + across == 0 ? 0 : w[k] / (along[k] + across);
               });
    });
    for (const Wall &wall : walls(block.dimension()))
      if (problem_.walls[wall.direction] == PoissonWall::dirichlet)
        for_each(block, block.boundary_range(wall), [w = w.data()](Offset i) { w[i] = 0; });
    for (LineTransform &transform : transforms_)
      transform.apply(w);
    share_overlap(problem_.block, w);
    return 0;
  }

private:
  PoissonProblem problem_;
  std::vector<LineTransform> transforms_;
  VectorArray eigenvalues_; ///< of each direction, times the transforms' factor
};

const Registration<PoissonSolver, TransformSolver>
    registration("dct", "FFTW's fast cosine and sine transforms; a direct method");
const Registration<PoissonSolver, TransformSolver>
    automatic("auto", "the fastest one for the problem, which on a uniform grid is dct");

} // namespace
std::unique_ptr<PoissonSolver> make_transform_solver(const PoissonSolver::Context &context) {
  return std::make_unique<TransformSolver>(context);
}

} // namespace kinemesh::internal
