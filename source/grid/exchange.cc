#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>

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

void share_overlap(const Block &block, std::span<double> values) {
  if (!block.is_part())
    return;
  const Partition &partition = block.partition();
  const int own = block.rank();
  const auto shared = [&](int from, int to) {
    return partition.owned(from).within(partition.held(to)).seen_from(block.first());
  };

  Range near{}; // each part has at least one cell, so no other can reach this one
  for (int d = 0; d < max_dimension; ++d)
    near =
        near.with(d, std::max(partition.place(own)[d] - Partition::overlap - 1, 0),
                  std::min(partition.place(own)[d] + Partition::overlap + 2, partition.parts[d]));
  std::vector<ranks::Message> outgoing;
  std::vector<ranks::Message> incoming;
  for_each_index(near, [&](const Index &place) {
    const int other = partition.rank(place);
    if (other != own && shared(own, other).count() > 0)
      pack(block, shared(own, other), values,
           outgoing.emplace_back(ranks::Message{other, {}}).values);
    if (other != own && shared(other, own).count() > 0)
      incoming.push_back({other, Array(shared(other, own).count())});
  });
  ranks::deliver(outgoing, incoming);
  for (const ranks::Message &message : incoming)
    unpack(block, shared(message.rank, own), message.values.data(), values);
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
  const Range owned = block.owned(block.node_range());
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
  const Block &block = part.mesh.block;
  const Selection nodes = every(block, interval);
  Index cells{};
  for (int d = 0; d < max_dimension; ++d)
    cells[d] = static_cast<int>(nodes[d].size()) - 1;
  Snapshot whole(
      {Mesh(Block(block.dimension(), cells, 0)), {}, part.components, {}, {}, part.time});
  for (int d = 0; d < block.dimension(); ++d)
    whole.mesh.x[d] = gather(block, part.mesh.x[d], nodes);
  for (const Field &field : part.fields) {
    const int degree = interval == 1 ? field.degree : 1;
    whole.fields.emplace_back(field.name, degree, whole.mesh.block.subdivided(degree)).values =
        gather(field.support, field.values, every(field.support, interval * field.degree / degree));
  }
  return whole;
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
