#include "baselines/small_gaussian.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>

namespace ddf::small {
namespace {

/// Rows have a length that the compiler knows, so that it unrolls and vectorises along them.
template <Index D>
using Row = std::array<double, D>;
template <Index D, Index Count = D>
using Rows = std::array<Row<D>, Count>;

template <Index D>
DDF_HD Row<D> row_of(const Matrix& matrix, Index i) {
  Row<D> row;
  for (Index j = 0; j < D; ++j) row[j] = matrix.values()[i * D + j];
  return row;
}

/// sum += Σ weight(k) · rows[k]. Sensors and noises are mostly zeros, which are skipped.
template <std::size_t D, class Weight>
DDF_HD void add_rows(Row<D>& sum, Index count, const Weight& weight,
                     const std::array<double, D>* rows) {
#pragma GCC unroll 1
  for (Index k = 0; k < count; ++k) {
    const double factor = weight(k);
    if (factor == 0) continue;
    for (std::size_t j = 0; j < D; ++j) sum[j] += factor * rows[k][j];
  }
}

template <Index D, class Weight>
DDF_HD Row<D> mix(Index count, const Weight& weight, const Row<D>* rows) {
  Row<D> sum{};
  add_rows<D>(sum, count, weight, rows);
  return sum;
}

template <Index D>
DDF_HD void store_symmetric(const Rows<D>& rows, Matrix& matrix) {
  const std::span<double> values = matrix.values();
  for (Index i = 0; i < D; ++i) {
    for (Index j = 0; j <= i; ++j)
      values[i * D + j] = values[j * D + i] = 0.5 * (rows[i][j] + rows[j][i]);
  }
}

/// a · covariance · aᵀ, from aᵀ.
template <Index D>
DDF_HD Rows<D> congruent(const Rows<D>& transposed, const Matrix& covariance) {
  Rows<D> half;
  Rows<D> whole;
  for (Index i = 0; i < D; ++i)
    half[i] = mix<D>(D, [&](Index k) { return covariance.values()[i * D + k]; }, transposed.data());
  for (Index i = 0; i < D; ++i)
    whole[i] = mix<D>(D, [&](Index k) { return transposed[k][i]; }, half.data());
  return whole;
}

template <Index D>
void move_covariance_of(const Matrix& matrix, const Matrix& noise, Matrix& covariance) {
  Rows<D> transposed;
  for (Index i = 0; i < D; ++i) {
    for (Index j = 0; j < D; ++j) transposed[j][i] = matrix.values()[i * D + j];
  }
  store_symmetric<D>(congruent<D>(transposed, covariance), covariance);
  for (Index at = 0; at < D * D; ++at) covariance.values()[at] += noise.values()[at];
}

/// The innovations' covariance, and then in place its factors L Λ Lᵀ: Λ on the diagonal, and below
/// it L, whose own diagonal is one.
using Spread = Rows<kMostSensors>;

/// False unless it is finite and positive definite.
DDF_HD bool factorize(Spread& spread, Index m) {
  Row<kMostSensors> column;
  for (Index j = 0; j < m; ++j) {
    const double pivot = spread[j][j];
    if (!(pivot > 0) || !std::isfinite(pivot)) return false;
    for (Index i = j + 1; i < m; ++i) {
      column[i] = spread[i][j];
      const double share = spread[i][j] = column[i] / pivot;
      for (Index k = j + 1; k <= i; ++k) spread[i][k] -= share * column[k];
    }
  }
  return true;
}

DDF_HD double log_likelihood(const Spread& factors, std::span<const double> innovations) {
  Row<kMostSensors> unexplained;
  double sum = 0;
  for (Index i = 0; i < std::ssize(innovations); ++i) {
    double own = innovations[i];
    for (Index k = 0; k < i; ++k) own -= factors[i][k] * unexplained[k];
    unexplained[i] = own;
    sum += std::log(2 * std::numbers::pi) + std::log(factors[i][i]) + own / factors[i][i] * own;
  }
  return -sum / 2;
}

/// rows ← (L Λ Lᵀ)⁻¹ rows.
template <Index D>
DDF_HD void solve(const Spread& factors, Index m, Row<D>* rows) {
  for (Index i = 1; i < m; ++i) {
    Row<D> row = rows[i];
    add_rows<D>(row, i, [&](Index k) { return -factors[i][k]; }, rows);
    rows[i] = row;
  }
  for (Index i = m; i-- > 0;) {
    Row<D> row = rows[i];
    for (double& value : row) value /= factors[i][i];
    add_rows<D>(row, m - i - 1, [&](Index k) { return -factors[i + 1 + k][i]; }, rows + i + 1);
    rows[i] = row;
  }
}

/// Joseph's form, (I − KH) P (I − KH)ᵀ + K R Kᵀ, is a sum of squares, so rounding cannot make it
/// indefinite. `gain` is Kᵀ.
template <Index D>
DDF_HD void narrow(const Observed& observed, Index m, const Row<D>* sensor, const Row<D>* gain,
                   Matrix& covariance) {
  Rows<D> kept;
  for (Index i = 0; i < D; ++i) {
    kept[i] = mix<D>(m, [&](Index k) { return -sensor[k][i]; }, gain);
  }
  for (Index i = 0; i < D; ++i) kept[i][i] += 1;
  Rows<D, kMostSensors> noisy;
  for (Index i = 0; i < m; ++i) {
    const auto noise = [&](Index k) { return observed.noise(observed.rows[i], observed.rows[k]); };
    noisy[i] = mix<D>(m, noise, gain);
  }
  Rows<D> sum = congruent<D>(kept, covariance);
  for (Index i = 0; i < D; ++i) {
    Row<D> row = sum[i];
    add_rows<D>(row, m, [&](Index k) { return gain[k][i]; }, noisy.data());
    sum[i] = row;
  }
  store_symmetric<D>(sum, covariance);
}

template <Index D>
std::optional<double> condition_of(const Observed& observed, Matrix& mean, Matrix& covariance,
                                   std::span<double> variances) {
  const Index m = std::ssize(observed.rows);
  Rows<D> prior;
  for (Index i = 0; i < D; ++i) prior[i] = row_of<D>(covariance, i);
  Rows<D, kMostSensors> sensor;
  Rows<D, kMostSensors> gain;  // H P at first
  Spread spread;
  for (Index i = 0; i < m; ++i) {
    sensor[i] = row_of<D>(observed.sensor, observed.rows[i]);
    gain[i] = mix<D>(D, [&](Index k) { return sensor[i][k]; }, prior.data());
    for (Index j = 0; j <= i; ++j) {
      double sum = 0;
      for (Index k = 0; k < D; ++k) sum += gain[i][k] * sensor[j][k];
      spread[i][j] = sum + observed.noise(observed.rows[i], observed.rows[j]);
    }
    variances[i] = spread[i][i];
  }
  if (!factorize(spread, m)) return std::nullopt;
  solve<D>(spread, m, gain.data());
  const Row<D> shift = mix<D>(m, [&](Index k) { return observed.innovations[k]; }, gain.data());
  for (Index i = 0; i < D; ++i) mean.values()[i] += shift[i];
  narrow<D>(observed, m, sensor.data(), gain.data(), covariance);
  return log_likelihood(spread, observed.innovations);
}

template <Index... Less>
constexpr auto movers(std::integer_sequence<Index, Less...> /*sizes*/) {
  return std::array{&move_covariance_of<Less + 1>...};
}

template <Index... Less>
constexpr auto conditioners(std::integer_sequence<Index, Less...> /*sizes*/) {
  return std::array{&condition_of<Less + 1>...};
}

constexpr auto kMovers = movers(std::make_integer_sequence<Index, kMostStates>());
constexpr auto kConditioners = conditioners(std::make_integer_sequence<Index, kMostStates>());

}  // namespace

void move_mean(const Matrix& matrix, const Matrix& offset, Matrix& mean) {
  const Index d = mean.rows();
  Row<kMostStates> next;
  for (Index i = 0; i < d; ++i) {
    double sum = 0;
    for (Index k = 0; k < d; ++k) sum += matrix(i, k) * mean.values()[k];
    next[i] = sum;
  }
  for (Index i = 0; i < d; ++i) mean.values()[i] = next[i] + offset.values()[i];
}

void move_covariance(const Matrix& matrix, const Matrix& noise, Matrix& covariance) {
  kMovers[covariance.rows() - 1](matrix, noise, covariance);
}

std::optional<double> condition(const Observed& observed, Matrix& mean, Matrix& covariance,
                                std::span<double> variances) {
  return kConditioners[covariance.rows() - 1](observed, mean, covariance, variances);
}

}  // namespace ddf::small
