#include "host/files/npy/npy_header.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "host/files/io/input.hpp"
#include "host/files/text/cell_text.hpp"
#include "host/files/text/encoding.hpp"

namespace ddf {
namespace {

/// Reads the few Python literals that a header is made of.
class HeaderParser {
 public:
  HeaderParser(std::string_view text, bool is_utf8, const Source& source)
      : rest_(text), is_utf8_(is_utf8), source_(source) {}

  NpyHeader parse() {
    NpyHeader header;
    expect("{");
    items("}", [&] {
      const std::string key = string();
      expect(":");
      if (key == "descr") {
        header.structured = accept("[");
        header.fields = header.structured ? fields() : std::vector{type(string())};
      } else if (key == "shape") {
        header.shape = tuple();
      } else if (key == "fortran_order") {
        header.fortran_order = accept("True");
        if (!header.fortran_order) expect("False");
      } else {
        damaged();
      }
    });
    if (header.fields.empty()) damaged();
    return header;
  }

 private:
  [[noreturn]] void damaged() const { source_.fail("its .npy header is damaged"); }

  bool accept(std::string_view token) {
    while (rest_.starts_with(' ')) rest_.remove_prefix(1);
    if (!rest_.starts_with(token)) return false;
    rest_.remove_prefix(token.size());
    return true;
  }

  void expect(std::string_view token) {
    if (!accept(token)) damaged();
  }

  template <class ReadItem>
  void items(std::string_view closer, ReadItem read_item) {
    for (std::size_t count = 0; !accept(closer); ++count) {
      if (count == kMaxColumns) source_.fail("there are more than 100,000 columns");
      read_item();
      if (accept(closer)) return;
      expect(",");
    }
  }

  /// Removes the number from the front of `digits`.
  std::size_t integer(std::string_view& digits, int base = 10) const {
    std::size_t value = 0;
    const auto [stop, error] =
        std::from_chars(digits.data(), digits.data() + digits.size(), value, base);
    if (error != std::errc()) damaged();
    digits.remove_prefix(stop - digits.data());
    return value;
  }

  char next() {
    if (rest_.empty()) damaged();
    const char c = rest_.front();
    rest_.remove_prefix(1);
    return c;
  }

  char32_t escaped() {
    const char letter = next();
    if (const std::size_t at = std::string_view("tnr").find(letter); at < 3) return U"\t\n\r"[at];
    const std::size_t at = std::string_view("xuU").find(letter);
    if (at == std::string_view::npos) return static_cast<unsigned char>(letter);
    std::string_view digits = rest_.substr(0, std::size_t{2} << at);
    rest_.remove_prefix(digits.size());
    return integer(digits, 16);
  }

  std::string string() {
    const char quote = accept("\"") ? '"' : '\'';
    if (quote == '\'') expect("'");
    std::string text;
    for (char c = next(); c != quote; c = next()) {
      if (c != '\\' && is_utf8_) {
        text += c;
      } else {
        append_utf8(text, c == '\\' ? escaped() : static_cast<unsigned char>(c));
      }
    }
    return text;
  }

  std::vector<std::size_t> tuple() {
    std::vector<std::size_t> sizes;
    expect("(");
    items(")", [&] { sizes.push_back(integer(rest_)); });
    return sizes;
  }

  /// From a code such as <f8.
  NpyField type(std::string_view code) const {
    if (code.starts_with("|O")) {
      source_.fail("it holds Python objects; save numbers, as with array.astype(float)");
    }
    if (code.size() < 3) damaged();
    std::string_view digits = code.substr(2);
    const std::size_t size = integer(digits);
    if (size > kMaxInputBytes) damaged();
    return {.kind = code[1],
            .bytes = code[1] == 'U' ? 4 * size : size,
            .big_endian = code[0] == '>',
            .unit = std::string(digits)};
  }

  std::vector<NpyField> fields() {
    std::vector<NpyField> list;
    items("]", [&] {
      expect("(");
      const std::string name = string();
      expect(",");
      const bool nested = accept("[");
      if (!nested) list.push_back(type(string()));
      if (nested || !accept(")")) {
        source_.fail(fmt::format("field {} holds several values; give each column its own field",
                                 in_quotes(name)));
      }
      list.back().name = name;
    });
    return list;
  }

  std::string_view rest_;
  bool is_utf8_;
  const Source& source_;
};

/// In ASCII, which every version of the format can hold.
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
  return HeaderParser(take(length), version == 3, source).parse();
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
