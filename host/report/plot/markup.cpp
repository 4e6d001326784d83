#include "host/report/plot/markup.hpp"

#include "host/files/text/encoding.hpp"

namespace ddf::report {
namespace {

double width_in_ems(char32_t code) {
  const auto among = [code](std::u32string_view codes) {
    return codes.find(code) != std::u32string_view::npos;
  };
  if (among(U" .,:;!|'()[]/-fijlrt")) return 0.33;
  if (among(U"mwMW%@…") || code >= 0x2E80) return 1;
  return code >= 'A' && code <= 'Z' ? 0.74 : 0.59;
}

}  // namespace

std::string escaped(std::string_view text) {
  constexpr std::string_view kSpecial = "&<>\"\n";
  constexpr std::string_view kEntities[] = {"&amp;", "&lt;", "&gt;", "&quot;", "\n"};
  std::string safe;
  for (std::size_t at = 0; (at = text.find_first_of(kSpecial)) != std::string_view::npos;) {
    safe.append(one_line(text.substr(0, at))).append(kEntities[kSpecial.find(text[at])]);
    text.remove_prefix(at + 1);
  }
  return safe + one_line(text);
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
  return utf8_of(codes.substr(0, kept)) + "…" + utf8_of(codes.substr(codes.size() - kept));
}

}  // namespace ddf::report
