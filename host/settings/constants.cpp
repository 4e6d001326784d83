#include "host/settings/constants.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>
#include <span>
#include <string>
#include <variant>
#include <vector>
#include "core/base/layout.hpp"
#include "host/settings/formula_reader.hpp"
#include "models/compiler/model_terms.hpp"

namespace ddf {
namespace {

// States are floats on the back ends, and so are their squares.
constexpr Bounds kLocation{-1e15, 1e15};
constexpr double kLeastVariance = 1e-30;
constexpr double kMostVariance = 1e30;
constexpr double kMostMixtureEntries = 1 << 27;

/// Whether the two triangles differ by no more than printing them to seven digits would.
bool is_nearly_symmetric(const Matrix& a) {
  for (Index i = 0; i < a.rows(); ++i) {
    for (Index j = 0; j < i; ++j) {
      if (std::abs(a(i, j) - a(j, i)) > 1e-6 * std::sqrt(std::abs(a(i, i) * a(j, j)))) return false;
    }
  }
  return true;
}

/// A prior's variance may be infinite or tiny. A sensor's must have a reciprocal that is a float.
void check_variances(const std::string& key, const Value& value, std::span<const double> variances,
                     bool of_prior) {
  for (const double variance : variances) {
    if (variance > kMostVariance && !std::isinf(variance))
      reject(key, value, fmt::format("must be at most {}, or inf for kf", kMostVariance));
    if (!of_prior && variance > 0 && variance < kLeastVariance)
      reject(key, value, fmt::format("must be at least {}, or 0", kLeastVariance));
  }
}

}  // namespace

double Constants::number(const std::string& key, const Value& value, Bounds bounds, int site) {
  if (!std::holds_alternative<std::string>(value.data)) return to_number(key, value, bounds);
  return to_number(
      key, {evaluate_constant(model_, to_formula(key, value), site, used_), value.origin}, bounds);
}

std::vector<double> Constants::list(const std::string& key, const Value& value, int count,
                                    Bounds bounds) {
  const auto* items = std::get_if<Value::List>(&value.data);
  if (items == nullptr || std::ssize(*items) != count)
    reject(key, value, fmt::format("expected a list of length {}", count));
  std::vector<double> all;
  for (const Value& item : *items) all.push_back(number(key, item, bounds));
  return all;
}

std::vector<double> Constants::by_site(const std::string& key, int count, Bounds bounds) {
  const Value& value = reader_.require(key);
  if (std::holds_alternative<Value::List>(value.data)) return list(key, value, count, bounds);
  std::vector<double> all(count);
  for (int i = 0; i < count; ++i) all[i] = number(key, value, bounds, i + 1);
  return all;
}

std::vector<double> Constants::numbers(const std::string& key, int count, Bounds bounds) {
  const Value& value = reader_.require(key);
  const auto* text = std::get_if<std::string>(&value.data);
  if (std::holds_alternative<Value::List>(value.data) ||
      (text != nullptr && text->find('[') != std::string::npos))
    return by_site(key, count, bounds);
  double number = 0;
  read(key, number, bounds);
  std::vector<double> all(count, number);
  return all;
}

void Constants::read(const std::string& key, double& field, Bounds bounds) {
  const Value* value = reader_.take(key);
  if (value != nullptr && std::holds_alternative<std::string>(value->data)) {
    field = number(key, *value, bounds);
  } else {
    reader_.read(key, field, bounds);
  }
}

CovarianceMatrix Constants::covariance(const std::string& prefix, int size, bool may_be_diffuse) {
  const Value* full = reader_.take(prefix + "covariance");
  const std::string key = prefix + (full == nullptr ? "variance" : "covariance");
  const double most = may_be_diffuse ? HUGE_VAL : kMostVariance;
  if (full == nullptr) {
    const Value& value = reader_.require(key);
    const std::vector<double> variances = numbers(key, size, {0, most});
    check_variances(key, value, variances, may_be_diffuse);
    return CovarianceMatrix::diagonal(variances);
  }
  if (reader_.take(prefix + "variance") != nullptr)
    reject(key, *full, "give either a variance or a covariance");
  const auto* rows = std::get_if<Value::List>(&full->data);
  if (rows == nullptr || std::ssize(*rows) != size)
    reject(key, *full, fmt::format("expected {0} rows of {0} numbers", size));
  std::vector<double> entries;
  for (const Value& row : *rows) append(entries, list(key, row, size, {-kMostVariance, most}));
  Matrix matrix(size, size, entries);
  check_variances(key, *full, matrix.diagonal_entries(), may_be_diffuse);
  if (!is_nearly_symmetric(matrix)) reject(key, *full, "the covariance is not symmetric");
  matrix = 0.5 * (matrix + matrix.transposed());
  Matrix finite = matrix;
  for (Index i = 0; i < size; ++i) {
    if (std::isinf(finite(i, i))) finite(i, i) = 0;
  }
  if (!finite.is_finite() || !semidefinite_factor(finite)) {
    reject(key, *full,
           matrix.is_finite()
               ? "the covariance is not positive definite, nor semidefinite"
               : "inf belongs on the diagonal, with zeros in its row and column, and "
                 "the rest must be positive semidefinite");
  }
  return matrix;
}

Gaussian Constants::gaussian(const std::string& prefix, int size) {
  return {numbers(prefix + "mean", size, kLocation), covariance(prefix, size, true)};
}

Gaussian Constants::component(const std::string& key, const Value& value, int size) {
  const auto* table = std::get_if<Document>(&value.data);
  if (table == nullptr) reject(key, value, "expected a table with a weight, a mean and a variance");
  Document prefixed;
  for (const Entry& entry : table->entries()) prefixed.set({key + "." + entry.key, entry.value});
  Reader reader(prefixed);
  Constants inner(reader, model_);
  Gaussian part = inner.gaussian(key + ".", size);
  if (!Matrix::column(part.covariance.diagonal_entries()).is_finite())
    reject(key, value, "a part of a mixture needs a finite variance");
  inner.read(key + ".weight", part.weight, Bounds::positive(1e30));
  reader.reject_unknown_keys();
  used_.merge(inner.used_);
  return part;
}

Mixture Constants::mixture(const std::string& section, int size) {
  const std::string key = section + ".mixture";
  const Value* value = reader_.take(key);
  bool single = false;
  for (const char* part : {".mean", ".variance", ".covariance"})
    single = reader_.take(section + part) != nullptr || single;
  if (value == nullptr) return single ? Mixture{gaussian(section + ".", size)} : Mixture{};
  if (single) reject(key, *value, "give either a mixture or one mean and variance");
  const auto* items = std::get_if<Value::List>(&value->data);
  if (items == nullptr || items->empty()) reject(key, *value, "expected one table or more");
  if (1.0 * size * size * static_cast<double>(items->size()) > kMostMixtureEntries)
    reject(key, *value, "its covariances pass the limit of 1 GiB together");
  Mixture parts;
  double total = 0;
  for (const Value& item : *items) total += parts.emplace_back(component(key, item, size)).weight;
  for (Gaussian& part : parts) part.weight /= total;
  return parts;
}

}  // namespace ddf
