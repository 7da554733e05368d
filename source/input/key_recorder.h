#pragma once

#include <kinemesh/base/names.h>
#include <kinemesh/settings/settings.h>

#include <fmt/format.h>

#include <map>

namespace kinemesh::internal {

/// Takes the keys of one file, and refuses one that the file sets twice.
class KeyRecorder {
public:
  explicit KeyRecorder(Settings &settings) : settings_(settings) {}

  /// `name` is where the key stands in the file, and `origin` where its value does.
  void set(const std::string &typed_path, const Text &name, std::string value, Origin origin) {
    origin.key = Settings::declared_path(typed_path, name);
    const std::string path = origin.key;
    if (const auto [first, is_new] = places_.emplace(normal_spelling(path), name.place()); !is_new)
      name.refuse(fmt::format("{} is set twice, here and at {}; remove one", path, first->second));
    settings_.set(path, Text(std::move(value), std::move(origin)));
  }

  bool empty() const { return places_.empty(); }

private:
  Settings &settings_;
  std::map<std::string, std::string> places_;
};

void read_json_case(const std::string &text, const std::string &file, KeyRecorder &recorder);

} // namespace kinemesh::internal
