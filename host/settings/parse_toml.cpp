// The only file that sees toml++.
#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <sstream>

#include "core/base/error.hpp"
#include "core/document.hpp"
#include "host/files/text/encoding.hpp"
#include "host/files/text/toml_text.hpp"

namespace ddf {
namespace {

struct TomlSource {
  const std::string& name;
  bool has_lines;

  std::string at(const toml::source_region& region) const {
    return has_lines ? fmt::format("{}:{}:{}", name, region.begin.line, region.begin.column) : name;
  }
};

/// A string's region takes in its quotes. Where escapes hide how many those are, the place stays
/// unknown.
TextPlace start_of(const std::string& text, const toml::source_region& region, TomlSource source) {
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

/// TOML's own spelling of a date is ISO 8601. As text it would pass for a formula under most keys.
Value convert_date(const toml::node& node, TomlSource source) {
  std::ostringstream text;
  if (const auto* date = node.as_date()) text << date->get();
  if (const auto* date_time = node.as_date_time()) text << date_time->get();
  return {text.str(), source.at(node.source())};
}

void flatten(const toml::table& table, const std::string& prefix, TomlSource source,
             Document& into);

Value convert(const toml::node& node, TomlSource source) {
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
    throw InputError(value.origin +
                     ": only time.start can be a date or a time, as in 2020-01-31T14:00:00");
  }
  return value;
}

void flatten(const toml::table& table, const std::string& prefix, TomlSource source,
             Document& into) {
  for (const auto& [key, node] : table) {
    const std::string name = prefix + std::string(key.str());
    // An unknown without bounds is an empty table, which has no keys to stand for it.
    const auto* inner = node.as_table();
    if (inner != nullptr && !(inner->empty() && name.starts_with("fit."))) {
      flatten(*inner, name + ".", source, into);
    } else {
      const bool is_start = (name == "time.start" || name == "time.origin") &&
                            (node.is_date() || node.is_date_time());
      into.set({name, is_start ? convert_date(node, source) : convert(node, source)});
      if (into.entries().size() <= kMostKeys) continue;
      throw InputError(
          fmt::format("{} has more than the limit of {} keys", source.name, kMostKeys));
    }
  }
}

/// toml++ limits the nesting of values, but recurses once for each part of a dotted key.
void check_limits(std::string_view text, const std::string& source) {
  constexpr int kMostParts = 16;
  if (text.size() > kMostTomlBytes) {
    throw InputError(fmt::format("{} is larger than the limit of {} MiB for a problem file", source,
                                 kMostTomlBytes >> 20));
  }
  for (int dots = 0; !text.empty(); text.remove_prefix(toml_token_length(text))) {
    if (text.front() == ',' || text.front() == '=' || text.front() == '\n') dots = 0;
    if (text.front() != '.' || ++dots < kMostParts) continue;
    throw InputError(fmt::format("{} is not a problem file: it has a key of more than {} parts",
                                 source, kMostParts));
  }
}

/// Valid TOML is never changed: the text is tidied only once it has failed.
toml::table parse_leniently(std::string_view text, TomlSource file) {
  try {
    return toml::parse(text);
  } catch (const toml::parse_error&) {
    const std::string tidy = tidied_toml(text);
    check_limits(tidy, file.name);
    try {
      return toml::parse(tidy);
    } catch (const toml::parse_error& error) {
      throw InputError(fmt::format("{}: not valid TOML: {}{}", file.at(error.source()),
                                   error.description(),
                                   toml_advice(tidy, error.source().begin.line)));
    }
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
  const TomlSource file{source, true};
  Document document;
  flatten(parse_leniently(text, file), "", file, document);
  return document;
}

Document parse_assignment(std::string_view assignment, const std::string& origin) {
  const std::size_t equals = assignment.find('=');
  const std::string key = trimmed(assignment.substr(0, equals));
  if (equals == std::string_view::npos || key.empty()) {
    throw InputError(fmt::format("{}: '{}' is not of the form key=value", origin, assignment));
  }
  const std::string text = trimmed(assignment.substr(equals + 1));
  // TOML wants 0.5 for .5. A path such as ../a.csv is no TOML with the zero either.
  const std::string zero = text.starts_with('.') ? "0" : "";
  Document document;
  try {
    toml::table parsed = toml::parse("value = " + zero + text);
    toml::table renamed;
    renamed.insert(key, std::move(*parsed.get("value")));
    flatten(renamed, "", {origin, false}, document);
  } catch (const toml::parse_error&) {
    document.set({key, {text, origin}});
  }
  return document;
}

}  // namespace ddf
