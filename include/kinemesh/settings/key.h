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
  std::string former_text; ///< gives what releases without the key did; see Key
  std::string help;
  Reader<void> check;
  Reader<std::filesystem::path> file; ///< null unless the key names a file
};

/// All keys of the program, section by section.
const std::vector<Declaration> &declarations();

/// The subsections of this section are named by the user. Each holds one expectation, whose keys
/// are declared as "Verify/*/Name", and are not among the declarations().
constexpr std::string_view expectations_section = "Verify/";
const std::vector<Declaration> &expectation_declarations();

/// The paths of the keys in one section.
std::vector<std::string> keys_in(const std::string &section);

void declare(Declaration declaration);

/// A key of the case file. A part of the program declares one by defining a constant of this type
/// beside the code that reads it; case files, --set and `kinemesh check` then know of it.
/// If the default of a new key changes what runs do, `former_text` is the value that does not.
/// Checkpoints without the key go on with that.
template <typename Value>
struct Key {
  Key(std::string path, const std::string &default_text, Reader<Value> reader, std::string help,
      const char *former_text = nullptr)
      : path(std::move(path)), read(std::move(reader)) {
    Reader<std::filesystem::path> file;
    if constexpr (std::is_same_v<Value, std::filesystem::path>)
      file = read;
    declare({this->path, default_text, former_text != nullptr ? former_text : default_text,
             std::move(help), read, file});
  }

  std::string path;
  Reader<Value> read;
};

} // namespace kinemesh::internal
