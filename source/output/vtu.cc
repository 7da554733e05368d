#include <kinemesh/base/error.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/grid/topology.h>
#include <kinemesh/output/files.h>
#include <kinemesh/output/vtu.h>

#include <fmt/format.h>
#include <zlib.h>

#include <bit>
#include <cstdint>

namespace kinemesh::internal {
namespace {

constexpr const char *byte_order =
    std::endian::native == std::endian::little ? "LittleEndian" : "BigEndian";

constexpr std::string_view end_of_index = "</Collection>\n</VTKFile>\n";

constexpr const char *velocity_attributes =
    R"(type="Float64" Name="velocity" NumberOfComponents="3")";

/// One zlib block, after a header with the number of blocks and their sizes before and after.
template <typename Number>
std::string data_array(const std::string &attributes, const std::vector<Number> &numbers) {
  const std::string_view bytes = bytes_of(numbers);
  uLongf size = compressBound(bytes.size());
  std::string packed(size, '\0');
  if (compress2(reinterpret_cast<Bytef *>(packed.data()), &size,
                reinterpret_cast<const Bytef *>(bytes.data()), bytes.size(), Z_BEST_SPEED) != Z_OK)
    throw OutputError("zlib could not compress a VTU array");
  packed.resize(size);
  const std::vector<std::uint64_t> header = {1, bytes.size(), bytes.size(), size};
  return fmt::format("<DataArray {} format=\"binary\">\n{}{}\n</DataArray>\n", attributes,
                     to_base64(bytes_of(header)), to_base64(packed));
}

/// Of a grid without a halo, or of an unstructured mesh whose cells are each such a grid.
std::string cell_arrays(const Block &block, const Topology *topology) {
  constexpr std::array<std::uint8_t, max_dimension> line_quad_hexahedron = {3, 9, 12};
  std::vector<std::int64_t> corners;
  std::vector<std::int64_t> ends;
  for (int whole = 0; whole < (topology != nullptr ? topology->cell_count() : 1); ++whole)
    for_each_index(block.cell_range(), [&](const Index &cell) {
      for (int k = 0; k < 1 << block.dimension(); ++k) {
        const Offset node = block.offset(cell) + corner_offset(block.strides(), corner_around(k));
        corners.push_back(topology != nullptr ? topology->nodes_of(whole)[node] : node);
      }
      ends.push_back(std::ssize(corners));
    });
  return data_array(R"(type="Int64" Name="connectivity")", corners) +
         data_array(R"(type="Int64" Name="offsets")", ends) +
         data_array(R"(type="UInt8" Name="types")",
                    std::vector(ends.size(), line_quad_hexahedron[block.dimension() - 1]));
}

/// The cells that this rank owns.
void write_vtu(const std::filesystem::path &path, const Mesh &mesh, const MeshData &data,
               double time) {
  const Block &block = mesh.block;
  const Range cells = block.owned(block.cell_range());
  const Topology *const topology = block.topology();
  Range nodes = cells;
  Index counts{};
  for (int d = 0; d < block.dimension(); ++d) {
    counts[d] = topology != nullptr ? topology->degree : cells.extent(d);
    ++nodes.end[d];
  }
  nodes = topology != nullptr ? block.node_range() : nodes;
  const Block grid(block.dimension(), counts, 0);
  std::string text = fmt::format(
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" "
      "byte_order=\"{}\" "
      "header_type=\"UInt64\" "
      "compressor=\"vtkZLibDataCompressor\">\n<UnstructuredGrid>\n<FieldData>\n{}"
      "</FieldData>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n",
      byte_order, data_array(R"(type="Float64" Name="TimeValue" NumberOfTuples="1")", Array{time}),
      nodes.count(), grid.cell_range().count() * (topology != nullptr ? cells.count() : 1));

  Array packed;
  for_each_index(nodes, [&](const Index &i) {
    const Point node = mesh.node(block.offset(i));
    packed.insert(packed.end(), node.begin(), node.end());
  });
  text += fmt::format("<Points>\n{}</Points>\n",
                      data_array(R"(type="Float64" NumberOfComponents="3")", packed));
  const auto section = [&](const std::string &tag, const Range &range,
                           const std::vector<NamedArray> &arrays) {
    text += fmt::format("<{}>\n", tag);
    for (const NamedArray &array : arrays) {
      packed.clear();
      for_each_index(range,
                     [&](const Index &i) { packed.push_back(array.values[block.offset(i)]); });
      text += data_array(fmt::format(R"(type="Float64" Name="{}")", array.name), packed);
    }
    if (&arrays == &data.nodes && !data.velocity.empty()) {
      packed.clear();
      for_each_index(range, [&](const Index &i) {
        for (std::size_t d = 0; d < max_dimension; ++d)
          packed.push_back(
              d < data.velocity.size() ? arrays[data.velocity[d]].values[block.offset(i)] : 0);
      });
      text += data_array(velocity_attributes, packed);
    }
    text += fmt::format("</{}>\n", tag);
  };
  text += fmt::format("<Cells>\n{}</Cells>\n", cell_arrays(grid, topology));
  section("PointData", nodes, data.nodes);
  section("CellData", cells, data.cells);
  write_file(path, text + "</Piece>\n</UnstructuredGrid>\n</VTKFile>\n", Writer::each_rank);
}

std::string piece_name(const std::string &stem, int rank) {
  return fmt::format("{}.rank{}.vtu", stem, rank);
}

std::string pvtu_text(const std::string &stem, const MeshData &data) {
  const auto section = [&](const std::string &tag, const std::vector<NamedArray> &arrays) {
    std::string lines;
    for (const NamedArray &array : arrays)
      lines += fmt::format("<PDataArray type=\"Float64\" Name=\"{}\"/>\n", array.name);
    if (&arrays == &data.nodes && !data.velocity.empty())
      lines += fmt::format("<PDataArray {}/>\n", velocity_attributes);
    return fmt::format("<{0}>\n{1}</{0}>\n", tag, lines);
  };
  std::string text =
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"PUnstructuredGrid\" version=\"1.0\">\n"
      "<PUnstructuredGrid GhostLevel=\"0\">\n<PPoints>\n<PDataArray type=\"Float64\" "
      "NumberOfComponents=\"3\"/>\n</PPoints>\n" +
      section("PPointData", data.nodes) + section("PCellData", data.cells);
  for (int rank = 0; rank < ranks::count(); ++rank)
    text += fmt::format("<Piece Source=\"{}\"/>\n", piece_name(stem, rank));
  return text + "</PUnstructuredGrid>\n</VTKFile>\n";
}

} // namespace

void TimeSeries::add(const Mesh &mesh, const MeshData &data, double time) {
  const std::string stem = fmt::format("solution-{:04}", count_++);
  const bool in_pieces = mesh.block.partition().ranks() > 1;
  const std::string name = stem + (in_pieces ? ".pvtu" : ".vtu");
  write_vtu(folder_ / (in_pieces ? piece_name(stem, ranks::number()) : name), mesh, data, time);
  ranks::agree();
  if (in_pieces)
    write_file(folder_ / name, pvtu_text(stem, data));
  const std::string entry =
      fmt::format("<DataSet timestep=\"{}\" part=\"0\" file=\"{}\"/>\n", time, name);
  entries_ += entry;
  if (count_ == 1)
    write_index();
  else // to write it all anew would cost with the square of the outputs
    replace_end(folder_ / "solution.pvd", end_of_index.size(), entry + std::string(end_of_index));
}

void TimeSeries::write_index() {
  write_file(folder_ / "solution.pvd",
             fmt::format("<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n"
                         "<Collection>\n{}{}",
                         entries_, end_of_index));
}

void TimeSeries::roll_back() {
  if (count_ > 0)
    write_index();
  else
    remove_files(folder_, R"(solution\.pvd)");
  remove_numbered_files(folder_, R"(solution-(\d{4,9})(\.rank\d+)?\.p?vtu(\.partial)?)",
                        [&](int number) { return number >= count_; });
}

} // namespace kinemesh::internal
