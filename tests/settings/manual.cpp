// docs/settings.md against what the readers of the settings do.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <map>
#include <regex>
#include <set>

#include "host/settings/config.hpp"
#include "host/settings/methods.hpp"
#include "host/settings/presets.hpp"
#include "host/settings/schema.hpp"

namespace ddf::test {
namespace {

/// A key's cells, without the mark for one that varies.
struct Cells {
  std::string fallback, range;
};
using Keys = std::map<std::string, Cells>;
/// A preset and a method.
using Reference = std::pair<std::string, std::string>;

/// In TOML, with powers of ten where those are shorter.
std::string number_text(double number) {
  std::string text =
      fmt::format(fmt::runtime(std::fmod(number, 1e4) == 0 ? "{:.4g}" : "{:.6g}"), number);
  std::erase(text, '+');
  for (const std::string sign : {"e", "e-"}) {
    if (const auto at = text.find(sign + "0"); at != std::string::npos)
      text.erase(at + sign.size(), 1);
  }
  return text;
}

std::string bounds_text(const Bounds& bounds) {
  const std::string least = number_text(bounds.least);
  if (bounds.most == Bounds().most) return (bounds.above_least ? "above " : "from ") + least;
  return fmt::format(fmt::runtime(bounds.above_least ? "above {}, to {}" : "{} to {}"), least,
                     number_text(bounds.most));
}

std::string range_text(const Domain& domain) {
  using enum Domain::Kind;
  switch (domain.kind) {
    case kFlag:
      return "`true`, `false`";
    case kWhole:
      return bounds_text(domain.bounds) + ", whole";
    case kNumber:
      return bounds_text(domain.bounds);
    case kText:
      return "text";
    case kTexts:
      return "list of texts";
    case kChoice:
      return fmt::format("`{}`", fmt::join(domain.choices, "`, `"));
  }
  return {};
}

std::string default_text(const Entry* entry) {
  if (entry == nullptr) return "unset";
  const auto& data = entry->value.data;
  if (const auto* whole = std::get_if<std::int64_t>(&data))
    return number_text(static_cast<double>(*whole));
  if (const auto* number = std::get_if<double>(&data)) return number_text(*number);
  const auto* text = std::get_if<std::string>(&data);
  return "`" + (text != nullptr && !text->empty() ? *text : to_toml(entry->value)) + "`";
}

/// Some keys are read only where they are given. Whether the value suits does not matter.
Domain domain_when_given(const Config& config, const std::string& key) {
  Document document = config.given;
  document.set({key, {std::int64_t{1}}});
  Reader reader(document);
  try {
    read_settings(reader, config.problem);
  } catch (const InputError&) {
    if (!reader.domains().contains(key)) throw;
  }
  return reader.domains().at(key);
}

Keys keys_of(const Config& config) {
  Reader reader(config.given);
  read_settings(reader, config.problem);
  Keys keys;
  for (const std::string& key : reader.known_keys()) {
    const auto noted = reader.domains().find(key);
    // The keys of the other trained methods are known, but have no value.
    const bool is_foreign = noted == reader.domains().end() &&
                            (key.starts_with("train.") || key.starts_with("network.") ||
                             key.starts_with("normalizer."));
    if (keys.contains(key) || is_foreign) continue;
    keys[key] = {default_text(reader.resolved().find(key)),
                 range_text(noted != reader.domains().end() ? noted->second
                                                            : domain_when_given(config, key))};
  }
  // It is given here, and so is not at its default.
  Reader empty{Document()};
  keys.at("method").fallback = "`" + read_method(empty).name + "`";
  return keys;
}

/// The keys of each preset with each trained method. Any method reads the classical ones' keys.
class Registry {
 public:
  Registry() {
    std::vector<std::string> names = method_names(true);
    names.emplace_back("pf");
    for (const std::string& preset : preset_names()) {
      for (const std::string& method : names)
        all_[{preset, method}] = keys_of(load_config(preset, parse_variant(method)));
    }
  }

  std::set<std::string> keys() const {
    std::set<std::string> keys;
    for (const auto& [reference, own] : all_) {
      for (const auto& [key, cells] : own) keys.insert(key);
    }
    return keys;
  }

  bool reads(const Reference& reference, const std::string& key) const {
    return all_.contains(reference) && all_.at(reference).contains(key);
  }

  /// Its first three cells.
  std::string row(const Reference& reference, const std::string& key) const {
    return fmt::format("| `{}` | {} | {} |", key, cell(reference, key, &Cells::fallback),
                       cell(reference, key, &Cells::range));
  }

  Reference first_to_read(const std::string& key) const {
    return std::ranges::find_if(all_, [&](const auto& own) { return own.second.contains(key); })
        ->first;
  }

 private:
  std::string cell(const Reference& reference, const std::string& key,
                   std::string Cells::* which) const {
    const std::string& text = all_.at(reference).at(key).*which;
    const bool varies = std::ranges::any_of(all_, [&](const auto& other) {
      return other.second.contains(key) && other.second.at(key).*which != text;
    });
    return varies ? text + " †" : text;
  }

  std::map<Reference, Keys> all_;
};

struct Row {
  Reference reference;
  std::string key, cells;
};

/// Those of every table whose first column is of keys.
std::vector<Row> rows_of_page() {
  const std::regex head(R"(\| Key \| Default for `(.+?)`, `(.+?)` \| Range \| Meaning \|)");
  const std::regex body(R"((\| `([^`]+)` \|[^|]*\|[^|]*\|) .+ \|)");
  std::ifstream page(DDF_SETTINGS_PAGE);
  std::vector<Row> rows;
  std::optional<Reference> reference;
  std::smatch found;
  for (std::string line; std::getline(page, line);) {
    if (line.starts_with("| Key ")) {
      REQUIRE_MESSAGE(std::regex_match(line, found, head), "not the head of a table: ", line);
      reference = {found[1], found[2]};
    } else if (!line.starts_with('|')) {
      reference.reset();
    } else if (reference && !line.starts_with("|---")) {
      REQUIRE_MESSAGE(std::regex_match(line, found, body), "not the row of one key: ", line);
      rows.push_back({*reference, found[2], found[1]});
    }
  }
  return rows;
}

TEST_CASE("the manual has every key with its default and its range, and no other") {
  const Registry registry;
  std::set<std::string> missing = registry.keys();
  for (const auto& [reference, key, cells] : rows_of_page()) {
    missing.erase(key);
    if (!registry.reads(reference, key)) {
      FAIL_CHECK(fmt::format("{} with {} has no key {}", reference.first, reference.second, key));
    } else if (const std::string due = registry.row(reference, key); cells != due) {
      FAIL_CHECK(fmt::format("for {} with {} the row should begin\n{}", reference.first,
                             reference.second, due));
    }
  }
  for (const std::string& key : missing) {
    const Reference reference = registry.first_to_read(key);
    FAIL_CHECK(fmt::format("a row is missing, which for {} with {} would begin\n{}",
                           reference.first, reference.second, registry.row(reference, key)));
  }
}

}  // namespace
}  // namespace ddf::test
