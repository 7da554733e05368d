#pragma once

#include <kinemesh/base/names.h>
#include <kinemesh/settings/readers.h>

#include <algorithm>

namespace kinemesh::internal {

enum class Author { library, user };

/// Refuses a name that is taken, or that would not do in a list or as part of a folder's name.
void check_new_name(const std::string &name, bool is_taken, const char *kind);

/// `Interface::Support`, if there is such a type.
template <typename Interface>
struct SupportOf {
  struct Type {};
};
template <typename Interface>
requires requires {
  typename Interface::Support;
}
struct SupportOf<Interface> {
  using Type = typename Interface::Support;
};

/// The named implementations of an interface. `Interface::Context` is what their constructors take,
/// `Interface::kind` is the word for one of them in messages, and `Interface::Support` says what
/// one can do.
template <typename Interface>
class Registry {
public:
  using Context = typename Interface::Context;
  using Factory = std::function<std::unique_ptr<Interface>(const Context &)>;

  struct Entry {
    /// Unless a specialisation takes over, this is `factory`.
    std::unique_ptr<Interface> create(const Context &context) const {
      for (const Specialisation &special : specialisations())
        if (std::unique_ptr<Interface> made = special(*this, context))
          return made;
      return factory(context);
    }

    std::string name;
    std::string description;
    Factory factory;
    typename SupportOf<Interface>::Type support = {};
    Author author = Author::library;
  };

  /// Lets an equation's module make a part in its own way. Returns null for other equations.
  using Specialisation = std::function<std::unique_ptr<Interface>(const Entry &, const Context &)>;
  static std::vector<Specialisation> &specialisations() {
    static std::vector<Specialisation> all;
    return all;
  }

  /// In alphabetical order.
  static const std::vector<Entry> &entries() { return table(); }

  /// A user's name hides the library's, so that a new release breaks no program by adding one.
  static void add(Entry entry) {
    const auto place = std::ranges::lower_bound(table(), entry.name, {}, &Entry::name);
    check_new_name(entry.name,
                   place != table().end() && place->name == entry.name &&
                       place->author >= entry.author,
                   Interface::kind);
    table().insert(place, std::move(entry));
  }

  /// For the library's own choices, which no user's name may change.
  static const Entry &built_in(std::string_view name) {
    return *std::ranges::find_if(entries(), [&](const Entry &entry) {
      return entry.name == name && entry.author == Author::library;
    });
  }

  /// The reader for a key that chooses one by name.
  static Reader<Entry> reader() {
    return [](const Text &text, const Scope &) {
      return entries()[readers::position_among(text, names_of(entries()), Interface::kind)];
    };
  }

private:
  static std::vector<Entry> &table() {
    static std::vector<Entry> registered;
    return registered;
  }
};

/// A constant of this type, in the implementation's own file, makes it available by name.
template <typename Interface, typename Implementation = void>
struct Registration {
  using Support = typename SupportOf<Interface>::Type;

  Registration(std::string name, std::string description,
               typename Registry<Interface>::Factory factory, Support support = {}) {
    Registry<Interface>::add(
        {std::move(name), std::move(description), std::move(factory), std::move(support)});
  }

  Registration(std::string name, std::string description, Support support = {})
      : Registration(
            std::move(name), std::move(description),
            [](const typename Interface::Context &context) {
              return std::make_unique<Implementation>(context);
            },
            std::move(support)) {}
};

/// A constant of this type adds a specialisation.
template <typename Interface>
struct Specialisation {
  explicit Specialisation(typename Registry<Interface>::Specialisation special) {
    Registry<Interface>::specialisations().push_back(std::move(special));
  }
};

} // namespace kinemesh::internal
