#include "host/files/text/toml_text.hpp"

#include <algorithm>
#include <span>

#include "host/files/text/cell_text.hpp"

namespace ddf {
namespace {

constexpr std::string_view kCurlyDoubleQuotes[] = {"“", "”", "„", "«", "»", "\""};
constexpr std::string_view kCurlySingleQuotes[] = {"‘", "’", "‚", "'"};

/// The length of the mark that the text starts with, or zero.
std::size_t mark_length(std::string_view text, std::span<const std::string_view> marks) {
  const auto mark = std::ranges::find_if(marks, [&](auto own) { return text.starts_with(own); });
  return mark == marks.end() ? 0 : mark->size();
}

std::string with_line_feeds(std::string_view text) {
  std::string result(text);
  for (std::size_t at = 0; at < result.size(); ++at) {
    if (result[at] == '\r' && !text.substr(at).starts_with("\r\n")) result[at] = '\n';
  }
  return result;
}

/// Moves from `text` to `into`, in plain quotes, a string on one line that has a curly quote at
/// either end. An editor curls only the quotes that are typed, so the other may be plain.
bool move_curly_string(std::string_view& text, std::span<const std::string_view> quotes,
                       std::string& into) {
  const std::size_t open = mark_length(text, quotes);
  if (open == 0) return false;
  if (open == 1) {
    const std::string_view token = text.substr(0, toml_token_length(text));
    const bool is_closed = token.size() > 1 && token.back() == token.front() &&
                           token.find('\n') == std::string_view::npos;
    if (is_closed || text.starts_with(std::string(3, text.front()))) return false;
  }
  for (std::size_t at = open; at < text.size() && text[at] != '\n'; ++at) {
    const std::size_t close = mark_length(text.substr(at), quotes);
    if (close == 0) continue;
    into.append(quotes.back()).append(text.substr(open, at - open)).append(quotes.back());
    text.remove_prefix(at + close);
    return true;
  }
  // Nothing closes it, so the parser stops here whatever follows.
  into += text;
  text = {};
  return true;
}

/// Moves one character that is not ASCII from `text` to `into`, in its plain form.
void move_wide_character(std::string_view& text, std::string& into) {
  std::size_t length = 1;
  while (length < text.size() && (text[length] & 0xC0) == 0x80) ++length;
  const std::string_view character = text.substr(0, length);
  text.remove_prefix(length);
  if (character == "\u200B" || character == "\uFEFF") return;
  into += character == "–" ? "-" : plain_characters(character);
}

/// What follows the first equals sign of a line, up to a comment.
std::string_view value_on_line(std::string_view text, std::size_t line) {
  for (; line > 1 && !text.empty(); --line) {
    text.remove_prefix(std::min(text.find('\n'), text.size() - 1) + 1);
  }
  text = text.substr(0, text.find_first_of("#\r\n"));
  const std::size_t equals = text.find('=');
  return equals == std::string_view::npos ? "" : trimmed(text.substr(equals + 1));
}

}  // namespace

std::string tidied_toml(std::string_view text) {
  const std::string lines = with_line_feeds(text);
  std::string tidy;
  for (std::string_view rest = lines; !rest.empty();) {
    if (move_curly_string(rest, kCurlyDoubleQuotes, tidy) ||
        move_curly_string(rest, kCurlySingleQuotes, tidy)) {
      continue;
    }
    if (rest.starts_with("```") && (tidy.empty() || tidy.back() == '\n')) {
      rest.remove_prefix(std::min(rest.find('\n'), rest.size()));
    } else if (static_cast<unsigned char>(rest.front()) >= 0x80) {
      move_wide_character(rest, tidy);
    } else {
      const std::size_t length = toml_token_length(rest);
      tidy += rest.substr(0, length);
      rest.remove_prefix(length);
    }
  }
  return tidy;
}

std::string_view toml_advice(std::string_view text, std::size_t line) {
  const std::string_view value = value_on_line(text, line);
  if (value.empty()) return "";
  const auto has = [&](char c) { return value.find(c) != std::string_view::npos; };
  if (has('"') && has('\\')) return "; write a path with / or in single quotes";
  if (value.find_first_not_of("+-0123456789.,e") == std::string_view::npos) {
    if (has(',')) return "; write decimals with a point, and a list in square brackets";
    if (value.starts_with('.') || value.starts_with("-.") || value.ends_with('.')) {
      return "; a decimal point needs a digit on each side, as in 0.5";
    }
  }
  const bool is_date_like =
      is_digit(value.front()) && std::ranges::any_of(std::string_view("-/."), [&](char mark) {
        return std::ranges::count(value, mark) >= 2;
      });
  if (is_date_like) return "; write a date as 2020-01-31 or 2020-01-31T14:00:00";
  if (value.starts_with("True") || value.starts_with("False")) return "; write true or false";
  return has('"') || has('\'') || has('{') ? "" : "; words and formulas need quotes";
}

std::size_t toml_token_length(std::string_view text) {
  const char mark = text.front();
  if (mark == '#') return std::min(text.find('\n'), text.size());
  if (mark != '"' && mark != '\'') return 1;
  const std::string quotes(text.starts_with(std::string(3, mark)) ? 3 : 1, mark);
  std::size_t at = quotes.size();
  while (at < text.size() && !text.substr(at).starts_with(quotes)) {
    at += mark == '"' && text[at] == '\\' ? 2 : 1;
  }
  return std::min({text.find_first_not_of(mark, at), text.size()});
}

}  // namespace ddf
