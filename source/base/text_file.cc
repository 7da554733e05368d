#include <kinemesh/base/error.h>
#include <kinemesh/base/text_file.h>

#include <boost/algorithm/string/replace.hpp>
#include <boost/locale/encoding_utf.hpp>
#include <fmt/format.h>

#include <cerrno>
#include <cstring>
#include <fstream>

namespace kinemesh::internal {
namespace {

namespace conv = boost::locale::conv;

std::string from_utf16(std::string_view bytes, bool little_endian) {
  std::u16string units;
  for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
    const auto byte = [&](bool high) {
      return static_cast<unsigned char>(bytes[i + (high == little_endian ? 1 : 0)]);
    };
    units += static_cast<char16_t>(byte(true) << 8U | byte(false));
  }
  return conv::utf_to_utf<char>(units);
}

/// Its bytes are the first 256 code points. Windows puts punctuation in place of the controls.
std::string from_latin1(std::string_view bytes) {
  constexpr unsigned char first_control = 0x80;
  constexpr std::u32string_view windows =
      U"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  static_assert(windows.size() == 32);
  std::u32string text;
  for (const unsigned char byte : bytes)
    text += byte >= first_control && byte < first_control + windows.size()
                ? windows[byte - first_control]
                : byte;
  return conv::utf_to_utf<char>(text);
}

std::string decode(const std::string &bytes) {
  if (bytes.starts_with("\xFF\xFE") || (bytes.size() > 1 && bytes[0] != 0 && bytes[1] == 0))
    return from_utf16(bytes, true);
  if (bytes.starts_with("\xFE\xFF") || (bytes.size() > 1 && bytes[0] == 0 && bytes[1] != 0))
    return from_utf16(bytes, false);
  try {
    return conv::utf_to_utf<char>(bytes, conv::stop);
  } catch (const conv::conversion_error &) {
    return from_latin1(bytes);
  }
}

} // namespace

std::string read_text_file(const std::filesystem::path &path, const std::string &what,
                           std::size_t most_bytes) {
  const auto refusal = [&](const std::string &reason) {
    return InputError(fmt::format("{}: cannot read this {}: {}", path.string(), what, reason));
  };
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored))
    throw refusal("it is a folder");
  std::ifstream file(path, std::ios::binary);
  if (!file)
    throw refusal(std::strerror(errno));

  std::string bytes;
  std::array<char, 1 << 16> chunk{};
  while (file.read(chunk.data(), chunk.size()).gcount() > 0) {
    bytes.append(chunk.data(), file.gcount());
    if (bytes.size() > most_bytes)
      throw refusal(fmt::format("it is larger than {} MB", most_bytes >> 20U));
  }

  std::string text = decode(bytes);
  if (text.find('\0') != std::string::npos)
    throw refusal("it is not text");
  constexpr std::array<std::pair<const char *, const char *>, 7> plain_forms = {{{"\uFEFF", ""},
                                                                                 {"\r\n", "\n"},
                                                                                 {"\r", "\n"},
                                                                                 {"\u2212", "-"},
                                                                                 {"\u00A0", " "},
                                                                                 {"\u202F", " "},
                                                                                 {"\u2009", " "}}};
  for (const auto &[typed, plain] : plain_forms)
    boost::replace_all(text, typed, plain);
  return text;
}

} // namespace kinemesh::internal
