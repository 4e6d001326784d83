#include "host/fit/unknowns.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <variant>

#include "core/base/nearest.hpp"
#include "host/settings/formula_reader.hpp"
#include "models/compiler/model_terms.hpp"
#include "models/expression/laws.hpp"

namespace ddf::fit {
namespace {

constexpr std::string_view kSection = "fit.";
constexpr std::string_view kParameters = "parameters.";
constexpr Bounds kAnyNumber{-HUGE_VAL, HUGE_VAL};

const Value& parameter_of(const Config& config, const std::string& name, const Entry& asking) {
  if (const Entry* found = config.resolved.find(std::string(kParameters) + name)) {
    if (!std::holds_alternative<std::string>(found->value.data)) return found->value;
    reject(asking.key, asking.value, fmt::format("{} is a formula; fit the numbers in it", name));
  }
  std::vector<std::string> names;
  for (const Entry& entry : config.resolved.entries()) {
    if (entry.key.starts_with(kParameters)) names.push_back(entry.key.substr(kParameters.size()));
  }
  reject(asking.key, asking.value,
         fmt::format("'{}' is not in [parameters], which gives its start{}", name,
                     names.empty() ? "" : "; did you mean '" + nearest_name(name, names) + "'?"));
}

void read_field(const Entry& entry, const std::string& field, Unknown& unknown) {
  if (field == "lower") {
    unknown.lower = to_number(entry.key, entry.value, kAnyNumber);
  } else if (field == "upper") {
    unknown.upper = to_number(entry.key, entry.value, kAnyNumber);
  } else if (field == "log_prior" || field == "prior") {
    if (unknown.log_prior || unknown.law)
      reject(entry.key, entry.value, "give prior or log_prior, not both");
    (field == "prior" ? unknown.law : unknown.log_prior) = to_formula(entry.key, entry.value);
  } else if (!field.empty() || !std::holds_alternative<Document>(entry.value.data)) {
    reject(entry.key, entry.value,
           "expected a table with lower, upper, prior or log_prior, such as {lower = 0}, or {} for "
           "none");
  }
  if (!(unknown.lower < unknown.upper)) reject(entry.key, entry.value, "lower must be below upper");
}

/// A law is the prior of each element of a list, and bounds it by its support.
Unknown with_law(Unknown unknown) {
  if (!unknown.law) return unknown;
  unknown.log_prior = log_density_formula(*unknown.law, unknown.name());
  const auto [least, most] = law_support(*unknown.law);
  unknown.lower = std::max(unknown.lower, least);
  unknown.upper = std::min(unknown.upper, most);
  return unknown;
}

/// A search cannot leave a bound, so a start that lies on one moves in a little.
Unknown started_at(Unknown unknown, const Value& value) {
  const std::string key = std::string(kParameters) + unknown.name();
  unknown.start = to_number(key, value);
  if (unknown.start < unknown.lower || unknown.start > unknown.upper) {
    reject(key, value,
           fmt::format("the fit cannot start outside its bounds of {} and {}", unknown.lower,
                       unknown.upper));
  }
  const double inward = 0.01 * std::min(unknown.upper - unknown.lower, unknown.unit());
  if (unknown.start == unknown.lower) unknown.start += inward;
  if (unknown.start == unknown.upper) unknown.start -= inward;
  return unknown;
}

void add_elements(Unknown unknown, const Value& value, std::vector<Unknown>& all) {
  const auto* list = std::get_if<Value::List>(&value.data);
  if (list == nullptr) all.push_back(started_at(with_law(unknown), value));
  for (std::size_t k = 0; list != nullptr && k < list->size(); ++k) {
    unknown.element = k;
    all.push_back(started_at(with_law(unknown), (*list)[k]));
    unknown.log_prior.reset();
  }
}

}  // namespace

std::string Unknown::name() const {
  return element ? fmt::format("{}[{}]", parameter, *element + 1) : parameter;
}

bool has_flat_prior(std::span<const Unknown> unknowns) {
  return std::ranges::none_of(unknowns,
                              [](const Unknown& own) { return own.log_prior.has_value(); });
}

std::string values_text(std::span<const Unknown> unknowns, std::span<const double> values) {
  std::vector<std::string> parts;
  parts.reserve(unknowns.size());
  for (std::size_t k = 0; k < unknowns.size(); ++k)
    parts.push_back(fmt::format("{} = {:.4g}", unknowns[k].name(), values[k]));
  return "(" + join(parts) + ")";
}

std::vector<Unknown> read_unknowns(const Config& config) {
  std::vector<Unknown> named;
  std::vector<const Value*> values;
  for (const Entry& entry : config.given.entries()) {
    if (!entry.key.starts_with(kSection)) continue;
    const std::string rest = entry.key.substr(kSection.size());
    const std::string name = rest.substr(0, rest.find('.'));
    auto own = std::ranges::find(named, name, &Unknown::parameter);
    if (own == named.end()) {
      values.push_back(&parameter_of(config, name, entry));
      own = named.insert(own, {{}, name});
    }
    read_field(entry, rest.substr(std::min(name.size() + 1, rest.size())), *own);
  }
  std::vector<Unknown> all;
  for (std::size_t k = 0; k < named.size(); ++k) add_elements(named[k], *values[k], all);
  if (!all.empty()) return all;
  throw InputError(fmt::format(
      "{} names nothing to fit; add a section [fit] with a line such as k = {{lower = 0}} for each "
      "unknown of [parameters]",
      config.stated().name));
}

Document with_values(const Config& config, std::span<const Unknown> unknowns,
                     std::span<const double> values) {
  Document document = config.given;
  if (const Entry* with_table = config.resolved.find("inputs.file")) document.set(*with_table);
  for (std::size_t k = 0; k < unknowns.size(); ++k) {
    const std::string key = std::string(kParameters) + unknowns[k].parameter;
    const Entry* given = document.find(key);
    Entry entry = given != nullptr ? *given : *config.resolved.find(key);
    const std::optional<std::size_t> element = unknowns[k].element;
    (element ? std::get<Value::List>(entry.value.data)[*element] : entry.value).data = values[k];
    document.set(std::move(entry));
  }
  return document;
}

double log_prior(const Problem& problem, std::span<const Unknown> unknowns,
                 std::span<const double> values) try {
  if (has_flat_prior(unknowns)) return 0;
  ModelText text = problem.formulas->text;
  for (std::size_t k = 0; k < unknowns.size(); ++k) {
    const Unknown& own = unknowns[k];
    (own.element ? text.lists.at(own.parameter)[*own.element] : text.parameters[own.parameter]) =
        values[k];
  }
  double sum = 0;
  std::set<std::string> used;
  for (const Unknown& own : unknowns)
    sum += own.log_prior ? evaluate_constant(text, *own.log_prior, 0, used) : 0;
  return sum;
} catch (const InputError&) {
  return -HUGE_VAL;
}

}  // namespace ddf::fit
