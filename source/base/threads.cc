#include <kinemesh/base/threads.h>

#include <tbb/global_control.h>
#include <tbb/info.h>
#include <tbb/parallel_for.h>
#include <tbb/parallel_reduce.h>

#include <optional>

namespace kinemesh::internal {

using Piece = tbb::blocked_range<std::ptrdiff_t>;

void limit_threads(int count) {
  static std::optional<tbb::global_control> limit;
  limit.reset();
  if (count > 0)
    limit.emplace(tbb::global_control::max_allowed_parallelism, count);
}

int thread_count() {
  return std::min(tbb::info::default_concurrency(), // it obeys the affinity mask
                  static_cast<int>(tbb::global_control::active_value(
                      tbb::global_control::max_allowed_parallelism)));
}

void parallel_for(std::ptrdiff_t count, std::ptrdiff_t grain,
                  FunctionRef<void(std::ptrdiff_t, std::ptrdiff_t)> body) {
  if (count <= grain)
    return body(0, count);
  tbb::parallel_for(
      Piece(0, count, grain), [&](const Piece &piece) { body(piece.begin(), piece.end()); },
      tbb::simple_partitioner());
}

double parallel_reduce(std::ptrdiff_t count, std::ptrdiff_t grain, double identity,
                       FunctionRef<double(std::ptrdiff_t, std::ptrdiff_t)> body,
                       FunctionRef<double(double, double)> combine) {
  if (count <= grain)
    return body(0, count);
  return tbb::parallel_deterministic_reduce(
      Piece(0, count, grain), identity,
      [&](const Piece &piece, double partial) {
        return combine(partial, body(piece.begin(), piece.end()));
      },
      [&](double a, double b) { return combine(a, b); });
}

} // namespace kinemesh::internal
