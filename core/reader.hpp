// Reads settings from a document, with their types and ranges checked.
#pragma once

#include <limits>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "core/base/portable.hpp"
#include "core/document.hpp"

namespace ddf {

/// The numbers that a setting may take.
struct Bounds {
  double least = -std::numeric_limits<double>::max();
  double most = std::numeric_limits<double>::max();
  bool above_least = false;  ///< Whether `least` itself is excluded.

  static constexpr Bounds positive(double most = std::numeric_limits<double>::max()) {
    return {0, most, true};
  }
};

/// The values that a key may take, before other keys narrow them.
struct Domain {
  enum class Kind { kFlag, kWhole, kNumber, kText, kTexts, kChoice };

  Kind kind;
  Bounds bounds;
  std::vector<std::string> choices;
};

template <class T>
using Choices = std::vector<std::pair<std::string, T>>;

/// Throws an InputError of the form "origin: key = value: complaint".
[[noreturn]] void reject(const std::string& key, const Value& value, const std::string& complaint);

double to_number(const std::string& key, const Value& value, Bounds bounds = {});

/// Takes checked values out of a document. A field keeps its value where the key is absent.
/// Whatever is read is written down, which gives the resolved settings and the known keys.
class Reader {
 public:
  explicit Reader(Document document) : document_(std::move(document)) {
    for (const std::string& path : document_.sources()) resolved_.add_source(path);
  }

  /// Marks the key as known, and returns its value or null.
  const Value* take(const std::string& key);
  /// As `take`, but throws an InputError if the key is absent.
  const Value& require(const std::string& key);
  /// Rejects any unread key that looks like a misspelling of this one.
  void reject_slips_of(const std::string& key) const;

  void read(const std::string& key, bool& field);
  void read(const std::string& key, int& field, Bounds bounds);
  void read(const std::string& key, Index& field, Bounds bounds);
  void read(const std::string& key, double& field, Bounds bounds = {});
  void read(const std::string& key, std::optional<double>& field, Bounds bounds = {});
  void read(const std::string& key, std::string& field);
  void read(const std::string& key, std::vector<std::string>& field);

  template <class T>
  void read(const std::string& key, T& field, const Choices<T>& choices) {
    std::vector<std::string> names;
    std::size_t current = 0;
    for (const auto& [name, value] : choices) {
      if (value == field) current = names.size();
      names.push_back(name);
    }
    field = choices[choose(key, names, current)].second;
  }

  /// Writes down a key with the value that it turned out to have.
  void record(Entry entry) {
    known_.push_back(entry.key);
    resolved_.set(std::move(entry));
  }

  /// Throws an InputError that shows the key, its value and where that was written.
  [[noreturn]] void fail(const std::string& key, const std::string& complaint) const;
  /// Rejects the first key that nothing read, and suggests the nearest that something did.
  void reject_unknown_keys() const;

  const Document& document() const { return document_; }
  const Document& resolved() const { return resolved_; }
  const std::vector<std::string>& known_keys() const { return known_; }
  /// The domain of each key that `read` was asked for, even if it then rejected the value.
  const std::map<std::string, Domain>& domains() const { return domains_; }

 private:
  /// The key's value, or else the fallback.
  const Value& value_or(const std::string& key, Value fallback);
  /// Keeps a key's first domain, since one `read` may call another that has wider bounds.
  void note(const std::string& key, const Domain& domain) { domains_.try_emplace(key, domain); }
  std::size_t choose(const std::string& key, const std::vector<std::string>& names,
                     std::size_t current);

  Document document_, resolved_;
  std::vector<std::string> known_;
  std::map<std::string, Domain> domains_;
};

}  // namespace ddf
