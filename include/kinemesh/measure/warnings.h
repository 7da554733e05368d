#pragma once

#include <kinemesh/grid/archive.h>

namespace kinemesh::internal {

/// Why a result may be wrong. Checkpoints hold these numbers.
enum class Doubt {
  out_of_bounds,
  open_balance,
  unresolved_data,
  unresolved_solution,
  unsettled_order,
  moving_mesh_worse,
  schemes_disagree,
  unstable_steady_state,
  weak_steady_state,
  beyond_table,
  undefined_quantity
};

struct Warning {
  /// As summary.json names it.
  std::string kind() const;
  void keep(Archive &archive) { archive("doubt", doubt, "message", message); }

  Doubt doubt;
  std::string message; ///< with the place and the cure
};

/// The first of each kind.
struct Warnings {
  bool has(Doubt doubt) const { return std::ranges::count(all, doubt, &Warning::doubt) > 0; }
  void add(Doubt doubt, std::string message) {
    if (!has(doubt))
      all.push_back({doubt, std::move(message)});
  }
  void keep(Archive &archive) { archive("all", all); }

  std::vector<Warning> all;
};

} // namespace kinemesh::internal
