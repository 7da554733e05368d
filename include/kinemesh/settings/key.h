#pragma once

#include <kinemesh/base/text.h>
#include <kinemesh/formula/scope.h>

#include <functional>
#include <string>
#include <vector>

namespace kinemesh::internal {

/// Turns the text of a key into a value, or refuses it.
template <typename Value>
using Reader = std::function<Value(const Text &, const Scope &)>;

/// What is known of a key without knowing its type.
struct Declaration {
  std::string path; ///< sections and name, such as "Mesh/Monitor/Type"
  std::string default_text;
  std::string help;
  Reader<void> check;
  bool names_a_file;
};

/// All keys of the program, section by section.
const std::vector<Declaration> &declarations();
void declare(Declaration declaration);

/// A key of the case file. A part of the program declares one by defining a constant of this type
/// beside the code that reads it; case files, --set and `kinemesh check` then know of it.
template <typename Value>
struct Key {
  Key(std::string path, std::string default_text, Reader<Value> reader, std::string help)
      : path(std::move(path)), read(std::move(reader)) {
    declare({this->path, std::move(default_text), std::move(help), read,
             std::is_same_v<Value, std::filesystem::path>});
  }

  std::string path;
  Reader<Value> read;
};

} // namespace kinemesh::internal
