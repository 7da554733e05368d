// deal.II's JSON form of a parameter file: an object for each subsection, and for each key either
// its value or an object with a member "value".

#include "key_recorder.h"

#include <kinemesh/base/error.h>
#include <kinemesh/base/names.h>

#include <fmt/ranges.h>
#include <nlohmann/json.hpp>

#include <algorithm>

namespace kinemesh::internal {
namespace {

using Json = nlohmann::json;

/// Sections nest three deep, so anything much deeper is not a case file.
constexpr int max_depth = 8;

/// deal.II before 9.6 writes a space in a name as _20.
std::string unmangled(std::string name) {
  for (std::size_t at = 0; (at = name.find("_20")) != std::string::npos;)
    name.erase(at, 2)[at] = ' ';
  return name;
}

bool is_key(const std::string &path) {
  return std::ranges::any_of(declarations(), [&](const Declaration &key) {
    return normal_spelling(key.path) == normal_spelling(path);
  });
}

class JsonReader {
public:
  JsonReader(const std::string &text, std::string file, KeyRecorder &recorder)
      : text_(text), file_(std::move(file)), recorder_(recorder) {}

  void on_event(int depth, Json::parse_event_t event, const Json &item) {
    if (event == Json::parse_event_t::key) {
      // The parser gives no positions, but it meets the keys in the order of the text.
      cursor_ = std::min(text_.find(item.dump(), cursor_), text_.size() - 1) + 1;
      names_.resize(depth - 1);
      names_.push_back(unmangled(item.get<std::string>()));
      if (depth > max_depth)
        name().refuse("subsections do not nest this deep");
    } else if (event == Json::parse_event_t::array_start)
      name().refuse("arrays have no meaning here; write a list as a string, such as \"1, 2\"");
    else if (event == Json::parse_event_t::value)
      record(item);
    else if (event == Json::parse_event_t::object_end && depth > 0)
      close(depth, item);
  }

private:
  Origin origin() const {
    const auto line =
        1 + std::count(text_.begin(), text_.begin() + static_cast<std::ptrdiff_t>(cursor_), '\n');
    return {file_, "", {{0, static_cast<int>(line)}}};
  }

  Text name() const { return {names_.back(), origin()}; }

  void close(int depth, const Json &object) {
    names_.resize(depth);
    const std::string path = fmt::format("{}", fmt::join(names_, "/"));
    if (is_key(path) && !object.contains("value"))
      name().refuse(
          fmt::format(R"({0} has no value; write "{1}": "..." or "{1}": {{"value": "..."}})", path,
                      names_.back()));
  }

  /// Beside "value", deal.II describes the key in other members.
  void record(const Json &item) {
    const std::string parent = fmt::format("{}", fmt::join(names_.begin(), names_.end() - 1, "/"));
    const bool is_member = is_key(parent);
    if (is_member && names_.back() != "value") {
      if (is_key(parent.substr(0, parent.rfind('/') + 1) + names_.back()))
        name().refuse(fmt::format("this key stands within {}; close that object first", parent));
      return;
    }
    if (item.is_null())
      name().refuse(R"(null is no value; write "" for none, or leave the key out)");
    recorder_.set(is_member ? parent : fmt::format("{}", fmt::join(names_, "/")), name(),
                  item.is_string() ? item.get<std::string>() : item.dump(), origin());
  }

  const std::string &text_;
  std::string file_;
  KeyRecorder &recorder_;
  std::vector<std::string> names_;
  std::size_t cursor_ = 0;
};

} // namespace

void read_json_case(const std::string &text, const std::string &file, KeyRecorder &recorder) {
  JsonReader reader(text, file, recorder);
  try {
    std::ignore = Json::parse(text, [&](int depth, Json::parse_event_t event, const Json &item) {
      reader.on_event(depth, event, item);
      return true;
    });
  } catch (const Json::exception &error) {
    const std::string message = error.what();
    throw InputError(fmt::format("{}: {}", file, message.substr(message.find("] ") + 2)));
  }
}

} // namespace kinemesh::internal
