// A monitor whose feature is a function of the user's program.

#include "grid.h"

#include <kinemesh/base/error.h>
#include <kinemesh/mover/feature_monitor.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

constexpr int default_smoothing = 8;

class OutsideMonitor : public FeatureMonitor {
public:
  OutsideMonitor(const Context &context, MonitorFunction function)
      : FeatureMonitor(context, default_smoothing), function_(std::move(function)),
        nodes_(context.block.offsets(context.block.node_range())) {}

private:
  void measure(const Mesh &mesh, const Array &u, double, Array &m) override {
    Array feature(nodes_.size());
    function_(public_grid(mesh, u), feature);
    for (std::size_t k = 0; k < nodes_.size(); ++k) {
      if (!std::isfinite(feature[k]) || feature[k] < 0)
        throw NumericalError(
            fmt::format("{} gives the feature {:.3g} at {}, but it must be finite and not negative",
                        key(), feature[k], mesh.describe_node(nodes_[k])));
      m[nodes_[k]] = feature[k];
    }
  }

  MonitorFunction function_;
  std::vector<Offset> nodes_;
};

} // namespace
} // namespace kinemesh::internal

void kinemesh::add_monitor(const std::string &name, const std::string &description,
                           MonitorFunction monitor) {
  using namespace internal;
  Registry<Monitor>::add({name,
                          description,
                          [monitor = std::move(monitor)](const Monitor::Context &context) {
                            return std::make_unique<OutsideMonitor>(context, monitor);
                          },
                          {},
                          Author::user});
}
