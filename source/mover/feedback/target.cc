#include "target.h"

#include "tuning.h"

#include <kinemesh/base/error.h>
#include <kinemesh/equation/wall_data.h>
#include <kinemesh/grid/cells.h>
#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/loops.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

constexpr int checked_times = 16;

} // namespace

// Cells are best with the density (det B)^(2 / (dim + 4)).
Target::Target(const Mover::Context &context, std::unique_ptr<Monitor> monitor)
    : equation_(context.equation), settings_(context.settings), monitor_(std::move(monitor)),
      initial_sizes_(context.block.make_array()), u_(initial_sizes_), values_(u_), errors_(u_),
      metric_of_density_(0.5 + 2.0 / context.block.dimension()) {
  const Block &block = context.block;
  cell_volumes(equation_.domain.initial_mesh(block).flat, block.cell_range(), initial_sizes_);
  const double mean_size = mean(block, block.cell_range(), entries(initial_sizes_));
  for (double &size : initial_sizes_)
    size /= mean_size;
  if (!monitor_->depends_on_solution())
    points_.emplace(block);
  if (context.purpose == Mover::Purpose::check)
    check(equation_.domain.initial_mesh(block).physical());
}

void Target::place_points(const Mesh &mesh, const Point &local) {
  const Block &block = mesh.block;
  if (const Topology *const topology = block.topology()) {
    for (int i = 0; i < topology->node_count; ++i)
      points_->set_node(i, position(mesh, {{std::min(i, topology->cell_count() - 1)}, local}));
    return;
  }
  with_dimension(block.dimension(), [&]<int dim>(Constant<dim>) {
    const auto points = view<dim>(points_->x);
    Range done = block.cell_range();
    for_each(block, done,
             [points, x = view<dim>(mesh.x), s = block.strides(),
              at = make_vec<dim>([&](int d) { return local[d]; })](Offset i) {
               points.set(i, cell_point<dim>(x, s, i, at));
             });
    for (int d = 0; d < dim; ++d) {
      const int last = block.cells()[d];
      for_each(block, done.with(d, last, last + 1),
               [points, s = block.stride(d)](Offset i) { points.set(i, points[i - s]); });
      done = done.with(d, 0, last + 1);
    }
  });
}

void Target::cell_density(const Mesh &mesh, const Array &u, double time, Array &g) {
  if (points_) {
    place_points(mesh, {0.5, 0.5, 0.5});
    return monitor_->density(*points_, u, time, g);
  }
  monitor_->density(mesh, u, time, values_);
  average_to_cells(mesh.block, values_, g);
}

bool Target::cell_metric(const Mesh &mesh, const Array &u, double time, Demand &demand) {
  node_metric_.resize(demand.metric.size(), values_);
  const bool has_metric = monitor_->metric(mesh, u, time, values_, node_metric_);
  average_to_cells(mesh.block, values_, demand.density);
  for (std::size_t k = 0; k < node_metric_.size() && has_metric; ++k)
    average_to_cells(mesh.block, node_metric_[k], demand.metric[k]);
  return has_metric;
}

void Target::find_demand(const DomainMesh &mesh, const Array &u, double time, double power,
                         Demand::Form form, Demand &demand) {
  const Block &block = mesh.flat.block;
  const Range cells = block.cell_range();
  const bool wants_metric = form == Demand::Form::shapes_in_box;
  demand.density.resize(block.size(), 1);
  demand.metric.resize(wants_metric ? packed_size(block.dimension()) : 0, demand.density);
  demand.is_in_box = monitor_->works_in_box() || form != Demand::Form::sizes;

  bool has_metric = false;
  if (wants_metric && !points_)
    has_metric = cell_metric(seen(mesh), u, time, demand);
  else
    cell_density(seen(mesh), u, time, demand.density);

  if (power < 1 && has_metric)
    with_dimension(block.dimension(), [&]<int dim>(Constant<dim>) {
      for_each(block, cells,
               [power, g = demand.density.data(), b = tensor_view<dim>(demand.metric)](Offset i) {
                 const double kept = std::pow(g[i], 2 * (power - 1));
                 b.set(i, kept * b[i] + (1 - kept) * identity<dim>());
               });
    });
  if (power < 1)
    for_each(block, cells,
             [power, g = demand.density.data()](Offset i) { g[i] = std::pow(g[i], power); });

  if (demand.is_in_box && !monitor_->works_in_box() && mesh.bent) {
    cell_volumes(*mesh.bent, cells, values_);
    cell_volumes(mesh.flat, cells, errors_);
    for_each(block, cells,
             [g = demand.density.data(), bent = values_.data(), flat = errors_.data()](Offset i) {
               g[i] *= bent[i] / flat[i];
             });
  }
  if (!wants_metric || has_metric)
    return;
  for_all(values_,
          [scale = 1 / maximum(block, cells, entries(demand.density)), g = demand.density.data(),
           b = values_.data()](Offset i) { b[i] = scale * g[i]; });
  metric_of_density_(values_);
  for (Array &entries : demand.metric)
    fill(entries, 0);
  for (int d = 0; d < block.dimension(); ++d)
    copy(values_, demand.metric[packed(d, d)]);
}

double Target::integral(const Mesh &mesh, double time) {
  return with_cells(mesh, [&]<typename Cells>(const Cells &cells) {
    constexpr int dim = Cells::dim;
    double total = 0;
    for (int q = 0; q < 1 << dim; ++q) {
      const Vec<dim> at = gauss_point<dim>(q);
      Point local{};
      std::copy_n(at.components.begin(), dim, local.begin());
      place_points(mesh, local);
      monitor_->density(*points_, u_, time, values_);
      total += sum(mesh.block, mesh.block.cell_range(),
                   [at, cells, g = values_.data(), size = initial_sizes_.data()](Offset i) {
                     return g[i] * frame_at(cells, i, at).jacobian() / size[i];
                   });
    }
    return total / (1 << dim);
  });
}

// f is normalised by the true integral of g where that can be had. Normalising by the cells' own
// sum would hide an error that all of them share.
const Array &Target::size_errors(const Mesh &mesh, const Field &u, double time) {
  const Block &block = mesh.block;
  const Range cells = block.cell_range();
  u.copy_to_nodes(block, u_);
  cell_density(mesh, u_, time, errors_);
  cell_volumes(mesh, cells, values_);
  for_each(block, cells,
           [q = errors_.data(), volume = values_.data(), size = initial_sizes_.data()](Offset i) {
             q[i] *= volume[i] / size[i];
           });
  const double total = points_ ? integral(mesh, time) : sum(block, cells, entries(errors_));
  for_each(block, cells, [scale = block.whole_cell_count() / total, q = errors_.data()](Offset i) {
    q[i] = scale * q[i] - 1;
  });
  return errors_;
}

double Target::motion(const Mesh &mesh, const Mesh &later, const Array &u, double time,
                      double step) {
  const Block &block = mesh.block;
  const Range nodes = block.node_range();
  monitor_->density(mesh, u, time, values_);
  monitor_->density(later, u, time + step, errors_);
  const auto ratio = [before = values_.data(), after = errors_.data()](Offset i) {
    return after[i] / before[i];
  };
  const double change = 0.5 * std::log(maximum(block, nodes, ratio) / minimum(block, nodes, ratio));

  const double across_cell =
      std::log(maximum_over_edges(block, [g = values_.data()](Offset i, Offset k) {
        return greater(g[k] / g[i], g[i] / g[k]);
      }));
  return change / std::max(tuning.least_contrast, across_cell);
}

void Target::check(const Mesh &mesh) {
  const double start = equation_.start_time;
  try {
    if (monitor_->depends_on_solution() && !equation_.is_steady() &&
        !equation_.has_several_fields())
      InitialData(equation_, mesh.block).sample(mesh, start, u_);
  } catch (const NumericalError &) {
    return; // not the monitor's fault; the run reports it
  }
  const bool known_later =
      monitor_->depends_on_time() && !equation_.domain.moves() && !monitor_->depends_on_solution();
  try {
    for (int k = 0; k <= (known_later ? checked_times : 0); ++k) {
      const double time =
          std::lerp(start, equation_.end_time.value_or(start), 1.0 * k / checked_times);
      monitor_->density(mesh, u_, time, values_);
      cell_density(mesh, u_, time, errors_);
    }
  } catch (const NumericalError &error) {
    const std::string message = error.what();
    const std::string key = monitor_->key();
    settings_.text(key).refuse(message.starts_with(key) ? "this" + message.substr(key.size())
                                                        : message);
  }
}

} // namespace kinemesh::internal
