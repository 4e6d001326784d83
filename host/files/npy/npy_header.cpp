#include "host/files/npy/npy_header.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cstdlib>
#include <nlohmann/json.hpp>

#include "host/files/io/input.hpp"
#include "host/files/text/cell_text.hpp"

namespace ddf {
namespace {

constexpr std::string_view kDamagedHeader = "its .npy header is damaged";

/// Removes what follows a backslash from the front, and returns the character that it stands for.
char32_t take_escape(std::u32string_view& text) {
  const char32_t letter = text.front();
  text.remove_prefix(1);
  if (const std::size_t at = std::u32string_view(U"tnr").find(letter); at < 3) return U"\t\n\r"[at];
  const std::size_t at = std::u32string_view(U"xuU").find(letter);
  if (at == std::u32string_view::npos) return letter;
  const std::u32string_view digits = text.substr(0, std::size_t{2} << at);
  text.remove_prefix(digits.size());
  return std::strtoul(utf8_of(digits).c_str(), nullptr, 16);
}

/// Removes the rest of a string from the front, with its closing quote, and returns it as UTF-8.
std::string take_string(std::u32string_view& text, char32_t quote) {
  std::u32string codes;
  while (!text.empty()) {
    const char32_t c = text.front();
    text.remove_prefix(1);
    if (c == quote) break;
    codes += c == '\\' && !text.empty() ? take_escape(text) : c;
  }
  return utf8_of(codes);
}

/// Respells the few Python literals of a header as JSON, and parses that.
nlohmann::json parse_python(std::u32string_view text) {
  std::string json;
  while (!text.empty()) {
    const char32_t c = text.front();
    text.remove_prefix(1);
    if (c == '\'' || c == '"') {
      json += nlohmann::json(take_string(text, c)).dump();
    } else if (c == ')' || c == ']' || c == '}') {
      if (json.ends_with(',')) json.pop_back();
      json += c == '}' ? '}' : ']';
    } else if (c != ' ') {
      json += c == '(' ? "[" : lower_case(utf8_of({&c, 1}));
    }
  }
  return nlohmann::json::parse(json);
}

/// Reads a type's code, such as <f8 or <M8[us].
NpyField field_of(const std::string& name, const std::string& code, const Source& source) {
  if (code.starts_with("|O"))
    source.fail("it holds Python objects; save numbers, as with array.astype(float)");
  if (code.size() < 3) source.fail(kDamagedHeader);
  std::size_t size = 0;
  const auto [unit, error] = std::from_chars(&code[2], code.data() + code.size(), size);
  if (error != std::errc() || size > kMaxInputBytes) source.fail(kDamagedHeader);
  return {name, code[1], code[1] == 'U' ? 4 * size : size, code[0] == '>', unit};
}

NpyHeader header_of(std::u32string_view text, const Source& source) try {
  const nlohmann::json dictionary = parse_python(text);
  const nlohmann::json& type = dictionary.at("descr");
  NpyHeader header{.structured = type.is_array(), .fortran_order = dictionary.at("fortran_order")};
  for (const nlohmann::json& size : dictionary.at("shape")) {
    if (!size.is_number_unsigned()) source.fail(kDamagedHeader);
    header.shape.push_back(size);
  }
  if (type.empty()) source.fail(kDamagedHeader);
  if (type.size() > kMaxColumns) source.fail("there are more than 100,000 columns");
  if (!header.structured) header.fields = {field_of("", type, source)};
  for (std::size_t k = 0; header.structured && k < type.size(); ++k) {
    const std::string name = type[k].at(0);
    if (type[k].size() > 2 || type[k].at(1).is_array()) {
      source.fail(fmt::format("field {} holds several values; give each column its own field",
                              in_quotes(name)));
    }
    header.fields.push_back(field_of(name, type[k][1], source));
  }
  return header;
} catch (const nlohmann::json::exception&) {
  source.fail(kDamagedHeader);
}

/// Spells a Python string in ASCII, which every version of the format can hold.
std::string python_string(std::string_view text) {
  std::string literal = "'";
  for (const char32_t code : code_points(text)) {
    if (code >= ' ' && code <= '~' && code != '\'' && code != '\\') {
      literal += static_cast<char>(code);
    } else {
      literal += fmt::format("\\U{:08x}", static_cast<unsigned>(code));
    }
  }
  return literal + "'";
}

}  // namespace

NpyHeader take_npy_header(std::string_view& bytes, const Source& source) {
  const auto take = [&](std::size_t count) {
    if (count > bytes.size()) source.fail("it is truncated inside its .npy header");
    const std::string_view taken = bytes.substr(0, count);
    bytes.remove_prefix(count);
    return taken;
  };
  take(kNpyMagic.size());
  const int version = static_cast<unsigned char>(take(2).front());
  if (version < 1 || version > 3) {
    source.fail(fmt::format("version {} of the .npy format is not supported", version));
  }
  std::size_t length = 0;
  int shift = 0;
  for (const unsigned char byte : take(version == 1 ? 2 : 4)) {
    length |= std::size_t{byte} << shift;
    shift += 8;
  }
  if (length > kMaxLineBytes) source.fail("its .npy header is longer than the limit of 16 MiB");
  const std::string_view text = take(length);
  // Before version 3 the header is in Latin-1, whose bytes are the code points.
  const auto* latin = reinterpret_cast<const unsigned char*>(text.data());
  return header_of(version == 3 ? code_points(text) : std::u32string(latin, latin + length),
                   source);
}

std::string npy_header_bytes(const std::vector<NpyField>& fields, std::size_t rows) {
  std::string text = "{'descr': [";
  for (const NpyField& field : fields) {
    text += fmt::format("({}, '<{}{}{}'), ", python_string(field.name), field.kind,
                        field.kind == 'U' ? field.bytes / 4 : field.bytes, field.unit);
  }
  text += fmt::format("], 'fortran_order': False, 'shape': ({},), }}", rows);

  constexpr std::size_t kAlignment = 64;
  const bool is_long = text.size() + kAlignment > 0xFFFF;
  const std::size_t length_bytes = is_long ? 4 : 2;
  std::string bytes(kNpyMagic);
  bytes += {is_long ? '\2' : '\1', '\0'};
  text.append(kAlignment - 1 - (bytes.size() + length_bytes + text.size()) % kAlignment, ' ');
  text += '\n';
  for (std::size_t i = 0; i < length_bytes; ++i) bytes += static_cast<char>(text.size() >> 8 * i);
  return bytes + text;
}

}  // namespace ddf
