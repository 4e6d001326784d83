#include "core/document.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "core/base/nearest.hpp"

namespace ddf {
namespace {

std::string toml_string(std::string_view text) {
  std::string result = "\"";
  for (const char letter : text) {
    if (letter == '"' || letter == '\\') result += '\\';
    const bool control = static_cast<unsigned char>(letter) < 0x20 || letter == 0x7F;
    result += control ? fmt::format("\\u{:04X}", static_cast<int>(letter)) : std::string(1, letter);
  }
  return result + '"';
}

std::string toml_key(std::string_view key) {
  constexpr std::string_view kBare =
      "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-.";
  return key.find_first_not_of(kBare) == std::string_view::npos ? std::string(key)
                                                                : toml_string(key);
}

struct Printer {
  std::string operator()(bool value) const { return value ? "true" : "false"; }
  std::string operator()(std::int64_t value) const { return std::to_string(value); }
  std::string operator()(double value) const {
    const std::string digits = fmt::format("{}", value);
    return digits.find_first_of(".en") == std::string::npos ? digits + ".0" : digits;
  }
  std::string operator()(const std::string& value) const { return toml_string(value); }
  std::string operator()(const Value::List& list) const {
    std::vector<std::string> items;
    items.reserve(list.size());
    for (const Value& item : list) items.push_back(to_toml(item));
    return "[" + join(items) + "]";
  }
  std::string operator()(const Document& table) const {
    std::vector<std::string> items;
    for (const auto& [key, value] : table.entries()) items.push_back(key + " = " + to_toml(value));
    return "{" + join(items) + "}";
  }
};

std::string section_of(const std::string& key) {
  const std::size_t dot = key.find('.');
  return dot == std::string::npos ? "" : key.substr(0, dot);
}

}  // namespace

Document::Document() = default;
Document::Document(const Document& other) = default;
Document::Document(Document&& other) noexcept = default;
Document& Document::operator=(const Document& other) = default;
Document& Document::operator=(Document&& other) noexcept = default;
Document::~Document() = default;

void Document::set(Entry entry) {
  const auto existing = std::ranges::find(entries_, entry.key, &Entry::key);
  if (existing == entries_.end()) {
    entries_.push_back(std::move(entry));
  } else {
    *existing = std::move(entry);
  }
}

void Document::add_source(const std::string& path) {
  const std::string absolute = std::filesystem::absolute(path).string();
  if (std::ranges::count(sources_, absolute) == 0) sources_.push_back(absolute);
}

void Document::overlay(const Document& later) {
  for (const std::string& path : later.sources_) add_source(path);
  for (const Entry& entry : later.entries_) set(entry);
}

void Document::erase(std::string_view key) {
  std::erase_if(entries_, [&](const Entry& entry) { return entry.key == key; });
}

const Entry* Document::find(std::string_view key) const {
  const auto found = std::ranges::find(entries_, key, &Entry::key);
  return found == entries_.end() ? nullptr : &*found;
}

std::string to_toml(const Value& value) { return std::visit(Printer{}, value.data); }

std::string to_toml(const Document& document) {
  std::vector<std::string> sections{""};
  for (const Entry& entry : document.entries()) {
    const std::string section = section_of(entry.key);
    if (std::ranges::find(sections, section) == sections.end()) sections.push_back(section);
  }
  std::string text;
  for (const std::string& section : sections) {
    if (!section.empty()) text += "\n[" + section + "]\n";
    for (const auto& [key, value] : document.entries()) {
      if (section_of(key) != section) continue;
      text += toml_key(key.substr(section.empty() ? 0 : section.size() + 1)) + " = " +
              to_toml(value) + "\n";
    }
  }
  return text;
}

}  // namespace ddf
