#include <kinemesh/base/error.h>
#include <kinemesh/checkpoint/file.h>
#include <kinemesh/checkpoint/records.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/output/files.h>

#include <fmt/format.h>
#include <zlib.h>

#include <cstdint>
#include <deque>

namespace kinemesh::internal {
namespace {

namespace fs = std::filesystem;

/// Rises only if old records can no longer be read as they are. Each earlier format keeps a
/// translator.
constexpr std::int32_t checkpoint_format = 2;

struct Header {
  std::array<char, 8> magic = {'K', 'I', 'N', 'E', 'M', 'E', 'S', 'H'};
  std::int32_t format = checkpoint_format;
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

template <typename Value>
std::string_view plain(const Value &value) {
  return {reinterpret_cast<const char *>(&value), sizeof value};
}

class Saver : public Archive {
public:
  Saver(const fs::path &path, Index parts)
      : folder_(fs::absolute(path).parent_path()), file_(path, Writer::each_rank) {
    write(plain(Header()));
    (*this)("parts", parts);
  }

  bool is_loading() const override { return false; }

  void commit() {
    file_.write(plain(checksum_));
    file_.commit();
    sync_to_disk(folder_);
  }

private:
  void record(const std::string &path, Values values) override {
    write(plain(static_cast<std::uint32_t>(path.size())));
    write(path);
    write(plain(static_cast<Record::Type>(values.index())));
    std::visit(
        [&](const auto *list) {
          write(plain(std::uint64_t{list->size()}));
          write(
              {reinterpret_cast<const char *>(list->data()), list->size() * sizeof(list->front())});
        },
        values);
  }

  void write(std::string_view bytes) {
    checksum_ = extended(checksum_, bytes.data(), bytes.size());
    file_.write(bytes);
  }

  fs::path folder_;
  NewFile file_;
  Checksum checksum_ = 0;
};

/// One rank's file, open for reading.
class Piece {
public:
  Piece(const fs::path &first, int rank)
      : rank(rank), path_(piece_of(first, rank)), records_(read_records(path_)),
        stream_(path_, std::ios::binary) {}

  /// A record, or a group of them.
  bool contains(const std::string &name) const {
    const auto below = records_.lower_bound(name + "/");
    return records_.contains(name) ||
           (below != records_.end() && below->first.starts_with(name + "/"));
  }

  const Record &find(const std::string &name, Record::Type type) const {
    const auto found = records_.find(name);
    if (found == records_.end() || found->second.type != type)
      throw InputError(fmt::format("--resume: {} lacks the record '{}', so it is not of this run; "
                                   "start again without --resume",
                                   path_.string(), name));
    return found->second;
  }

  void read(const Record &record, std::streamoff first, std::streamsize size, void *data) {
    if (!record.translated.empty())
      record.translated.copy(static_cast<char *>(data), size, first);
    else if (!stream_.seekg(record.offset + first).read(static_cast<char *>(data), size))
      throw OutputError(path_.string() + " could not be read to its end");
  }

  int rank;

private:
  fs::path path_;
  Records records_;
  std::ifstream stream_;
};

Partition stored_partition(const fs::path &path, Partition present) {
  Piece piece(path, 0);
  std::array<std::int64_t, max_dimension> parts{};
  piece.read(piece.find("parts", Record::Type::integers), 0, sizeof parts, parts.data());
  std::ranges::transform(parts, present.parts.begin(),
                         [](std::int64_t count) { return static_cast<int>(count); });
  return present;
}

/// The nodes that a rank answers for, with the images and ghosts beyond the grid's ends, in the
/// whole grid.
Range owned_with_ghosts(const Block &block) {
  Range range = block.partition().shown(block.rank());
  const Range held = block.partition().held(block.rank());
  for (int d = 0; d < block.dimension(); ++d) {
    if (range.begin[d] == 0)
      range.begin[d] = held.begin[d] - block.halo();
    if (range.end[d] > block.whole_cells()[d])
      range.end[d] = held.end[d] + block.halo();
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
      if (is_same_ ? rank == ranks::number() : stored_.held(rank).within(near).count() > 0)
        pieces_.emplace_back(path, rank);
  }

  bool is_loading() const override { return true; }

private:
  bool contains(const std::string &path) const override { return pieces_.front().contains(path); }
  bool has_same_ranks() const override { return is_same_; }

  void record(const std::string &path, Values values) override {
    const Record &record = pieces_.front().find(path, static_cast<Record::Type>(values.index()));
    std::visit(
        [&](auto *list) {
          list->resize(record.count);
          pieces_.front().read(record, 0, static_cast<std::streamsize>(record.bytes()),
                               list->data());
        },
        values);
  }

  void grid_record(const std::string &path, const Block &block, Array &values) override {
    if (is_same_)
      return record(path, &values);
    for (Piece &piece : pieces_) {
      const Record &record = piece.find(path, Record::Type::doubles);
      values.resize(record.count > 0 ? block.size() : 0);
      if (record.count > 0)
        read_overlap(piece, record, block, values);
    }
  }

  void read_overlap(Piece &piece, const Record &record, const Block &block, Array &values) const {
    Partition partition = block.partition();
    partition.parts = stored_.parts;
    const Block old(block.dimension(), partition, piece.rank, block.halo());
    Range wanted = block.partition().held(block.rank());
    for (int d = 0; d < block.dimension(); ++d)
      wanted = wanted.with(d, wanted.begin[d] - block.halo(), wanted.end[d] + block.halo());
    const Range common = owned_with_ghosts(old).within(wanted);
    const Rows from(old, common.seen_from(old.first()));
    const Rows to(block, common.seen_from(block.first()));
    constexpr Offset width = sizeof(double);
    for (Offset row = 0; row < from.count && common.count() > 0; ++row)
      piece.read(record, from.first(row) * width, from.length * width, &values[to.first(row)]);
  }

  Partition stored_;
  bool is_same_;
  std::deque<Piece> pieces_;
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
  if (header.magic != Header().magic || header.format < 1 || header.format > checkpoint_format)
    throw InputError(
        fmt::format("--resume: {} has format {}, and this release reads formats up to {}; "
                    "resume with the release that wrote it",
                    path.string(), header.format, checkpoint_format));
  return "";
}

std::optional<std::string> damage_on_any_rank(const std::string &own) {
  const std::string damage = ranks::text_of_maximum(own.empty() ? 0 : 1, own);
  return damage.empty() ? std::nullopt : std::optional(damage);
}

} // namespace

Records read_records(const fs::path &file) {
  std::ifstream stream(file, std::ios::binary);
  if (read_plain<Header>(stream).format == 1)
    return translate_format_1(file);
  const auto end = static_cast<std::streamoff>(fs::file_size(file) - sizeof(Checksum));
  Records records;
  const auto require = [&](bool holds) {
    if (!holds)
      throw InputError(
          fmt::format("--resume: the records of {} make no sense; start again without --resume",
                      file.string()));
  };
  while (stream && stream.tellg() < end) {
    const auto length = read_plain<std::uint32_t>(stream);
    require(length < end);
    std::string name(length, ' ');
    stream.read(name.data(), std::ssize(name));
    const Record record{read_plain<Record::Type>(stream), read_plain<std::uint64_t>(stream),
                        stream.tellg()};
    require(stream &&
            static_cast<std::size_t>(record.type) < std::variant_size_v<Archive::Values> &&
            record.count < static_cast<std::uint64_t>(end));
    stream.seekg(static_cast<std::streamoff>(record.bytes()), std::ios::cur);
    require(stream.tellg() <= end && records.emplace(name, record).second);
  }
  return records;
}

// Where every rank holds all nodes, one long row stands for the ranks.
Partition partition_of(const Block &block) {
  constexpr int long_row = 1 << 20;
  if (block.is_part() || (block.topology() == nullptr && ranks::count() == 1))
    return block.partition();
  return {{long_row}, {ranks::count(), 1, 1}};
}

void write_checkpoint(const fs::path &path, const Partition &partition, StateKeeper keep) {
  Saver saver(piece_of(path, ranks::number()), partition.parts);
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
