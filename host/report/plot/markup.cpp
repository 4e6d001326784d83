#include "host/report/plot/markup.hpp"

#include "host/files/text/encoding.hpp"

namespace ddf::report {
namespace {

bool is_control(char32_t code) {
  return code < 0x20 || (code >= 0x7F && code < 0xA0) || code == 0xFFFE || code == 0xFFFF;
}

double width_in_ems(char32_t code) {
  const auto among = [code](std::u32string_view codes) {
    return codes.find(code) != std::u32string_view::npos;
  };
  if (among(U" .,:;!|'()[]/-fijlrt")) return 0.33;
  if (among(U"mwMW%@…") || code >= 0x2E80) return 1;
  return code >= 'A' && code <= 'Z' ? 0.74 : 0.59;
}

std::string utf8(std::u32string_view codes) {
  std::string text;
  for (const char32_t code : codes) append_utf8(text, code);
  return text;
}

}  // namespace

std::string escaped(std::string_view text) {
  constexpr std::u32string_view kSpecial = U"&<>\"\n";
  constexpr std::string_view kEntities[] = {"&amp;", "&lt;", "&gt;", "&quot;", "\n"};
  std::string safe;
  for (const char32_t code : code_points(text)) {
    if (const std::size_t at = kSpecial.find(code); at != std::u32string_view::npos) {
      safe += kEntities[at];
    } else {
      append_utf8(safe, is_control(code) ? U' ' : code);
    }
  }
  return safe;
}

std::string one_line(std::string_view text) {
  std::string line;
  for (const char32_t code : code_points(text)) append_utf8(line, is_control(code) ? U' ' : code);
  return line;
}

double text_width(std::string_view text, double font_size) {
  double ems = 0;
  for (const char32_t code : code_points(text)) ems += width_in_ems(code);
  return ems * font_size;
}

std::string shortened(std::string_view text, double width, double font_size) {
  if (text_width(text, font_size) <= width) return std::string(text);
  const std::u32string codes = code_points(text);
  double room = width / font_size - width_in_ems(U'…');
  std::size_t kept = 0;  // At each end.
  for (; 2 * kept + 2 < codes.size(); ++kept) {
    room -= width_in_ems(codes[kept]) + width_in_ems(codes[codes.size() - 1 - kept]);
    if (room < 0) break;
  }
  return utf8(codes.substr(0, kept)) + "…" + utf8(codes.substr(codes.size() - kept));
}

}  // namespace ddf::report
