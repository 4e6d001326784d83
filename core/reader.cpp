#include "core/reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/base/error.hpp"
#include "core/base/nearest.hpp"

namespace ddf {
namespace {

template <class T>
const T& expect(const std::string& key, const Value& value, const char* kind) {
  const T* typed = std::get_if<T>(&value.data);
  if (typed == nullptr) reject(key, value, fmt::format("expected {}", kind));
  return *typed;
}

[[noreturn]] void reject_unknown(const Entry& entry, const std::string& meant) {
  throw InputError(fmt::format("{}: unknown setting '{}'; did you mean '{}'?", entry.value.origin,
                               entry.key, meant));
}

}  // namespace

void reject(const std::string& key, const Value& value, const std::string& complaint) {
  constexpr std::size_t kLongest = 60;
  std::string shown = to_toml(value);
  if (shown.size() > kLongest) shown = shown.substr(0, shown.rfind(' ', kLongest)) + " …";
  const std::string origin = value.origin.empty() ? "" : value.origin + ": ";
  throw InputError(fmt::format("{}{} = {}: {}", origin, key, shown, complaint));
}

double to_number(const std::string& key, const Value& value, Bounds bounds) {
  if (std::holds_alternative<std::string>(value.data)) {
    reject(key, value, "expected a number, without quotes");
  }
  const auto* integer = std::get_if<std::int64_t>(&value.data);
  const double number =
      integer != nullptr ? static_cast<double>(*integer) : expect<double>(key, value, "a number");
  if (std::isnan(number)) reject(key, value, "expected a number");
  if (std::isinf(number) && number != bounds.most) reject(key, value, "must be finite");
  if (bounds.above_least && number <= bounds.least) {
    reject(key, value, fmt::format("must be above {}", bounds.least));
  }
  if (number < bounds.least) reject(key, value, fmt::format("must be at least {}", bounds.least));
  if (number > bounds.most) reject(key, value, fmt::format("must be at most {}", bounds.most));
  return number;
}

const Value* Reader::take(const std::string& key) {
  known_.push_back(key);
  const Entry* entry = document_.find(key);
  if (entry == nullptr) return nullptr;
  resolved_.set(*entry);
  return &entry->value;
}

void Reader::reject_slips_of(const std::string& key) const {
  for (const Entry& entry : document_.entries()) {
    if (std::ranges::count(known_, entry.key) == 0 && is_near(entry.key, key)) {
      reject_unknown(entry, key);
    }
  }
}

const Value& Reader::require(const std::string& key) {
  if (const Value* value = take(key)) return *value;
  reject_slips_of(key);
  const Entry* name = document_.find("name");
  throw InputError(fmt::format("the problem {}does not give {}",
                               name == nullptr ? "" : to_toml(name->value) + " ", key));
}

const Value& Reader::value_or(const std::string& key, Value fallback) {
  if (take(key) == nullptr) resolved_.set({key, std::move(fallback)});
  return resolved_.find(key)->value;
}

void Reader::read(const std::string& key, bool& field) {
  note(key, {Domain::Kind::kFlag});
  field = expect<bool>(key, value_or(key, {field}), "true or false");
}

void Reader::read(const std::string& key, int& field, Bounds bounds) {
  note(key, {Domain::Kind::kWhole, bounds});
  Index wide = field;
  bounds.most = std::min<double>(bounds.most, std::numeric_limits<int>::max());
  read(key, wide, bounds);
  field = static_cast<int>(wide);
}

void Reader::read(const std::string& key, Index& field, Bounds bounds) {
  note(key, {Domain::Kind::kWhole, bounds});
  const Value value = value_or(key, {std::int64_t{field}});
  const double number = to_number(key, value, bounds);
  const auto* exact = std::get_if<std::int64_t>(&value.data);
  if (exact == nullptr && (number != std::floor(number) || std::abs(number) > 0x1p53)) {
    reject(key, value, "expected a whole number");
  }
  field = exact != nullptr ? *exact : static_cast<Index>(number);
  resolved_.set({key, {std::int64_t{field}, value.origin}});
}

void Reader::read(const std::string& key, double& field, Bounds bounds) {
  note(key, {Domain::Kind::kNumber, bounds});
  const Value value = value_or(key, {field});
  field = to_number(key, value, bounds);
  resolved_.set({key, {field, value.origin}});
}

void Reader::read(const std::string& key, std::optional<double>& field, Bounds bounds) {
  note(key, {Domain::Kind::kNumber, bounds});
  if (take(key) != nullptr) field = 0;
  if (field) read(key, *field, bounds);
}

void Reader::read(const std::string& key, std::string& field) {
  note(key, {Domain::Kind::kText});
  field = expect<std::string>(key, value_or(key, {field}), "a string");
}

void Reader::read(const std::string& key, std::vector<std::string>& field) {
  note(key, {Domain::Kind::kTexts});
  Value::List fallback;
  for (const std::string& item : field) fallback.push_back({item});
  const Value& value = value_or(key, {fallback});
  field.clear();
  for (const Value& item : expect<Value::List>(key, value, "a list of strings")) {
    field.push_back(expect<std::string>(key, item, "a string"));
  }
}

std::size_t Reader::choose(const std::string& key, const std::vector<std::string>& names,
                           std::size_t current) {
  note(key, {Domain::Kind::kChoice, {}, names});
  std::string name = names[current];
  read(key, name);
  const auto found = std::ranges::find(names, name);
  if (found == names.end()) {
    fail(key, fmt::format("did you mean '{}'? The choices are {}", nearest_name(name, names),
                          join(names)));
  }
  return found - names.begin();
}

void Reader::fail(const std::string& key, const std::string& complaint) const {
  const Entry* entry = resolved_.find(key);
  if (entry == nullptr) throw InputError(fmt::format("{}: {}", key, complaint));
  reject(key, entry->value, complaint);
}

void Reader::reject_unknown_keys() const {
  for (const Entry& entry : document_.entries()) {
    if (std::ranges::find(known_, entry.key) != known_.end()) continue;
    reject_unknown(entry, nearest_name(entry.key, known_));
  }
}

}  // namespace ddf
