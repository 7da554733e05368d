#include <kinemesh/base/error.h>
#include <kinemesh/base/text_file.h>
#include <kinemesh/input/gmsh.h>

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <fstream>
#include <unordered_map>

namespace kinemesh::internal {

namespace {

constexpr std::size_t largest_file = std::size_t{1} << 30U;
constexpr const char *as_text = "save it with gmsh -format msh41 or msh22, and without -bin";

/// Gmsh's numbers for the types that are read, by their dimension: point, line, quadrangle and
/// hexahedron.
constexpr std::array<long, 4> element_types = {15, 1, 3, 5};

const char *objection_to(long type) {
  if (type == 2)
    return "this is a triangle, but the cells must be quadrilaterals or hexahedra; add 'Recombine "
           "Surface {:};' and 'Mesh.RecombinationAlgorithm = 3;' to the .geo file, and mesh again";
  if (type == 4 || type == 6 || type == 7)
    return "this is a tetrahedron, prism or pyramid, but the cells must be hexahedra; extrude a "
           "recombined surface with 'Layers{N}; Recombine;', or set 'Mesh.SubdivisionAlgorithm = "
           "2;' in the .geo file, and mesh again";
  return "this element is not of first order; mesh again with 'Mesh.ElementOrder = 1;'. Curved "
         "walls are followed all the same";
}

/// The words of a file, one after the other.
class Words {
public:
  Words(std::string_view text, const std::string &file) : rest_(text), file_(file) {}

  int line() const { return line_; }

  [[noreturn]] void refuse(const std::string &message) const {
    throw InputError(fmt::format("{}:{}: {}", file_, line_, message));
  }

  bool has_more() {
    const std::size_t start = std::min(rest_.find_first_not_of(" \t\n"), rest_.size());
    if (start < rest_.size())
      line_ += static_cast<int>(std::ranges::count(rest_.substr(0, start), '\n'));
    rest_.remove_prefix(start);
    return !rest_.empty();
  }

  std::string_view word() { return up_to(" \t\n"); }
  std::string_view rest_of_line() { return up_to("\n"); }

  template <typename Number>
  Number number() {
    const std::string_view text = word();
    Number value{};
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (rest_.empty())
      refuse_end();
    if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value))
      refuse_word("a number", text);
    return value;
  }

  /// Each item takes at least a letter, which bounds what a damaged file can ask for.
  long count() {
    const long value = number<long>();
    if (value < 0)
      refuse_word("a count", std::to_string(value));
    if (value > std::ssize(rest_))
      refuse_end();
    return value;
  }

  void skip(long words) {
    for (long k = 0; k < words; ++k)
      word();
  }

  void expect(const std::string &wanted) {
    if (const std::string_view found = word(); found != wanted)
      rest_.empty() ? refuse_end() : refuse_word(wanted, found);
  }

private:
  [[noreturn]] void refuse_end() const {
    refuse("the file ends too early, so it is truncated; write it again with Gmsh");
  }

  [[noreturn]] void refuse_word(const std::string &wanted, std::string_view found) const {
    refuse(fmt::format("expected {}, but found '{:.30}'; the file is damaged or truncated, so "
                       "write it again with Gmsh",
                       wanted, found));
  }

  std::string_view up_to(const char *ends) {
    if (!has_more())
      refuse_end();
    const std::string_view text = rest_.substr(0, rest_.find_first_of(ends));
    rest_.remove_prefix(text.size());
    return text;
  }

  std::string_view rest_;
  const std::string &file_;
  int line_ = 1;
};

class GmshReader {
public:
  GmshReader(const std::string &text, const std::string &file) : words_(text, file), mesh_{file} {}

  GmshMesh read() {
    read_format();
    while (words_.has_more())
      read_section(std::string(words_.word()));
    if (!has_elements_)
      words_.refuse("the file ends before its elements, so it is truncated or holds no mesh; write "
                    "it again with gmsh -2, or -3 for a volume");

    mesh_.dimension = elements_[3].empty() ? 2 : 3;
    mesh_.cells = std::move(elements_[mesh_.dimension]);
    mesh_.faces = std::move(elements_[mesh_.dimension - 1]);
    mesh_.face_names = names_[mesh_.dimension - 1];
    if (mesh_.cells.empty())
      throw InputError(mesh_.file +
                       ": this file has no quadrilaterals or hexahedra; if it has physical groups, "
                       "the domain needs one too, such as 'Physical Surface(\"domain\") = {1};'");
    return std::move(mesh_);
  }

private:
  void read_format() {
    if (!words_.has_more() || words_.word() != "$MeshFormat")
      words_.refuse(
          "this is no Gmsh mesh; a .geo file becomes one with gmsh -2, or -3 for a volume");
    const std::string_view version = words_.word();
    has_blocks_ = version == "4.1";
    if (!has_blocks_ && !version.starts_with("2"))
      words_.refuse(fmt::format("format {:.10} is not read; {}", version, as_text));
    words_.skip(2);
    words_.expect("$EndMeshFormat");
  }

  void read_section(const std::string &heading) {
    if (!heading.starts_with('$'))
      words_.refuse(fmt::format("expected a section, but found '{:.30}'; the file is damaged, so "
                                "write it again with Gmsh",
                                heading));
    const std::string ending = "$End" + heading.substr(1);
    if (heading == "$PhysicalNames")
      read_names();
    else if (heading == "$Entities")
      read_entities();
    else if (heading == "$PartitionedEntities")
      words_.refuse("this mesh is partitioned; save it in one piece, without -part");
    else if (heading == "$Nodes")
      has_blocks_ ? read_node_blocks() : read_nodes();
    else if (heading == "$Elements")
      has_blocks_ ? read_element_blocks() : read_elements();
    else {
      while (words_.word() != ending)
        ;
      return;
    }
    has_elements_ = has_elements_ || heading == "$Elements";
    words_.expect(ending);
  }

  int read_dimension() {
    const int dimension = words_.number<int>();
    if (dimension < 0 || dimension > max_dimension)
      words_.refuse("this is no dimension; the file is damaged, so write it again with Gmsh");
    return dimension;
  }

  void read_names() {
    for (long left = words_.count(); left > 0; --left) {
      const int dimension = read_dimension();
      std::string &name = names_[dimension][words_.number<int>()];
      name = words_.rest_of_line();
      name.erase(name.find_last_not_of("\" \t") + 1).erase(0, name.find_first_not_of('"'));
    }
  }

  void read_entities() {
    const std::array counts = {words_.count(), words_.count(), words_.count(), words_.count()};
    for (int dimension = 0; dimension <= max_dimension; ++dimension)
      for (long k = 0; k < counts[dimension]; ++k) {
        std::vector<int> &groups = groups_[{dimension, words_.number<int>()}];
        words_.skip(dimension == 0 ? 3 : 6); // its place or its bounds
        for (long left = words_.count(); left > 0; --left)
          groups.push_back(std::abs(words_.number<int>()));
        words_.skip(dimension == 0 ? 0 : words_.count());
      }
  }

  void read_node(long tag) {
    if (!places_.emplace(tag, mesh_.nodes.size()).second)
      words_.refuse(fmt::format("node {} is listed twice; write the file again with Gmsh", tag));
    for (double &coordinate : mesh_.nodes.emplace_back())
      coordinate = words_.number<double>();
  }

  void read_nodes() {
    for (long left = words_.count(); left > 0; --left)
      read_node(words_.number<long>());
  }

  void read_node_blocks() {
    const long blocks = words_.count();
    words_.skip(3);
    for (long block = 0; block < blocks; ++block) {
      const int dimension = read_dimension();
      words_.skip(1);
      const bool has_parameters = words_.number<int>() != 0;
      std::vector<long> tags(words_.count());
      for (long &tag : tags)
        tag = words_.number<long>();
      for (const long tag : tags) {
        read_node(tag);
        words_.skip(has_parameters ? dimension : 0);
      }
    }
  }

  void read_element(long type, int entity, const std::vector<int> &groups) {
    const auto dimension = std::ranges::find(element_types, type) - element_types.begin();
    if (dimension == std::ssize(element_types))
      words_.refuse(objection_to(type));
    GmshMesh::Element element{std::vector<int>(1 << dimension), entity, groups, words_.line()};
    for (int &node : element.nodes) {
      const long tag = words_.number<long>();
      if (!places_.contains(tag))
        words_.refuse(fmt::format("there is no node {}; write the file again with Gmsh", tag));
      node = places_[tag];
    }
    elements_[dimension].push_back(std::move(element));
  }

  void read_elements() {
    for (long left = words_.count(); left > 0; --left) {
      words_.skip(1);
      const long type = words_.number<long>();
      std::vector<int> tags(words_.count()); // the physical group, the entity, and others
      for (int &tag : tags)
        tag = words_.number<int>();
      tags.resize(2);
      read_element(type, tags[1], tags[0] == 0 ? std::vector<int>() : std::vector{tags[0]});
    }
  }

  void read_element_blocks() {
    const long blocks = words_.count();
    words_.skip(3);
    for (long block = 0; block < blocks; ++block) {
      const int dimension = read_dimension();
      const int entity = words_.number<int>();
      const long type = words_.number<long>();
      for (long left = words_.count(); left > 0; --left) {
        words_.skip(1);
        read_element(type, entity, groups_[{dimension, entity}]);
      }
    }
  }

  Words words_;
  GmshMesh mesh_;
  bool has_blocks_ = false; ///< as format 4.1 has
  bool has_elements_ = false;
  std::unordered_map<long, int> places_;                   ///< of the nodes, by their tags
  std::map<std::pair<int, int>, std::vector<int>> groups_; ///< by dimension and entity
  std::array<std::map<int, std::string>, max_dimension + 1> names_;
  std::array<std::vector<GmshMesh::Element>, max_dimension + 1> elements_;
};

} // namespace

GmshMesh parse_gmsh(const std::string &text, const std::string &file) {
  return GmshReader(text, file).read();
}

GmshMesh read_gmsh(const std::filesystem::path &path) {
  std::string heading;
  std::string version;
  int is_binary = 0;
  if (std::ifstream(path) >> heading >> version >> is_binary && heading == "$MeshFormat" &&
      is_binary != 0)
    throw InputError(fmt::format("{}: this mesh is binary; {}", path.string(), as_text));
  return parse_gmsh(read_text_file(path, "mesh file", largest_file), path.string());
}

} // namespace kinemesh::internal
