#pragma once

#include <kinemesh/base/function_ref.h>
#include <kinemesh/base/quantities.h>
#include <kinemesh/grid/block.h>

#include <variant>

namespace kinemesh::internal {

/// Saves or restores a state as named records. A class lists its members once, in a method
/// keep(Archive &), which serves both ways. The names are part of the format of checkpoints: a new
/// member must be an optional, or be kept only if the archive has() it.
class Archive {
public:
  /// Who has a section.
  enum class Keeper {
    each_rank, ///< a cache, which is passed over if it is missing or the ranks have changed
    first_rank
  };
  /// What a record holds. Checkpoints store the number of the alternative.
  using Values = std::variant<Array *, std::vector<float> *, std::vector<long> *, std::string *>;

  virtual ~Archive() = default;
  virtual bool is_loading() const = 0;

  /// Pairs of a name and a value that is the same on all ranks, or any within a section: numbers,
  /// texts, lists and optionals, and types with a method or a function `keep`.
  template <typename Value, typename... More>
  void operator()(const std::string &name, Value &value, More &&...more) {
    take(name, value);
    if constexpr (sizeof...(more) > 0)
      (*this)(more...);
  }

  /// Values on the grid. They find their way to other ranks than those that saved them.
  void on_nodes(const std::string &name, const Block &block, Array &values) {
    if (block.topology() != nullptr) // every rank has all nodes of such a mesh
      return take(name, values);
    grid_record(prefix_ + name, block, values);
  }
  void on_nodes(const std::string &name, const Block &block, VectorArray &vectors) {
    for (int d = 0; d < block.dimension(); ++d)
      on_nodes(name + "/" + axis_names[d], block, vectors[d]);
  }

  /// The names in the body begin with "name/".
  void group(const std::string &name, FunctionRef<void()> body);
  void section(const std::string &name, Keeper keeper, FunctionRef<void()> body);

  /// Whether a record or a group is being loaded; or while saving, `is_there`.
  bool has(const std::string &name, bool is_there = true) const {
    return is_loading() ? contains(prefix_ + name) : is_there;
  }

protected:
  virtual void record(const std::string &path, Values values) = 0;
  virtual void grid_record(const std::string &path, const Block &, Array &values) {
    record(path, &values);
  }
  virtual bool contains(const std::string & /*path*/) const { return false; }
  virtual bool has_same_ranks() const { return true; }

private:
  template <typename Value>
  void take(const std::string &name, Value &value) {
    if constexpr (std::is_convertible_v<Value *, Values>) {
      record(prefix_ + name, &value);
    } else if constexpr (std::is_scalar_v<Value>) {
      take_numbers(name, std::span(&value, 1));
    } else if constexpr (requires { value.keep(*this); }) {
      group(name, [&] { value.keep(*this); });
    } else if constexpr (requires { keep(*this, value); }) {
      group(name, [&] { keep(*this, value); });
    } else if constexpr (requires { value.has_value(); }) {
      if (is_loading())
        value = has(name) ? Value(std::in_place) : std::nullopt;
      if (value)
        take(name, *value);
    } else if constexpr (requires { value.resize(0); }) {
      std::size_t size = value.size();
      take(name + "/size", size);
      value.resize(size);
      for (std::size_t k = 0; k < size; ++k)
        take(name + "/" + std::to_string(k), value[k]);
    } else {
      take_numbers(name, std::span(value.data(), value.size()));
    }
  }

  template <typename Number>
  void take_numbers(const std::string &name, std::span<Number> numbers) {
    using Stored = std::conditional_t<std::is_floating_point_v<Number>, double, long>;
    std::vector<Stored> stored(numbers.size());
    std::ranges::transform(numbers, stored.begin(),
                           [](Number n) { return static_cast<Stored>(n); });
    record(prefix_ + name, &stored);
    stored.resize(numbers.size());
    std::ranges::transform(stored, numbers.begin(),
                           [](Stored n) { return static_cast<Number>(n); });
  }

  /// Points in the plane, as one record.
  void take(const std::string &name, std::vector<std::array<double, 2>> &points);
  /// The numbers among them, by their paths.
  void take(const std::string &name, Quantities &quantities);

  std::string prefix_;
};

} // namespace kinemesh::internal
