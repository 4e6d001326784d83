// TOML as a flat list of dotted keys, each of which remembers where it was written.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace ddf {

struct Entry;
struct InputTable;

class Document {
 public:
  // Out of line, or every file that holds a Document would compile the recursive copy.
  Document();
  Document(const Document& other);
  Document(Document&& other) noexcept;
  Document& operator=(const Document& other);
  Document& operator=(Document&& other) noexcept;
  ~Document();

  /// Adds the entry, or replaces the one with the same key.
  void set(Entry entry);
  /// Sets every entry of `later`.
  void overlay(const Document& later);
  void erase(std::string_view key);
  const Entry* find(std::string_view key) const;
  const std::vector<Entry>& entries() const { return entries_; }

  /// The absolute paths of the files that it was read from, which no output may replace. `overlay`
  /// adds those of the other document.
  const std::vector<std::string>& sources() const { return sources_; }
  void add_source(const std::string& path);

 private:
  std::vector<Entry> entries_;
  std::vector<std::string> sources_;
};

struct TextPlace {
  std::string source;
  int line = 0, column = 0;
};

struct Value {
  using List = std::vector<Value>;

  /// A Document stands only in a list, for a table of an array of tables.
  std::variant<bool, std::int64_t, double, std::string, List, Document> data;
  std::string origin;  ///< Such as "problem.toml:3:9" or "--set".
  TextPlace start;     ///< Where a string's first character stands, if that is known.
  /// For inputs.file, the contents of that file, so that a model file can carry them.
  std::shared_ptr<const InputTable> table;
};

struct Entry {
  std::string key;
  Value value;
};

/// Larger documents are refused. Keys are found by search, and a value takes many times its text.
constexpr std::size_t kMostTomlBytes = std::size_t{16} << 20;
constexpr std::size_t kMostKeys = 10'000;

/// Parses TOML. Throws an InputError with the line and column of a syntax error.
Document parse_toml(std::string_view text, const std::string& source);

/// Parses "key=value". A value that is not TOML is taken as a string, so words need no quotes.
Document parse_assignment(std::string_view assignment, const std::string& origin);

std::string to_toml(const Value& value);
std::string to_toml(const Document& document);

}  // namespace ddf
