#pragma once

#include <kinemesh/settings/readers.h>

#include <algorithm>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace kinemesh::internal {

/// Refuses a name that is taken, or that would not do in a list or as part of a folder's name.
void check_new_name(const std::string &name, const std::vector<std::string> &taken,
                    const char *kind);

/// The named implementations of an interface. `Interface::Context` is what their constructors take,
/// and `Interface::kind` is the word for one of them in messages.
template <typename Interface>
class Registry {
public:
  struct Entry {
    std::string name;
    std::string description;
    std::function<std::unique_ptr<Interface>(const typename Interface::Context &)> create;
  };

  static const std::vector<Entry> &entries() { return table(); }

  static void add(Entry entry) {
    check_new_name(entry.name, names(), Interface::kind);
    const auto place = std::find_if(table().begin(), table().end(),
                                    [&](const Entry &other) { return other.name > entry.name; });
    table().insert(place, std::move(entry));
  }

  /// The reader for a key that chooses one by name.
  static Reader<Entry> reader() {
    return [](const Text &text, const Scope &) {
      return entries()[readers::position_among(text, names(), Interface::kind)];
    };
  }

private:
  static std::vector<std::string> names() {
    std::vector<std::string> all;
    for (const Entry &entry : entries())
      all.push_back(entry.name);
    return all;
  }

  static std::vector<Entry> &table() {
    static std::vector<Entry> registered;
    return registered;
  }
};

/// A constant of this type, in the implementation's own file, makes it available by name.
template <typename Interface, typename Implementation = void>
struct Registration {
  Registration(std::string name, std::string description,
               decltype(Registry<Interface>::Entry::create) create) {
    Registry<Interface>::add({std::move(name), std::move(description), std::move(create)});
  }

  Registration(std::string name, std::string description)
      : Registration(std::move(name), std::move(description),
                     [](const typename Interface::Context &context) {
                       return std::make_unique<Implementation>(context);
                     }) {}
};

} // namespace kinemesh::internal
