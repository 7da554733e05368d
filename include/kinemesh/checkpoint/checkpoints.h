#pragma once

#include <kinemesh/checkpoint/file.h>
#include <kinemesh/output/console.h>
#include <kinemesh/settings/settings.h>

#include <chrono>

namespace kinemesh::internal {

/// The checkpoints in a run's folder: when they are due, which are kept, and which may be resumed.
class Checkpoints {
public:
  Checkpoints(std::filesystem::path folder, const Settings &settings);

  static void remove_all(const std::filesystem::path &folder);

  /// Makes sure that a run with these settings saves its last state.
  static void switch_on(Settings &settings);

  /// Looks for the newest sound checkpoint, and reports damaged ones. Throws an InputError if the
  /// run that saved it had other settings.
  bool find(Console &console);

  bool has_found() const { return number_ > 0; }

  /// Gives the keys that the user has never set the values which they had in the one that was
  /// found. Returns whether any has changed.
  bool restore_defaults(Settings &settings) const;

  /// Loads the one that was found.
  void load(StateKeeper keep) const;

  /// Only the new one and the last sound one remain.
  void save(double time, StateKeeper keep);

  enum class Need { none, due, interruption };

  /// The same on all ranks.
  Need need_after(long steps) const;

  bool are_switched_off() const { return interval_ == 0; }

private:
  using Clock = std::chrono::steady_clock;

  std::filesystem::path path(int number) const;
  void compare(Archive &archive, const std::filesystem::path &file);

  std::filesystem::path folder_;
  const Settings &settings_;
  Partition partition_;
  std::optional<int> interval_; ///< none if the clock decides
  int number_ = 0;              ///< of the last sound one
  Clock::time_point due_;
  std::map<std::string, std::string> former_defaults_;
};

} // namespace kinemesh::internal
