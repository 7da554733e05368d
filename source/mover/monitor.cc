#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/mover/monitor.h>

#include <cmath>

namespace kinemesh::internal {

const Key<Registry<Monitor>::Entry>
    monitor_key("Mesh/Monitor/Type", "gradient", Registry<Monitor>::reader(),
                "What attracts the nodes; 'kinemesh list' describes each.");

namespace {

const Key<double> strength_key("Mesh/Monitor/Strength", "2", readers::real(0, 1000),
                               "The node density is 1 + strength * m / mean(m), for a feature m.");
const Key<double> cap_key("Mesh/Monitor/Cap", "30", readers::real(1, 1e6),
                          "The largest node density, relative to the least.");
const Key<std::optional<int>>
    smoothing_key("Mesh/Monitor/Smoothing", "auto",
                  readers::unless("auto", readers::integer(0, 1000)),
                  "Passes of the filter (1, 2, 1) / 4 over the density. auto depends on the type.");

/// Relative to max |u|: well above what rounding and iterative solvers leave.
constexpr double relative_noise = 1e-9;

} // namespace

FeatureMonitor::FeatureMonitor(const Context &context, int smoothing)
    : strength_(context.settings[strength_key]), cap_(context.settings[cap_key]),
      smoothing_(context.settings[smoothing_key].value_or(smoothing)),
      volumes_(context.block.make_array()), scratch_(context.block.make_array()) {
  length_ = std::numeric_limits<double>::infinity();
  for (int d = 0; d < context.block.dimension(); ++d)
    length_ = std::min(length_, context.problem.box.length(d) / context.block.cells()[d]);
}

void FeatureMonitor::density(const Mesh &mesh, const Array &u, double, Array &g) {
  const Block &block = mesh.block;
  const double size =
      maximum(block, block.node_range(), [u = u.data()](Offset i) { return std::abs(u[i]); });
  const double floor = measure(mesh, u, relative_noise * size, length_, g);

  cell_volumes(mesh, block.cell_range(), volumes_);
  average_to_cells(block, g, scratch_);
  const double mean =
      sum(block, block.cell_range(),
          [v = volumes_.data(), m = scratch_.data()](Offset i) { return v[i] * m[i]; }) /
      sum(block, block.cell_range(), entries(volumes_));

  const double factor = mean > 0 ? strength_ / std::max(mean, floor) : 0;
  for_each(block, block.node_range(),
           [factor, cap = cap_, g = g.data()](Offset i) { g[i] = lesser(1 + factor * g[i], cap); });
  smooth(block, smoothing_, g, scratch_);
}

} // namespace kinemesh::internal
