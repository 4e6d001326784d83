#include "baselines/gaussian/small_gaussian.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <numbers>
#include <type_traits>
#include <utility>

namespace ddf::small {
namespace {

using Pair [[gnu::vector_size(16)]] = double;
using Quad [[gnu::vector_size(32)]] = double;

/// A row in whole vectors of `Width`, with zeros after its end. The compiler knows its length.
template <Index Length, Index Width>
struct Row {
  using Lanes = std::conditional_t<Width == 2, Pair, Quad>;
  static constexpr Index kBlocks = ceil_div(Length, Width);

  Lanes blocks[kBlocks];

  DDF_HD double operator[](Index j) const {
    double value = 0;
    std::memcpy(&value, reinterpret_cast<const char*>(blocks) + j * sizeof value, sizeof value);
    return value;
  }
  DDF_HD void set(Index j, double value) {
    std::memcpy(reinterpret_cast<char*>(blocks) + j * sizeof value, &value, sizeof value);
  }
  DDF_HD void add(double factor, const Row& other) {
    for (Index b = 0; b < kBlocks; ++b) blocks[b] += factor * other.blocks[b];
  }
};

/// Sensors and their noises are often mostly zeros, which repay a test.
enum class Zeros { kFew, kMany };

/// target ← start + Σ weight(k) · rows[k], summed in registers. A null start is zero. Copies go by
/// whole vectors, since a load must wait long for smaller stores.
template <Zeros Weights = Zeros::kFew, class Line, class Weight>
DDF_HD void combine(Line& target, const std::type_identity_t<Line>* start, Index count,
                    const Weight& weight, const Line* rows) {
  Line sum;
  for (Index b = 0; b < Line::kBlocks; ++b)
    sum.blocks[b] = start == nullptr ? typename Line::Lanes{} : start->blocks[b];
  for (Index k = 0; k < count; ++k) {
    const double factor = weight(k);
    if (Weights == Zeros::kFew || factor != 0) sum.add(factor, rows[k]);
  }
  for (Index b = 0; b < Line::kBlocks; ++b) target.blocks[b] = sum.blocks[b];
}

/// The steps for D states.
template <Index D, Index Width>
class Steps {
 public:
  static DDF_HD void move_covariance(const Matrix& matrix, const Matrix& noise,
                                     Matrix& covariance) {
    Square transposed;
    for (Line& row : transposed) row.blocks[Line::kBlocks - 1] = Lanes{};
    for (Index i = 0; i < D; ++i) {
      for (Index j = 0; j < D; ++j) transposed[j].set(i, matrix.values()[i * D + j]);
    }
    Square sum;
    for (Index i = 0; i < D; ++i) load(noise, i, sum[i]);
    add_congruent(transposed, covariance, sum);
    store_symmetric(sum, covariance);
  }

  static DDF_HD bool is_collinear(const Matrix& covariance, double limit) {
    Square rest;
    for (Index i = 0; i < D; ++i) load(covariance, i, rest[i]);
    for (Index j = 0; j < D; ++j) {
      const double variance = covariance.values()[j * D + j];
      if (variance == 0) continue;
      if (!(limit * rest[j][j] > variance)) return true;
      const double inverse = 1 / rest[j][j];
      for (Index i = j + 1; i < D; ++i) rest[i].add(-inverse * rest[j][i], rest[j]);
    }
    return false;
  }

  static DDF_HD std::optional<double> condition(const Observed& observed, Matrix& mean,
                                                Matrix& covariance, std::span<double> variances) {
    const Index m = std::ssize(observed.rows);
    Square prior;
    for (Index i = 0; i < D; ++i) load(covariance, i, prior[i]);
    Tall sensor;
    Tall gain;  // H P, and then Kᵀ
    for (Index i = 0; i < m; ++i) {
      load(observed.sensor, observed.rows[i], sensor[i]);
      const double* slopes = &observed.sensor.values()[observed.rows[i] * D];
      combine<Zeros::kMany>(gain[i], nullptr, D, [&](Index k) { return slopes[k]; }, prior.data());
    }
    Spread spread;
    find_spread(observed, gain, spread);
    for (Index i = 0; i < m; ++i) variances[i] = spread.upper[i][i];
    if (!factorize(spread, m)) return std::nullopt;
    solve(spread, m, gain);
    Line shift;
    combine(shift, nullptr, m, [&](Index k) { return observed.innovations[k]; }, gain.data());
    for (Index i = 0; i < D; ++i) mean.values()[i] += shift[i];
    narrow(observed, sensor, gain, covariance);
    return log_likelihood(spread, observed.innovations);
  }

 private:
  using Line = Row<D, Width>;
  using Lanes = typename Line::Lanes;
  using Square = std::array<Line, D>;
  using Tall = std::array<Line, kMostSensors>;
  using Wide = Row<kMostSensors, Width>;

  /// The upper triangle of the innovations' covariance, and then its factors Uᵀ Λ U.
  struct Spread {
    std::array<Wide, kMostSensors> upper;
    std::array<double, kMostSensors> pivots;
  };

  static DDF_HD void load(const Matrix& matrix, Index i, Line& row) {
    const double* values = &matrix.values()[i * D];
    for (Index b = 0; b < Line::kBlocks; ++b) {
      Lanes lanes{};
      for (Index j = 0; j < Width && b * Width + j < D; ++j) lanes[j] = values[b * Width + j];
      row.blocks[b] = lanes;
    }
  }

  static DDF_HD void store_symmetric(const Square& rows, Matrix& matrix) {
    const std::span<double> values = matrix.values();
    for (Index i = 0; i < D; ++i) {
      for (Index j = 0; j <= i; ++j)
        values[i * D + j] = values[j * D + i] = 0.5 * (rows[i][j] + rows[j][i]);
    }
  }

  /// sum += a · covariance · aᵀ, from aᵀ.
  static DDF_HD void add_congruent(const Square& transposed, const Matrix& covariance,
                                   Square& sum) {
    Square half;
#pragma GCC unroll 1
    for (Index i = 0; i < D; ++i) {
      const double* row = &covariance.values()[i * D];
      combine(half[i], nullptr, D, [&](Index k) { return row[k]; }, transposed.data());
    }
#pragma GCC unroll 1
    for (Index i = 0; i < D; ++i)
      combine(sum[i], &sum[i], D, [&](Index k) { return transposed[k][i]; }, half.data());
  }

  /// H P Hᵀ + R, from H P.
  static DDF_HD void find_spread(const Observed& observed, const Tall& cross, Spread& spread) {
    const std::span<const int> rows = observed.rows;
    const Index m = std::ssize(rows);
    for (Index b = 0; b < ceil_div(m, Width); ++b) {
      // The last sensor fills up the last block.
      std::array<int, Width> own;
      for (Index j = 0; j < Width; ++j) own[j] = rows[std::min(b * Width + j, m - 1)];
      Lanes slopes[D];
      for (Index k = 0; k < D; ++k) {
        Lanes column{};
        for (Index j = 0; j < Width; ++j) column[j] = observed.sensor.values()[own[j] * D + k];
        slopes[k] = column;
      }
      for (Index i = 0; i < std::min((b + 1) * Width, m); ++i) {
        Lanes sum{};
        for (Index k = 0; k < D; ++k) sum += cross[i][k] * slopes[k];
        Lanes noise{};
        for (Index j = 0; j < Width; ++j) noise[j] = observed.noise(rows[i], own[j]);
        spread.upper[i].blocks[b] = sum + noise;
      }
    }
  }

  /// False unless it is finite and positive definite.
  static DDF_HD bool factorize(Spread& spread, Index m) {
    auto& [upper, pivots] = spread;
    for (Index j = 0; j < m; ++j) {
      pivots[j] = upper[j][j];
      if (!(pivots[j] > 0) || !std::isfinite(pivots[j])) return false;
      // From the right, so that each block still finds its factors to its left.
      for (Index b = ceil_div(m, Width) - 1; j + 1 < m && b >= j / Width; --b) {
        const Lanes shares = upper[j].blocks[b] / pivots[j];
        for (Index i = j + 1; i < std::min((b + 1) * Width, m); ++i)
          upper[i].blocks[b] -= upper[j][i] * shares;
        upper[j].blocks[b] = shares;
      }
    }
    return true;
  }

  /// rows ← (Uᵀ Λ U)⁻¹ rows.
  static DDF_HD void solve(const Spread& factors, Index m, Tall& rows) {
    for (Index i = 1; i < m; ++i)
      combine(rows[i], &rows[i], i, [&](Index k) { return -factors.upper[k][i]; }, rows.data());
    for (Index i = 0; i < m; ++i) {
      for (Lanes& block : rows[i].blocks) block /= factors.pivots[i];
    }
    for (Index k = m - 1; k > 0; --k) {
      for (Index i = k; i-- > 0;) rows[i].add(-factors.upper[i][k], rows[k]);
    }
  }

  /// Joseph's form, (I − KH) P (I − KH)ᵀ + K R Kᵀ, is a sum of squares, so rounding cannot make it
  /// indefinite.
  static DDF_HD void narrow(const Observed& observed, const Tall& sensor, const Tall& gain,
                            Matrix& covariance) {
    const std::span<const int> rows = observed.rows;
    const Index m = std::ssize(rows);
    Tall noisy;
    for (Index i = 0; i < m; ++i) {
      const auto noise = [&](Index k) { return observed.noise(rows[i], rows[k]); };
      combine<Zeros::kMany>(noisy[i], nullptr, m, noise, gain.data());
    }
    Square kept;
    Square sum;
#pragma GCC unroll 1
    for (Index i = 0; i < D; ++i) {
      combine(kept[i], nullptr, m, [&](Index k) { return -sensor[k][i]; }, gain.data());
      combine(sum[i], nullptr, m, [&](Index k) { return gain[k][i]; }, noisy.data());
    }
    for (Index i = 0; i < D; ++i) kept[i].blocks[i / Width][i % Width] += 1;
    add_congruent(kept, covariance, sum);
    store_symmetric(sum, covariance);
  }

  static DDF_HD double log_likelihood(const Spread& factors, std::span<const double> innovations) {
    std::array<double, kMostSensors> unexplained;
    double sum = 0;
    for (Index i = 0; i < std::ssize(innovations); ++i) {
      double own = innovations[i];
      for (Index k = 0; k < i; ++k) own -= factors.upper[k][i] * unexplained[k];
      unexplained[i] = own;
      const double pivot = factors.pivots[i];
      sum += std::log(2 * std::numbers::pi) + std::log(pivot) + own / pivot * own;
    }
    return -sum / 2;
  }
};

struct Kernels {
  decltype(&small::move_covariance) move_covariance;
  decltype(&small::is_collinear) is_collinear;
  decltype(&small::condition) condition;
};

template <auto Kernel, class... Arguments>
auto plainly(Arguments... arguments) {
  return Kernel(arguments...);
}

#ifdef __x86_64__
/// Without fused products, so that both forms give the same bits.
template <auto Kernel, class... Arguments>
[[gnu::target("avx2")]] auto with_avx2(Arguments... arguments) {
  return Kernel(arguments...);
}
#endif

template <Index D>
Kernels kernels_of() {
#ifdef __x86_64__
  if constexpr (D > 2) {
    if (__builtin_cpu_supports("avx2")) {
      return {with_avx2<Steps<D, 4>::move_covariance>, with_avx2<Steps<D, 4>::is_collinear>,
              with_avx2<Steps<D, 4>::condition>};
    }
  }
#endif
  return {plainly<Steps<D, 2>::move_covariance>, plainly<Steps<D, 2>::is_collinear>,
          plainly<Steps<D, 2>::condition>};
}

template <Index... Less>
std::array<Kernels, kMostStates> all_kernels(std::integer_sequence<Index, Less...> /*sizes*/) {
  return {kernels_of<Less + 1>()...};
}

const Kernels& kernels_for(Index states) {
  static const auto all = all_kernels(std::make_integer_sequence<Index, kMostStates>());
  return all[states - 1];
}

}  // namespace

void move_mean(const Matrix& matrix, const Matrix& offset, Matrix& mean) {
  const Index d = mean.rows();
  std::array<double, kMostStates> next;
  for (Index i = 0; i < d; ++i) {
    double sum = 0;
    for (Index k = 0; k < d; ++k) sum += matrix(i, k) * mean.values()[k];
    next[i] = sum;
  }
  for (Index i = 0; i < d; ++i) mean.values()[i] = next[i] + offset.values()[i];
}

void move_covariance(const Matrix& matrix, const Matrix& noise, Matrix& covariance) {
  kernels_for(covariance.rows()).move_covariance(matrix, noise, covariance);
}

bool is_collinear(const Matrix& covariance, double limit) {
  return kernels_for(covariance.rows()).is_collinear(covariance, limit);
}

std::optional<double> condition(const Observed& observed, Matrix& mean, Matrix& covariance,
                                std::span<double> variances) {
  return kernels_for(covariance.rows()).condition(observed, mean, covariance, variances);
}

}  // namespace ddf::small
