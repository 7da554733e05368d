#pragma once

#include <kinemesh/base/function_ref.h>
#include <kinemesh/grid/field.h>

#include <cstdint>
#include <type_traits>

namespace kinemesh::internal {

/// Saves or restores a state. A class lists its members once, in a method keep(Archive &), which
/// serves both ways. Any change to those lists changes the format of checkpoints.
class Archive {
public:
  /// Who has a section.
  enum class Keeper {
    each_rank, ///< a cache of its own, which is passed over if the number of ranks has changed
    first_rank
  };

  virtual ~Archive() = default;

  virtual bool is_loading() const = 0;

  /// Values that are the same on all ranks, or any within a section: plain data, containers and
  /// optionals, and types with a method or a function `keep`.
  template <typename... Values>
  void operator()(Values &...values) {
    (take(values), ...);
  }

  /// Values on the grid. They find their way to other ranks than those that saved them.
  virtual void on_nodes(const Block &block, Array &values) = 0;

  void on_nodes(const Block &block, VectorArray &vectors) {
    for (int d = 0; d < block.dimension(); ++d)
      on_nodes(block, vectors[d]);
  }
  void on_nodes(Field &field) { on_nodes(field.lattice, field.values); }
  void on_nodes(Mesh &mesh) { on_nodes(mesh.block, mesh.x); }

  virtual void section(Keeper keeper, FunctionRef<void()> body) = 0;

protected:
  virtual void bytes(void *data, std::size_t size) = 0;

private:
  template <typename Value>
  void take(Value &value) {
    if constexpr (requires { value.keep(*this); }) {
      value.keep(*this);
    } else if constexpr (requires { value.has_value(); }) {
      bool present = value.has_value();
      take(present);
      if (is_loading())
        value = present ? Value(std::in_place) : std::nullopt;
      if (present)
        take(*value);
    } else if constexpr (requires { value.resize(0); }) {
      take_list(value);
    } else if constexpr (requires { keep(*this, value); }) {
      keep(*this, value);
    } else {
      static_assert(std::is_trivially_copyable_v<Value>);
      bytes(&value, sizeof value);
    }
  }

  template <typename List>
  void take_list(List &list) {
    std::uint64_t size = list.size();
    take(size);
    list.resize(size);
    if constexpr (std::is_arithmetic_v<typename List::value_type>)
      bytes(list.data(), size * sizeof(typename List::value_type));
    else
      for (auto &item : list)
        take(item);
  }
};

} // namespace kinemesh::internal
