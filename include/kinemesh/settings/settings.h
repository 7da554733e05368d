#pragma once

#include <kinemesh/settings/equation_type.h>
#include <kinemesh/settings/key.h>

#include <map>
#include <optional>
#include <string>
#include <vector>

namespace kinemesh::internal {

extern const Key<std::string> title_key;

/// A case that sets this has keys in Boundary that are named after the walls of its mesh.
constexpr const char *mesh_file_path = "Domain/Mesh file";

constexpr const char *data_path = "Data";

/// "Equation/Field a/Source" for the key "Equation/Source".
std::string path_for_field(const std::string &path, const std::string &field);

/// The name a in a subsection "Field a" of Equation or Boundary. The parent ends with its slash.
std::optional<std::string> field_of_section(const std::string &parent, const std::string &name);

/// The text of every key of one case: what the user set, and the defaults for the rest.
class Settings {
public:
  /// `name` stands in messages about keys that the user left out.
  explicit Settings(std::string name) : name_(std::move(name)) {}

  /// The path of a key as it was declared. Refuses an unknown one, with the nearest that exists.
  /// One in Boundary may name a wall, which only check() can tell.
  static std::string declared_path(const std::string &path, const Text &place);

  /// Sets a declared key, replacing any earlier value.
  void set(const std::string &path, const Text &value);

  /// Takes "Section/Key = value", as typed after `option`.
  void assign(const std::string &assignment, const std::string &option = "--set");

  /// Takes "name = formula" and replaces the case's definition of that name.
  void redefine(const std::string &assignment, const std::string &option = "--define");

  /// Lets all formulas call a function that is written in C++.
  void define(const std::string &name, const ExternalFunction &function);

  /// Gives a key the default that it had when a checkpoint was saved.
  void set_default(const std::string &path, const std::string &text);

  const EquationType &equation_type() const;
  bool is_set(const std::string &path) const { return values_.contains(path); }
  Text text(const std::string &path) const;
  int dimension() const { return scope().dimension(); }

  template <typename Value>
  Value operator[](const Key<Value> &key) const {
    return key.read(text(key.path), scope());
  }

  /// The paths of the keys in Boundary that are not declared.
  std::vector<std::string> named_walls() const;

  /// The paths of the keys that are set in the subsection of a field.
  std::vector<std::string> field_keys() const;

  /// The declarations, with those of the named walls and of the fields among them.
  std::vector<Declaration> keys() const;

  /// The names of the subsections of Verify, in the order of the file.
  const std::vector<std::string> &expectations() const { return expectations_; }

  /// The text of a key "Verify/*/Name" in one of them.
  Text text(const std::string &path, const std::string &expectation) const;

  /// Reads text from elsewhere, with the case's definitions.
  template <typename Value>
  Value read(const Reader<Value> &reader, const Text &text) const {
    return reader(text, scope());
  }

  /// Reads every key once, so that no fault waits for the run that uses it.
  void check() const;

  /// Refuses the first of these keys that does not have its default, with that message.
  void refuse_if_changed(const std::vector<std::string> &paths, const std::string &message) const;

  /// The text of a key as a case file must hold it to give the same value.
  std::string resolved_text(const std::string &path) const;

  /// With the case's tables and definitions.
  const Scope &scope() const;

private:
  struct Definition {
    Text name;
    Text formula;
  };

  static Definition read_definition(const Text &text);
  std::vector<Definition> definitions() const;
  void check_field_keys() const;

  /// The names in Data, each with the path of its file.
  std::vector<Definition> data_files() const;

  std::string name_;
  std::map<std::string, Text> values_;
  std::map<std::string, std::string> former_defaults_;
  std::vector<std::string> expectations_;
  std::vector<Definition> redefinitions_;
  std::map<std::string, ExternalFunction> functions_;
  mutable std::optional<Scope> scope_;
};

} // namespace kinemesh::internal
