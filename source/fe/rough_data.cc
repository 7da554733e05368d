// How a PatchAssembler treats the cells in which its data are rough.

#include "patch_assembler.h"

namespace kinemesh::internal {

bool PatchAssembler::may_be_rough() const {
  return subcell_.source_roughness().can_be_rough() || (!wall_ && subcell_.layers().can_be_rough());
}

void PatchAssembler::find_rough_data(const Mesh &mesh, double time) {
  const auto place_of = [&](const Index &cell) {
    return std::ranges::lower_bound(patch_.cells, mesh.block.offset(cell), {},
                                    [&](const Index &i) { return mesh.block.offset(i); }) -
           patch_.cells.begin();
  };
  rough_sources_.clear();
  layered_cells_.clear();
  for (const Index &cell : rough_cells(subcell_.source_roughness(), mesh, wall_, time))
    rough_sources_.emplace(place_of(cell), subcell_.weigh({mesh, cell, wall_}, time));
  if (!wall_)
    for (const Index &cell : rough_cells(subcell_.layers(), mesh, {}, time))
      layered_cells_.emplace(place_of(cell), CellShape(mesh, cell));
}

// A constant coefficient is written only once, so it must stay as it is.
void PatchAssembler::replace_rough_data(Offset batch, double time,
                                        std::span<const double> left_out) {
  const int count = patch_.element.point_count();
  const auto replace = [&](const auto &cells, int part, const auto &action) {
    for (auto cell = cells.lower_bound(batch * batch_size);
         cell != cells.end() && cell->first < (batch + 1) * batch_size; ++cell) {
      if (!left_out.empty() && left_out[cell->first] == 1)
        continue;
      const Offset lane = cell->first % batch_size;
      const std::array lanes = {solution_[0] + lane, coefficients_[part] + lane,
                                coefficients_[part + 1] + lane};
      std::array<Array, lanes.size()> columns;
      for (int k = 0; k < 3 * count; ++k)
        columns[k / count].push_back(lanes[k / count][k % count * batch_size]);
      action(cell->second, SubcellValues::Columns{columns[0], columns[1], columns[2]});
      for (int k = count; k < 3 * count; ++k)
        if (std::ranges::count(varying_, lanes[k / count] - lane) > 0)
          lanes[k / count][k % count * batch_size] = columns[k / count][k % count];
    }
  };
  const int diffusivity = 3 * support_.dimension();
  replace(layered_cells_, diffusivity, [&](const CellShape &shape, const auto &columns) {
    subcell_.replace_diffusivity(shape, time, columns);
  });
  replace(rough_sources_, diffusivity + 2, [&](const auto &weights, const auto &columns) {
    subcell_.replace_source(weights, time, columns);
  });
}

} // namespace kinemesh::internal
