#include "host/settings/problem_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <set>

#include "core/layout.hpp"
#include "host/settings/table_settings.hpp"

namespace ddf {
namespace {

// States are floats on the back ends, and so are their squares.
constexpr Bounds kLocation{-1e15, 1e15};
constexpr Bounds kVariance{1e-30, 1e30};
constexpr double kMostMixtureEntries = 1 << 27;

std::vector<double> to_numbers(const std::string& key, const Value& value, int count,
                               Bounds bounds) {
  const auto* list = std::get_if<Value::List>(&value.data);
  if (list == nullptr || std::ssize(*list) != count) {
    reject(key, value, fmt::format("expected a list of length {}", count));
  }
  std::vector<double> numbers;
  for (const Value& item : *list) numbers.push_back(to_number(key, item, bounds));
  return numbers;
}

Matrix to_covariance(const std::string& key, const Value& value, int size) {
  const auto* rows = std::get_if<Value::List>(&value.data);
  if (rows == nullptr || std::ssize(*rows) != size) {
    reject(key, value, fmt::format("expected {0} rows of {0} numbers", size));
  }
  std::vector<double> entries;
  for (const Value& row : *rows) append(entries, to_numbers(key, row, size, {-1e30, 1e30}));
  Matrix covariance(size, size, entries);
  const Matrix mirrored = covariance.transposed();
  if (mirrored.values() != entries) reject(key, value, "the covariance is not symmetric");
  if (!Cholesky::of(covariance)) reject(key, value, "the covariance is not positive definite");
  return covariance;
}

Matrix read_covariance(Reader& reader, const std::string& prefix, int size) {
  const std::string key = prefix + "covariance";
  const Value* full = reader.take(key);
  if (full == nullptr)
    return Matrix::diagonal(read_numbers(reader, prefix + "variance", size, kVariance));
  if (reader.take(prefix + "variance") != nullptr) {
    reject(key, *full, "give either a variance or a covariance");
  }
  return to_covariance(key, *full, size);
}

Gaussian read_gaussian(Reader& reader, const std::string& prefix, int size) {
  return {read_numbers(reader, prefix + "mean", size, kLocation),
          read_covariance(reader, prefix, size)};
}

Gaussian to_component(const std::string& key, const Value& value, int size) {
  const auto* table = std::get_if<Document>(&value.data);
  if (table == nullptr) reject(key, value, "expected a table with a weight, a mean and a variance");
  Document prefixed;
  for (const Entry& entry : table->entries()) prefixed.set({key + "." + entry.key, entry.value});
  Reader reader(prefixed);
  Gaussian component = read_gaussian(reader, key + ".", size);
  reader.read(key + ".weight", component.weight, Bounds::positive(1e30));
  reader.reject_unknown_keys();
  return component;
}

/// Empty if the section is absent.
Mixture read_mixture(Reader& reader, const std::string& section, int size) {
  const std::string key = section + ".mixture";
  const Value* value = reader.take(key);
  bool single = false;
  for (const char* part : {".mean", ".variance", ".covariance"}) {
    single = reader.take(section + part) != nullptr || single;
  }
  if (value == nullptr)
    return single ? Mixture{read_gaussian(reader, section + ".", size)} : Mixture{};
  if (single) reject(key, *value, "give either a mixture or one mean and variance");
  const auto* list = std::get_if<Value::List>(&value->data);
  if (list == nullptr || list->empty()) reject(key, *value, "expected one table or more");
  if (1.0 * size * size * static_cast<double>(list->size()) > kMostMixtureEntries) {
    reject(key, *value, "its covariances pass the limit of 1 GiB together");
  }
  Mixture mixture;
  double total = 0;
  for (const Value& item : *list)
    total += mixture.emplace_back(to_component(key, item, size)).weight;
  for (Gaussian& component : mixture) component.weight /= total;
  return mixture;
}

/// The names become columns of one table, where letter case does not count.
void check_names(const Reader& reader, const Problem& problem) {
  std::set<std::string> taken{"sequence"};
  const auto claim = [&](const std::string& key, const std::string& name) {
    std::string folded = name;
    for (char& letter : folded)
      letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
    if (name.empty()) reader.fail(key, "a name cannot be empty");
    if (!taken.insert(folded).second) {
      reader.fail(
          key,
          fmt::format("the name '{}' is taken by another column, whatever its letter case", name));
    }
  };
  claim("time.column", problem.time.column);
  for (const std::string& name : problem.state_names) claim("model.states", name);
  for (const std::string& name : problem.observation_names) claim("observation.names", name);
}

TimeGrid read_time(Reader& reader, double start) {
  TimeGrid time{.start = start};
  reader.read("time.column", time.column);
  reader.read("time.step", time.step, Bounds::positive(1e15));
  reader.read("time.count", time.count, {1, 1e7});
  if (time.step < 1e-12 * std::abs(time.start)) {
    reader.fail("time.step", "is lost in rounding beside time.start");
  }
  return time;
}

}  // namespace

std::vector<double> read_numbers(Reader& reader, const std::string& key, int count, Bounds bounds) {
  const Value& value = reader.require(key);
  if (std::holds_alternative<Value::List>(value.data)) return to_numbers(key, value, count, bounds);
  double number = 0;
  reader.read(key, number, bounds);
  std::vector<double> numbers(count, number);
  return numbers;
}

std::vector<std::string> read_names(Reader& reader, const std::string& key, char letter,
                                    int count) {
  std::vector<std::string> names;
  if (reader.take(key) == nullptr) {
    for (int i = 1; i <= count; ++i) names.push_back(fmt::format("{}{}", letter, i));
    return names;
  }
  reader.read(key, names);
  if (std::ssize(names) != count) {
    reader.fail(key, fmt::format("expected a list of length {}, not {}", count, names.size()));
  }
  return names;
}

Problem read_problem(Reader& reader, std::string name, const Dynamics& dynamics) {
  Problem problem{std::move(name), dynamics};
  problem.state_names = read_names(reader, "model.states", 'x', problem.states());
  problem.prior = read_mixture(reader, "prior", problem.states());
  if (problem.prior.empty()) reader.require("prior.mean");
  problem.path_prior = read_mixture(reader, "path_prior", problem.states());
  if (problem.path_prior.empty()) problem.path_prior = problem.prior;
  problem.observation_names = read_names(reader, "observation.names", 'y', problem.observed());
  problem.noise = has_gaussian_likelihood(dynamics)
                      ? read_covariance(reader, "observation.", problem.observed())
                      : Matrix::identity(problem.observed());
  problem.reading = read_table_settings(reader);
  problem.time = read_time(reader, problem.reading.start);
  check_names(reader, problem);
  return problem;
}

void overlay_problem(Document& document, const Document& later) {
  for (const Entry& entry : later.entries()) {
    const std::string section = entry.key.substr(0, entry.key.rfind('.') + 1);
    const std::string part = entry.key.substr(section.size());
    if (entry.key == "observation.log_likelihood") {
      for (const char* gaussian : {"function", "variance", "covariance"}) {
        document.erase(section + gaussian);
      }
    }
    // A model may have a parameter that is called `mean` or `variance`.
    if (section == "parameters." || section == "definitions.") continue;
    if (part == "mean" || part == "variance" || part == "covariance")
      document.erase(section + "mixture");
    if (part == "mixture") document.erase(section + "mean");
    if (part == "mixture" || part == "covariance") document.erase(section + "variance");
    if (part == "mixture" || part == "variance") document.erase(section + "covariance");
  }
  document.overlay(later);
}

bool is_problem_key(const std::string& key) {
  const auto starts_it = [&](const char* prefix) { return key.starts_with(prefix); };
  const auto prefixes = {"preset", "model.",      "parameters.",  "definitions.",
                         "prior.", "path_prior.", "observation.", "time."};
  return key != "time.substeps" && std::ranges::any_of(prefixes, starts_it);
}

}  // namespace ddf
