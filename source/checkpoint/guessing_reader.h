// A part of the translator of format 1, and frozen with it.
#pragma once

#include <kinemesh/checkpoint/records.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace kinemesh::internal {
struct WrongGuess : std::exception {};

/// Turns the values of a file into records, and keeps track of the guesses.
class GuessingReader {
public:
  explicit GuessingReader(const std::filesystem::path &file)
      : stream_(file, std::ios::binary),
        end_(static_cast<std::streamoff>(std::filesystem::file_size(file)) - checksum_bytes) {}

  /// The records of the first reading that fits. Guesses advance like the digits of a counter.
  std::optional<Records> search(const std::function<void()> &read) {
    do {
      records_.clear();
      prefix_.clear();
      guesses_used_ = 0;
      place_ = header_bytes;
      try {
        read();
        return records_;
      } catch (const WrongGuess &) {
        while (!guesses_.empty() && ++guesses_.back().choice == guesses_.back().count)
          guesses_.pop_back();
      }
    } while (!guesses_.empty());
    return std::nullopt;
  }

protected:
  using Names = std::initializer_list<const char *>;

  int guess(int count) {
    if (guesses_used_ == guesses_.size())
      guesses_.push_back({0, count});
    return guesses_[guesses_used_++].choice;
  }

  static void expect(bool holds) {
    if (!holds)
      throw WrongGuess();
  }

  bool is_at_end() const { return place_ == end_; }

  /// Returns where they began.
  std::streamoff skip(std::uint64_t count, std::uint64_t width = 1) {
    expect(count <= static_cast<std::uint64_t>(end_ - place_) / width);
    return std::exchange(place_, place_ + static_cast<std::streamoff>(count * width));
  }

  template <typename Value>
  Value next() {
    Value value{};
    stream_.seekg(skip(sizeof value)).read(reinterpret_cast<char *>(&value), sizeof value);
    return value;
  }

  std::uint64_t next_length() {
    const auto length = next<std::uint64_t>();
    expect(length <= static_cast<std::uint64_t>(end_ - place_));
    return length;
  }

  bool next_flag() {
    const auto flag = next<std::uint8_t>();
    expect(flag <= 1);
    return flag == 1;
  }

  std::string next_text() {
    std::string text(next_length(), ' ');
    stream_.seekg(skip(text.size())).read(text.data(), std::ssize(text));
    return text;
  }

  template <typename List>
  void make(const std::string &name, Record::Type type, const List &list) {
    records_[prefix_ + name] = {
        type, list.size(), 0,
        std::string(reinterpret_cast<const char *>(list.data()), list.size() * sizeof(list[0]))};
  }

  void make_integer(const std::string &name, std::int64_t value) {
    make(name, Record::Type::integers, std::array{value});
  }

  /// So many items that stand in the file as a record would hold them.
  void run_of(const std::string &name, Record::Type type, std::uint64_t count) {
    Record record{type, count};
    record.offset = skip(record.bytes());
    records_[prefix_ + name] = record;
  }

  void reals(Names names, int each = 1) {
    for (const char *name : names)
      run_of(name, Record::Type::doubles, each);
  }

  void optional_real(const char *name) {
    if (next_flag())
      reals({name});
  }

  void longs(Names names) {
    for (const char *name : names)
      run_of(name, Record::Type::integers, 1);
  }

  void ints(Names names, int each = 1) {
    std::vector<std::int64_t> values(each);
    for (const char *name : names) {
      std::ranges::generate(values, [&] { return next<std::int32_t>(); });
      make(name, Record::Type::integers, values);
    }
  }

  void flags(Names names) {
    for (const char *name : names)
      make_integer(name, next_flag() ? 1 : 0);
  }

  void lists(Names names, Record::Type type = Record::Type::doubles) {
    for (const char *name : names)
      run_of(name, type, next_length());
  }

  void texts(Names names) { lists(names, Record::Type::text); }

  void polyline(const std::string &name) { run_of(name, Record::Type::doubles, 2 * next_length()); }

  void group(const std::string &name, const std::function<void()> &body) {
    const std::string outer = std::exchange(prefix_, prefix_ + name + "/");
    body();
    prefix_ = outer;
  }

  /// The body gets the name of each item.
  void items(const std::string &name, const std::function<void(const std::string &)> &body) {
    const std::uint64_t count = next_length();
    make_integer(name + "/size", static_cast<std::int64_t>(count));
    for (std::uint64_t k = 0; k < count; ++k)
      body(name + "/" + std::to_string(k));
  }

  void groups(const std::string &name, const std::function<void()> &body) {
    items(name, [&](const std::string &item) { group(item, body); });
  }

  /// It is empty on all ranks but the first.
  void section(const std::string &name, const std::function<void()> &body) {
    const auto length = static_cast<std::streamoff>(next_length());
    const std::streamoff end = place_ + length;
    if (length > 0)
      group(name, body);
    expect(place_ == end);
  }

private:
  static constexpr std::streamoff header_bytes = 12;
  static constexpr std::streamoff checksum_bytes = 4;

  struct Guess {
    int choice;
    int count;
  };

  std::ifstream stream_;
  std::streamoff end_;
  std::streamoff place_ = 0;
  std::string prefix_;
  Records records_;
  std::vector<Guess> guesses_;
  std::size_t guesses_used_ = 0;
};
} // namespace kinemesh::internal
