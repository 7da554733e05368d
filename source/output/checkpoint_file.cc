#include <kinemesh/base/error.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/output/checkpoint_file.h>
#include <kinemesh/output/files.h>

#include <fmt/format.h>
#include <zlib.h>

#include <deque>

namespace kinemesh::internal {
namespace {

namespace fs = std::filesystem;

/// Rises with any change to what a keep() lists. The readers of all earlier formats must stay.
constexpr std::int32_t checkpoint_format = 1;

struct Header {
  std::array<char, 8> magic = {'K', 'I', 'N', 'E', 'M', 'E', 'S', 'H'};
  std::int32_t format = checkpoint_format;
  Index parts{};
};

/// Ends the file: the CRC-32 of all that comes before.
using Checksum = std::uint32_t;

Checksum extended(Checksum sum, const void *data, std::size_t size) {
  return size == 0 ? sum : crc32_z(sum, static_cast<const Bytef *>(data), size);
}

fs::path piece_of(fs::path path, int rank) {
  return rank == 0 ? path : path.replace_extension(fmt::format("rank{}.bin", rank));
}

template <typename Value>
Value read_plain(std::istream &stream) {
  Value value{};
  stream.read(reinterpret_cast<char *>(&value), sizeof value);
  return value;
}

Partition stored_partition(const fs::path &path, Partition present) {
  std::ifstream stream(path, std::ios::binary);
  present.parts = read_plain<Header>(stream).parts;
  return present;
}

class Saver : public Archive {
public:
  Saver(const fs::path &path, const Partition &partition) : file_(path, Writer::each_rank) {
    Header header{.parts = partition.parts};
    (*this)(header);
  }

  bool is_loading() const override { return false; }

  void on_nodes(const Block &, Array &values) override { (*this)(values); }

  // The body is run twice, first to learn its length.
  void section(Keeper keeper, FunctionRef<void()> body) override {
    const bool is_kept = keeper == Keeper::each_rank || ranks::is_first();
    std::uint64_t length = 0;
    std::uint64_t *const outer = std::exchange(counted_, &length);
    if (is_kept)
      body();
    counted_ = outer;
    (*this)(length);
    if (is_kept)
      body();
  }

  void commit() {
    Checksum checksum = checksum_;
    (*this)(checksum);
    file_.commit();
  }

private:
  void bytes(void *data, std::size_t size) override {
    if (counted_ != nullptr) {
      *counted_ += size;
      return;
    }
    checksum_ = extended(checksum_, data, size);
    file_.write({static_cast<const char *>(data), size});
  }

  NewFile file_;
  Checksum checksum_ = 0;
  std::uint64_t *counted_ = nullptr;
};

/// The nodes that a rank answers for, with the ghosts behind the grid's walls, in the whole grid.
Range owned_with_ghosts(const Block &block) {
  Range range = block.partition().owned(block.rank());
  for (const Wall &wall : walls(block.dimension())) {
    const int d = wall.direction;
    if (wall.side == Side::lower && range.begin[d] == 0)
      range.begin[d] -= block.halo();
    if (wall.side == Side::upper && range.end[d] > block.whole_cells()[d])
      range.end[d] += block.halo();
  }
  return range;
}

/// Reads side by side all the files that hold something of this rank's part.
class Loader : public Archive {
public:
  Loader(const fs::path &path, const Partition &partition)
      : stored_(stored_partition(path, partition)), is_same_(stored_.parts == partition.parts) {
    // The overlap of a coarser grid may reach as far as the part is wide.
    Range near = partition.held(ranks::number());
    for (int d = 0; d < max_dimension; ++d)
      near = near.with(d, near.begin[d] - near.extent(d), near.end[d] + near.extent(d));
    for (int rank = 0; rank < stored_.ranks(); ++rank)
      if (is_same_ ? rank == ranks::number() : stored_.held(rank).within(near).count() > 0) {
        pieces_.push_back({rank, std::ifstream(piece_of(path, rank), std::ios::binary)});
        pieces_.back().stream.seekg(sizeof(Header));
      }
  }

  bool is_loading() const override { return true; }

  void on_nodes(const Block &block, Array &values) override {
    if (is_same_)
      return (*this)(values);
    for (auto &[rank, stream] : pieces_) {
      const auto size = read_plain<std::uint64_t>(stream);
      values.resize(size > 0 ? block.size() : 0);
      const std::streampos start = stream.tellg();
      if (size > 0)
        read_overlap(stream, rank, block, values);
      stream.seekg(start + static_cast<std::streamoff>(size * sizeof(double)));
    }
  }

  void section(Keeper keeper, FunctionRef<void()> body) override {
    const bool is_wanted = keeper == Keeper::each_rank ? is_same_ : ranks::is_first();
    for (Piece &piece : pieces_) {
      const auto length = read_plain<std::int64_t>(piece.stream);
      if (!is_wanted || &piece != &pieces_.front())
        piece.stream.seekg(length, std::ios::cur);
    }
    const bool outer = std::exchange(in_section_, true);
    if (is_wanted)
      body();
    in_section_ = outer;
  }

private:
  struct Piece {
    int rank;
    std::ifstream stream;
  };

  void read_overlap(std::istream &stream, int rank, const Block &block, Array &values) const {
    Partition partition = block.partition();
    partition.parts = stored_.parts;
    const Block old(block.dimension(), partition, rank, block.halo());
    Range wanted = block.partition().held(block.rank());
    for (int d = 0; d < block.dimension(); ++d)
      wanted = wanted.with(d, wanted.begin[d] - block.halo(), wanted.end[d] + block.halo());
    const Range common = owned_with_ghosts(old).within(wanted);
    const Rows from(old, common.seen_from(old.first()));
    const Rows to(block, common.seen_from(block.first()));
    constexpr Offset width = sizeof(double);
    const std::streampos start = stream.tellg();
    for (Offset row = 0; row < from.count && common.count() > 0; ++row)
      stream.seekg(start + from.first(row) * width)
          .read(reinterpret_cast<char *>(&values[to.first(row)]), from.length * width);
  }

  void bytes(void *data, std::size_t size) override {
    const auto length = static_cast<std::streamsize>(size);
    if (!pieces_.front().stream.read(static_cast<char *>(data), length))
      throw OutputError("a checkpoint could not be read to its end");
    for (std::size_t k = 1; k < pieces_.size() && !in_section_; ++k)
      pieces_[k].stream.seekg(length, std::ios::cur);
  }

  Partition stored_;
  bool is_same_;
  std::deque<Piece> pieces_;
  bool in_section_ = false;
};

/// Empty if the file is sound.
std::string damage_of(const fs::path &path) {
  std::error_code error;
  const std::uintmax_t size = fs::file_size(path, error);
  std::ifstream stream(path, std::ios::binary);
  if (error || !stream)
    return path.string() + " is missing or cannot be read";
  constexpr std::uintmax_t chunk = 1 << 20;
  std::vector<char> buffer(chunk);
  Checksum checksum = 0;
  for (std::uintmax_t left = size - std::min(size, sizeof checksum); left > 0;
       left -= std::min(left, chunk)) {
    stream.read(buffer.data(), static_cast<std::streamsize>(std::min(left, chunk)));
    checksum = extended(checksum, buffer.data(), stream.gcount());
  }
  if (size < sizeof(Header) + sizeof checksum || read_plain<Checksum>(stream) != checksum)
    return path.string() + " is truncated or corrupt";
  const auto header = read_plain<Header>(stream.seekg(0));
  if (header.magic != Header().magic || header.format != checkpoint_format)
    throw InputError(fmt::format("--resume: {} has format {}, and this release reads format {}; "
                                 "resume with the release that wrote it",
                                 path.string(), header.format, checkpoint_format));
  return "";
}

std::optional<std::string> damage_on_any_rank(const std::string &own) {
  const std::string damage = ranks::text_of_maximum(own.empty() ? 0 : 1, own);
  return damage.empty() ? std::nullopt : std::optional(damage);
}

} // namespace

void write_checkpoint(const fs::path &path, const Partition &partition, StateKeeper keep) {
  Saver saver(piece_of(path, ranks::number()), partition);
  keep(saver);
  if (!ranks::is_first())
    saver.commit();
  ranks::agree();
  if (ranks::is_first())
    saver.commit();
  ranks::agree();
}

std::optional<std::string> find_damage(const fs::path &path) {
  if (auto damage = damage_on_any_rank(ranks::is_first() ? damage_of(path) : ""))
    return damage;
  const int pieces = stored_partition(path, {}).ranks();
  std::string own;
  for (int rank = ranks::number() + 1; rank < pieces && own.empty(); rank += ranks::count())
    own = damage_of(piece_of(path, rank));
  return damage_on_any_rank(own);
}

void read_checkpoint(const fs::path &path, const Partition &partition, StateKeeper keep) {
  Loader loader(path, partition);
  keep(loader);
}

} // namespace kinemesh::internal
