#include "unstructured.h"

#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>

#include <numeric>

namespace kinemesh::internal {

void pack(const Block &block, const Range &range, std::span<const double> values, Array &packed) {
  const Rows rows(block, range);
  packed.reserve(packed.size() + range.count());
  for (Offset row = 0; row < rows.count && rows.length > 0; ++row)
    packed.insert(packed.end(), values.begin() + rows.first(row),
                  values.begin() + rows.first(row) + rows.length);
}

void unpack(const Block &block, const Range &range, const double *packed,
            std::span<double> values) {
  const Rows rows(block, range);
  for (Offset row = 0; row < rows.count && rows.length > 0; ++row)
    std::copy_n(packed + row * rows.length, rows.length, values.begin() + rows.first(row));
}

namespace {

/// Calls visit(source, target, periods) for each box of nodes that one rank owns and another holds,
/// so many periods away. Both are in the whole grid.
template <typename Visit>
void for_each_shared(const Partition &partition, int from, int to, const Visit &visit) {
  Range images{};
  for (int d = 0; d < max_dimension; ++d) {
    const int reach =
        partition.chart.is_periodic(d) ? Partition::overlap / partition.cells[d] + 1 : 0;
    images = images.with(d, -reach, reach + 1);
  }
  const Range owned = partition.owned(from);
  const Range held = partition.held(to);
  for_each_index(images, [&](const Index &periods) {
    Index shift{};
    for (int d = 0; d < max_dimension; ++d)
      shift[d] = periods[d] * partition.extent(d);
    const Range source = owned.within(held.seen_from(shift));
    if (source.count() > 0 && (from != to || periods != Index{}))
      visit(source, source.seen_from(scaled(shift, -1)), periods);
  });
}

/// The places of the ranks that may share nodes with one. Each part has at least one cell.
Range neighbours_of(const Partition &partition, int rank) {
  Range near{{}, partition.parts};
  for (int d = 0; d < max_dimension; ++d)
    if (const int place = partition.place(rank)[d]; !partition.chart.is_periodic(d))
      near = near.with(d, std::max(place - Partition::overlap - 1, 0),
                       std::min(place + Partition::overlap + 2, partition.parts[d]));
  return near;
}

} // namespace

void share_overlap(const Block &block, std::span<double> values, const Point &rise) {
  if (!block.is_part())
    return;
  const Partition &partition = block.partition();
  const int own = block.rank();
  const auto take = [&](int from, double *next) {
    for_each_shared(
        partition, from, own, [&](const Range &, const Range &target, const Index &periods) {
          const double shift = std::inner_product(rise.begin(), rise.end(), periods.begin(), 0.0);
          for (Offset k = 0; k < target.count() && shift != 0; ++k)
            next[k] += shift;
          unpack(block, target.seen_from(block.first()), next, values);
          next += target.count();
        });
  };

  std::vector<ranks::Message> outgoing;
  std::vector<ranks::Message> incoming;
  for_each_index(neighbours_of(partition, own), [&](const Index &place) {
    const int other = partition.rank(place);
    Array given;
    for_each_shared(partition, own, other, [&](const Range &source, const Range &, const Index &) {
      pack(block, source.seen_from(block.first()), values, given);
    });
    if (other == own)
      return take(own, given.data());
    Offset expected = 0;
    for_each_shared(partition, other, own, [&](const Range &source, const Range &, const Index &) {
      expected += source.count();
    });
    if (!given.empty())
      outgoing.push_back({other, std::move(given)});
    if (expected > 0)
      incoming.push_back({other, Array(expected)});
  });
  if (partition.ranks() > 1)
    ranks::deliver(outgoing, incoming);
  for (ranks::Message &message : incoming)
    take(message.rank, message.values.data());
}

void share_coordinate(const Block &block, int direction, std::span<double> values) {
  Point rise{};
  rise[direction] = block.chart().period[direction];
  share_overlap(block, values, rise);
}

Selection every(const Block &block, int interval) {
  Selection selection;
  for (int d = 0; d < max_dimension; ++d) {
    for (int i = 0; i < block.whole_cells()[d]; i += interval)
      selection[d].push_back(i);
    selection[d].push_back(block.whole_cells()[d]);
  }
  return selection;
}

Array gather(const Block &block, const Array &values, const Selection &selection) {
  const Range owned = block.shown(block.node_range());
  Array all;
  for (const int k : selection[2])
    for (const int j : selection[1])
      for (const int i : selection[0]) {
        const Index node = {i - block.first()[0], j - block.first()[1], k - block.first()[2]};
        all.push_back(owned.contains(node) ? values[block.offset(node)] : 0);
      }
  if (block.is_part())
    ranks::sum(all);
  return all;
}

Snapshot gather(const Solution &part, int interval) {
  if (part.detail) {
    Snapshot whole = gather({part.mesh, part.fields, part.components, {}, {}, part.time}, interval);
    whole.detail = std::make_shared<const Snapshot>(unstructured::gather(*part.detail));
    return whole;
  }

  const Block &block = part.mesh.block;
  if (block.topology() != nullptr)
    return unstructured::gather(part);
  const Selection nodes = every(block, interval);
  Index cells{};
  for (int d = 0; d < max_dimension; ++d)
    cells[d] = static_cast<int>(nodes[d].size()) - 1;
  Snapshot whole({Mesh(Block(block.dimension(), cells, 0).with(block.chart())),
                  {},
                  part.components,
                  {},
                  {},
                  part.time});
  for (int d = 0; d < block.dimension(); ++d)
    whole.mesh.x[d] = gather(block, part.mesh.x[d], nodes);
  for (const Field &field : part.fields) {
    const int degree = interval == 1 ? field.degree : 1;
    whole.fields.emplace_back(field.name, degree, whole.mesh.block.subdivided(degree)).values =
        gather(field.support, field.values, every(field.support, interval * field.degree / degree));
  }
  return whole;
}

std::vector<Point> positions_in_whole(const Mesh &mesh, std::span<const CellPoint> points) {
  const Block &block = mesh.block;
  std::vector<Point> found(points.size());
  if (!block.is_part()) {
    std::ranges::transform(points, found.begin(),
                           [&](const CellPoint &point) { return position(mesh, point); });
    return found;
  }

  std::vector<Array> questions(ranks::count());
  for (const auto &[cell, local] : points) {
    Array &list = questions[block.partition().owner(cell)];
    list.insert(list.end(), cell.begin(), cell.end());
    list.insert(list.end(), local.begin(), local.end());
  }
  std::vector<Array> answers;
  for (const Array &list : ranks::all_to_all(std::move(questions))) {
    Array &answer = answers.emplace_back();
    for (auto next = list.begin(); next != list.end(); next += 2 * max_dimension) {
      CellPoint point{};
      for (int d = 0; d < max_dimension; ++d) {
        point.cell[d] = static_cast<int>(next[d]) - block.first()[d];
        point.local[d] = next[max_dimension + d];
      }
      std::ranges::copy(position(mesh, point), std::back_inserter(answer));
    }
  }
  answers = ranks::all_to_all(std::move(answers));
  std::vector<Offset> taken(ranks::count());
  for (std::size_t k = 0; k < points.size(); ++k) {
    const int rank = block.partition().owner(points[k].cell);
    std::copy_n(&answers[rank][max_dimension * taken[rank]++], max_dimension, found[k].begin());
  }
  return found;
}

void deliver_to_nodes(const Block &block, std::span<const NodeValue> given, Array &values) {
  Array counts = block.make_array();
  fill(values, 0);
  const auto take = [&](const Index &node, double value) {
    const Offset i = block.offset(Range{node, {}}.seen_from(block.first()).begin);
    values[i] += value;
    ++counts[i];
  };

  if (block.is_part()) {
    std::vector<Array> lists(ranks::count());
    for (const auto &[node, value] : given) {
      Array &list = lists[block.partition().owner(node)];
      list.insert(list.end(), node.begin(), node.end());
      list.push_back(value);
    }
    for (const Array &list : ranks::all_to_all(std::move(lists)))
      for (auto next = list.begin(); next != list.end(); next += max_dimension + 1)
        take({static_cast<int>(next[0]), static_cast<int>(next[1]), static_cast<int>(next[2])},
             next[max_dimension]);
  } else { // every rank holds the whole
    for (const auto &[node, value] : given)
      take(node, value);
    ranks::sum(values);
    ranks::sum(counts);
  }
  std::ranges::transform(values, counts, values.begin(),
                         [](double total, double count) { return total / std::max(count, 1.0); });
  share_overlap(block, values);
}

void visit_whole_grid(const Block &block, const std::vector<NodeValues> &columns,
                      FunctionRef<void(const Index &, std::span<const double>)> visit) {
  const int last = block.dimension() - 1;
  const Range whole = Block(block.dimension(), block.whole_cells()).node_range();
  Array row(columns.size());
  for (int layer = 0; layer < whole.end[last]; ++layer) {
    std::vector<Array> gathered;
    for (const auto &[support, values, degree] : columns) {
      Selection selection = {};
      for (int d = 0; d < max_dimension; ++d)
        for (int i = d == last ? layer : 0; i < (d == last ? layer + 1 : whole.end[d]); ++i)
          selection[d].push_back(i * degree);
      gathered.push_back(gather(support, values, selection));
    }
    std::size_t place = 0;
    for_each_index(whole.with(last, layer, layer + (ranks::is_first() ? 1 : 0)),
                   [&](const Index &node) {
                     for (std::size_t k = 0; k < row.size(); ++k)
                       row[k] = gathered[k][place];
                     ++place;
                     visit(node, row);
                   });
  }
}

std::vector<NodeValues> coordinates_of(const Mesh &mesh) {
  std::vector<NodeValues> columns;
  columns.reserve(max_dimension);
  for (int d = 0; d < mesh.dimension(); ++d)
    columns.push_back({mesh.block, mesh.x[d]});
  return columns;
}

} // namespace kinemesh::internal
