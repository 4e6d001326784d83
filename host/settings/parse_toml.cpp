// The only file that sees toml++.
#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>

#include "core/document.hpp"
#include "core/error.hpp"
#include "host/files/encoding.hpp"

namespace ddf {
namespace {

struct Source {
  const std::string& name;
  bool has_lines;

  std::string at(const toml::source_region& region) const {
    return has_lines ? fmt::format("{}:{}:{}", name, region.begin.line, region.begin.column) : name;
  }
};

/// A string's region takes in its quotes. Where escapes hide how many those are, the place stays
/// unknown.
TextPlace start_of(const std::string& text, const toml::source_region& region, Source source) {
  if (!source.has_lines) return {};
  const auto line = static_cast<int>(region.begin.line);
  const auto column = static_cast<int>(region.begin.column);
  const auto lines = static_cast<int>(region.end.line) - line;
  const auto breaks = std::ranges::count(text, '\n');
  if (lines == breaks + 1) return {source.name, line + 1, 1};
  if (lines != breaks) return {};
  if (lines > 0) return {source.name, line, column + 3};
  const auto quotes = static_cast<int>(region.end.column - column - code_points(text).size());
  return quotes == 2 || quotes == 6 ? TextPlace{source.name, line, column + quotes / 2}
                                    : TextPlace{};
}

void flatten(const toml::table& table, const std::string& prefix, Source source, Document& into);

Value convert(const toml::node& node, Source source) {
  Value value{false, source.at(node.source())};
  if (const auto* flag = node.as_boolean()) {
    value.data = flag->get();
  } else if (const auto* integer = node.as_integer()) {
    value.data = integer->get();
  } else if (const auto* number = node.as_floating_point()) {
    value.data = number->get();
  } else if (const auto* text = node.as_string()) {
    value.data = text->get();
    value.start = start_of(text->get(), node.source(), source);
  } else if (const auto* array = node.as_array()) {
    auto& list = value.data.emplace<Value::List>();
    for (const toml::node& item : *array) list.push_back(convert(item, source));
  } else if (const auto* table = node.as_table()) {
    flatten(*table, "", source, value.data.emplace<Document>());
  } else {
    throw InputError(value.origin + ": dates are not supported; give times as numbers");
  }
  return value;
}

void flatten(const toml::table& table, const std::string& prefix, Source source, Document& into) {
  for (const auto& [key, node] : table) {
    const std::string name = prefix + std::string(key.str());
    if (const auto* inner = node.as_table()) {
      flatten(*inner, name + ".", source, into);
    } else {
      into.set({name, convert(node, source)});
      if (into.entries().size() <= kMostKeys) continue;
      throw InputError(
          fmt::format("{} has more than the limit of {} keys", source.name, kMostKeys));
    }
  }
}

/// The length of the string or the comment at the front, or else one.
std::size_t token_length(std::string_view text) {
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

/// toml++ limits the nesting of values, but recurses once for each part of a dotted key.
void check_limits(std::string_view text, const std::string& source) {
  constexpr int kMostParts = 16;
  if (text.size() > kMostTomlBytes) {
    throw InputError(fmt::format("{} is larger than the limit of {} MiB for a problem file", source,
                                 kMostTomlBytes >> 20));
  }
  for (int dots = 0; !text.empty(); text.remove_prefix(token_length(text))) {
    if (text.front() == ',' || text.front() == '=' || text.front() == '\n') dots = 0;
    if (text.front() != '.' || ++dots < kMostParts) continue;
    throw InputError(fmt::format("{} is not a problem file: it has a key of more than {} parts",
                                 source, kMostParts));
  }
}

std::string trimmed(std::string_view text) {
  const std::size_t first = text.find_first_not_of(' ');
  if (first == std::string_view::npos) return "";
  return std::string(text.substr(first, text.find_last_not_of(' ') - first + 1));
}

}  // namespace

Document parse_toml(std::string_view text, const std::string& source) {
  check_limits(text, source);
  const Source file{source, true};
  try {
    Document document;
    flatten(toml::parse(text), "", file, document);
    return document;
  } catch (const toml::parse_error& error) {
    throw InputError(
        fmt::format("{}: not valid TOML: {}", file.at(error.source()), error.description()));
  }
}

Document parse_assignment(std::string_view assignment, const std::string& origin) {
  const std::size_t equals = assignment.find('=');
  const std::string key = trimmed(assignment.substr(0, equals));
  if (equals == std::string_view::npos || key.empty()) {
    throw InputError(fmt::format("{}: '{}' is not of the form key=value", origin, assignment));
  }
  std::string text = trimmed(assignment.substr(equals + 1));
  if (text.starts_with('.')) text.insert(0, "0");
  Document document;
  try {
    toml::table parsed = toml::parse("value = " + text);
    toml::table renamed;
    renamed.insert(key, std::move(*parsed.get("value")));
    flatten(renamed, "", {origin, false}, document);
  } catch (const toml::parse_error&) {
    document.set({key, {text, origin}});
  }
  return document;
}

}  // namespace ddf
