#include "baselines/gaussian/gaussian.hpp"

#include <array>
#include <cmath>
#include <numbers>
#include <utility>

#include "core/algebra/vectors.hpp"
#include "core/base/layout.hpp"

namespace ddf {
namespace {

using TwoDoubles [[gnu::vector_size(16)]] = double;
using FourDoubles [[gnu::vector_size(32)]] = double;

/// A row of D entries in whole SIMD vectors, with zeros after its end.
template <Index D, class Vector>
struct SmallRow {
  static constexpr Index kWidth = sizeof(Vector) / sizeof(double);
  static constexpr Index kBlocks = ceil_div(D, kWidth);
  Vector blocks[kBlocks];

  double operator[](Index k) const { return reinterpret_cast<const double*>(blocks)[k]; }

  /// Takes every `stride`-th value. It stores whole vectors, since a load waits long for smaller
  /// stores.
  void load(const double* values, Index stride = 1) {
    for (Index b = 0; b < kBlocks; ++b) {
      Vector block{};
      for (Index k = 0; k < kWidth && b * kWidth + k < D; ++k)
        block[k] = values[(b * kWidth + k) * stride];
      blocks[b] = block;
    }
  }

  void add(double factor, const SmallRow& term) {
    for (Index b = 0; b < kBlocks; ++b) blocks[b] += factor * term.blocks[b];
  }

  double dot(const SmallRow& other) const {
    double sum = 0;
    for (Index k = 0; k < D; ++k) sum += (*this)[k] * other[k];
    return sum;
  }
};

/// The steps for D states. At these sizes the arithmetic takes less time than allocating its
/// temporaries would, so those live on the stack.
template <Index D, class Vector>
struct SmallSteps {
  using Row = SmallRow<D, Vector>;
  using Square = std::array<Row, D>;

  static void move_covariance(const Matrix& matrix, const Matrix& noise, Matrix& covariance) {
    Square transposed;
    for (Index j = 0; j < D; ++j) transposed[j].load(&matrix.values()[j], D);
    Square half;  // P Aᵀ
    for (Index i = 0; i < D; ++i) half[i] = combine(covariance.row(i), transposed);
    Square sum;
    load(noise, sum);
    for (Index i = 0; i < D; ++i) sum[i].add(1, combine(matrix.row(i), half));
    store_symmetric(sum, covariance);
  }

  /// Gaussian elimination leaves on the diagonal what the earlier states do not explain.
  static bool is_collinear(const Matrix& covariance, double limit) {
    Square rest;
    load(covariance, rest);
    for (Index j = 0; j < D; ++j) {
      if (covariance(j, j) == 0) continue;
      if (!(limit * rest[j][j] > covariance(j, j))) return true;
      const double inverse = 1 / rest[j][j];
      for (Index i = j + 1; i < D; ++i) rest[i].add(-inverse * rest[j][i], rest[j]);
    }
    return false;
  }

  /// Takes one observation at a time, which needs no inverse (Durbin and Koopman 2012,
  /// section 6.4).
  static std::optional<double> condition(Belief& belief, const Matrix& sensor, const Matrix& noise,
                                         std::span<const int> rows, const Matrix& innovations,
                                         std::span<double> variances) {
    const Index m = std::ssize(rows);
    Square covariance;
    load(belief.covariance, covariance);
    std::array<Observation, kMostSmallSensors> all;
    for (Index i = 0; i < m; ++i) {
      Observation& own = all[i];
      own.slopes.load(sensor.row(rows[i]).data());
      own.innovation = innovations(i, 0);
      for (Index k = 0; k <= i; ++k) own.noise[k] = noise(rows[i], rows[k]);
      variances[i] = own.slopes.dot(combine(own.slopes, covariance)) + own.noise[i];
    }
    Row shift{};
    double energy = 0;
    for (Index j = 0; j < m; ++j) {
      decorrelate(std::span(all).first(m), j);
      const auto& [slopes, innovation, noises] = all[j];
      const Row cross = combine(slopes, covariance);
      const double variance = slopes.dot(cross) + noises[j];
      if (!(variance > 0) || std::isinf(variance)) return std::nullopt;
      Row gain{};
      gain.add(1 / variance, cross);
      const double unexplained = innovation - slopes.dot(shift);
      shift.add(unexplained, gain);
      energy += std::log(2 * std::numbers::pi * variance) + unexplained / variance * unexplained;
      // Joseph's form (I − k h) P (I − k h)ᵀ + k r kᵀ, as two updates of rank one. The second is
      // zero but for rounding, and takes back the error that the first has made along the sensor.
      for (Index i = 0; i < D; ++i) covariance[i].add(-cross[i], gain);
      Row rest = combine(slopes, covariance);
      rest.add(-noises[j], gain);
      for (Index i = 0; i < D; ++i) covariance[i].add(-gain[i], rest);
    }
    for (Index i = 0; i < D; ++i) belief.means.values()[i] += shift[i];
    store_symmetric(covariance, belief.covariance);
    return -energy / 2;
  }

 private:
  struct Observation {
    Row slopes;
    double innovation;
    std::array<double, kMostSmallSensors> noise;  ///< Its covariance with itself and earlier ones.
  };

  /// Subtracts from each later observation the multiple of this one that makes their noises
  /// independent.
  static void decorrelate(std::span<Observation> all, Index j) {
    for (Index i = j + 1; i < std::ssize(all); ++i) {
      if (all[i].noise[j] == 0) continue;
      const double share = all[i].noise[j] / all[j].noise[j];
      all[i].slopes.add(-share, all[j].slopes);
      all[i].innovation -= share * all[j].innovation;
      for (Index k = j + 1; k <= i; ++k) all[i].noise[k] -= share * all[k].noise[j];
    }
  }

  /// Σ weights[k] · rows[k].
  static Row combine(const auto& weights, const Square& rows) {
    Row sum{};
    for (Index k = 0; k < D; ++k) sum.add(weights[k], rows[k]);
    return sum;
  }

  static void load(const Matrix& matrix, Square& rows) {
    for (Index i = 0; i < D; ++i) rows[i].load(&matrix.values()[i * D]);
  }

  static void store_symmetric(const Square& rows, Matrix& matrix) {
    const std::span<double> values = matrix.values();
    for (Index i = 0; i < D; ++i) {
      for (Index j = 0; j <= i; ++j)
        values[i * D + j] = values[j * D + i] = 0.5 * (rows[i][j] + rows[j][i]);
    }
  }
};

#ifdef __x86_64__
/// AVX2 alone has no fused products, so this gives the same bits as the plain code.
template <Index D, class Call>
[[gnu::target("avx2"), gnu::flatten]] auto with_avx2(const Call& call) {
  return call(SmallSteps<D, FourDoubles>());
}
#endif

/// Passes the SmallSteps for so many states to `call`.
template <Index D = 1, class Call>
auto with_small_steps(Index states, const Call& call) {
  if constexpr (D < kMostSmallStates) {
    if (states > D) return with_small_steps<D + 1>(states, call);
  }
#ifdef __x86_64__
  if constexpr (D > 2) {
    if (__builtin_cpu_supports("avx2")) return with_avx2<D>(call);
  }
#endif
  return call(SmallSteps<D, TwoDoubles>());
}

}  // namespace

void apply(const LinearStep& step, Belief& belief) {
  move_means(step, belief.means);
  move_covariance(step.matrix, step.noise, belief.covariance);
}

void move_means(const LinearStep& step, Matrix& means) {
  const Index d = means.rows();
  if (d > kMostSmallStates || means.columns() > 1) {
    means = step.matrix * means + repeat_column(step.offset.values(), means.columns());
    return;
  }
  std::array<double, kMostSmallStates> moved;
  for (Index i = 0; i < d; ++i) moved[i] = dot_product(step.matrix.row(i), means.values());
  for (Index i = 0; i < d; ++i) means.values()[i] = moved[i] + step.offset.values()[i];
}

void move_covariance(const Matrix& matrix, const Matrix& noise, Matrix& covariance) {
  if (covariance.rows() > kMostSmallStates) {
    covariance = congruence(matrix, covariance) + noise;
    return;
  }
  with_small_steps(covariance.rows(), [&](auto steps) {
    decltype(steps)::move_covariance(matrix, noise, covariance);
  });
}

bool is_collinear(const Matrix& covariance, double limit) {
  if (covariance.rows() <= kMostSmallStates)
    return with_small_steps(covariance.rows(), [&](auto steps) {
      return decltype(steps)::is_collinear(covariance, limit);
    });
  Matrix regular = covariance;
  for (Index i = 0; i < regular.rows(); ++i) {
    if (regular(i, i) == 0) regular(i, i) = 1;
  }
  const auto cholesky = Cholesky::of(regular);
  for (Index i = 0; cholesky && i < regular.rows(); ++i) {
    if (limit * std::pow(cholesky->factor()(i, i), 2) < regular(i, i)) return true;
  }
  return !cholesky;
}

std::optional<Conditioned> condition(Belief& belief, const Matrix& sensor, const Matrix& noise,
                                     const Matrix& innovations) {
  const Matrix covariance = congruence(sensor, belief.covariance) + noise;
  const auto spread = Cholesky::of(covariance);
  if (!spread) return std::nullopt;
  const Matrix gain = spread->solve(sensor * belief.covariance).transposed();
  belief.means = belief.means + gain * innovations;
  // Joseph's form is a sum of squares, so rounding cannot make it indefinite.
  const Matrix kept = Matrix::identity(gain.rows()) - gain * sensor;
  belief.covariance = congruence(kept, belief.covariance) + congruence(gain, noise);
  return Conditioned{spread->log_densities(innovations), covariance.diagonal_entries()};
}

std::optional<double> condition_on_rows(Belief& belief, const Matrix& sensor, const Matrix& noise,
                                        std::span<const int> rows, const Matrix& innovations,
                                        std::vector<double>& variances) {
  if (belief.means.rows() <= kMostSmallStates && std::ssize(rows) <= kMostSmallSensors) {
    variances.resize(rows.size());
    return with_small_steps(belief.means.rows(), [&](auto steps) {
      return decltype(steps)::condition(belief, sensor, noise, rows, innovations, variances);
    });
  }
  auto result = condition(belief, sensor.pick_rows(rows), noise.pick_rows(rows).pick_columns(rows),
                          innovations);
  if (!result) return std::nullopt;
  variances = std::move(result->variances);
  return result->log_likelihoods.front();
}

std::vector<double> gaussian_log_density(const Cholesky& covariance, std::span<const double> mean,
                                         std::span<const double> points) {
  const Index count = std::ssize(points) / std::ssize(mean);
  return covariance.log_densities(Matrix(count, std::ssize(mean), points).transposed() -
                                  repeat_column(mean, count));
}

std::vector<double> sample_gaussian(const Cholesky& covariance, std::span<const double> mean,
                                    const Stream& stream, Index count) {
  const Index d = std::ssize(mean);
  const Matrix draws =
      covariance.factor() * standard_normals(stream, d, count) + repeat_column(mean, count);
  return transpose_as<double>(draws.values(), d);
}

}  // namespace ddf
