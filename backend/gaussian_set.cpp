#include "backend/gaussian_set.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "core/base/layout.hpp"

namespace ddf {
namespace {

/// Only a covariance that has no factor at all is changed.
Cholesky factorize(const Matrix& covariance, std::span<const double> mean) {
  const std::optional<Cholesky> exact = Cholesky::of(covariance);
  return exact ? *exact : regular_cholesky(covariance, mean).cholesky;
}

bool all_diagonal(const Mixture& mixture) {
  return std::ranges::all_of(mixture, &CovarianceMatrix::is_diagonal, &Gaussian::covariance);
}

Matrix inverse_factor(const Cholesky& cholesky) {
  return cholesky.whiten(Matrix::identity(cholesky.factor().rows()));
}

/// Whether it can be factorised entry by entry, with no change.
bool is_plain_diagonal(const CovarianceMatrix& covariance) {
  const auto is_variance = [](double value) { return value > 0 && std::isfinite(value); };
  return covariance.is_diagonal() &&
         std::ranges::all_of(covariance.diagonal_entries(), is_variance);
}

std::vector<int> all_of_size(std::size_t size) {
  std::vector<int> indices(size);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

}  // namespace

struct GaussianSet::Packed {
  int dimension;
  bool diagonal;
  std::vector<float> cumulative_weights, log_peaks, means, factors, whiteners;

  void add_entries(const Gaussian& part, double log_peak, std::span<const double> factor,
                   std::span<const double> whitener) {
    const double before = cumulative_weights.empty() ? 0 : cumulative_weights.back();
    cumulative_weights.push_back(static_cast<float>(before + part.weight));
    log_peaks.push_back(static_cast<float>(std::log(part.weight) + log_peak));
    append(means, part.mean);
    append(factors, factor);
    append(whiteners, whitener);
  }

  void add(const Gaussian& part, double log_peak, const Matrix& factor, const Matrix& whitener) {
    add_entries(part, log_peak, diagonal ? factor.diagonal_entries() : factor.values(),
                diagonal ? whitener.diagonal_entries() : whitener.values());
  }

  /// The marginal of independent coordinates, in time linear in their number.
  void add_independent(const Gaussian& part, std::span<const int> kept) {
    std::vector<double> factor(dimension);
    std::vector<double> whitener(dimension);
    double log_peak = -0.5 * static_cast<double>(kept.size()) * std::log(2 * std::numbers::pi);
    for (const int i : kept) {
      factor[i] = std::sqrt(part.covariance(i, i));
      whitener[i] = 1 / factor[i];
      log_peak -= std::log(factor[i]);
    }
    add_entries(part, log_peak, factor, whitener);
  }
};

void GaussianSet::assign_exact(const Mixture& mixture) {
  Packed packed{static_cast<int>(mixture.front().mean.size()), all_diagonal(mixture)};
  for (const Gaussian& part : mixture) {
    const Matrix factor =
        packed.diagonal
            ? part.covariance.root_times(Matrix::column(std::vector(part.mean.size(), 1.0)))
            : nearest_factor(part.covariance);
    packed.add_entries(part, 0, factor.values(), factor.values());
  }
  upload(packed);
}

void GaussianSet::assign(const Mixture& mixture) {
  Packed packed{static_cast<int>(mixture.front().mean.size()), all_diagonal(mixture)};
  for (const Gaussian& part : mixture) {
    if (packed.diagonal && is_plain_diagonal(part.covariance)) {
      packed.add_independent(part, all_of_size(part.mean.size()));
      continue;
    }
    const Cholesky cholesky = factorize(part.covariance, part.mean);
    packed.add(part, cholesky.log_peak(), cholesky.factor(), inverse_factor(cholesky));
  }
  upload(packed);
}

void GaussianSet::assign_marginal(const Gaussian& gaussian, std::span<const int> kept) {
  const Index d = std::ssize(gaussian.mean);
  const CovarianceMatrix marginal = gaussian.covariance.marginal(kept);
  Packed packed{static_cast<int>(d), gaussian.covariance.is_diagonal()};
  if (packed.diagonal && is_plain_diagonal(marginal)) {
    packed.add_independent(gaussian, kept);
  } else {
    const Matrix spread = Matrix::identity(d).pick_columns(kept);
    const auto embedded = [&](const Matrix& part) { return spread * part * spread.transposed(); };
    const Cholesky cholesky = factorize(marginal, gaussian.mean);
    packed.add(gaussian, cholesky.log_peak(), embedded(cholesky.factor()),
               embedded(inverse_factor(cholesky)));
  }
  upload(packed);
}

void GaussianSet::upload(const Packed& packed) {
  std::vector<float> all;
  const auto place = [&](const std::vector<float>& part) {
    append(all, part);
    return std::ssize(all) - std::ssize(part);
  };
  const Index weights = place(packed.cumulative_weights);
  const Index peaks = place(packed.log_peaks);
  const Index means = place(packed.means);
  const Index factors = place(packed.factors);
  const Index whiteners = place(packed.whiteners);
  if (life_ == Life::kLong) {
    values_.reserve(std::ssize(all));
    values_.upload(all);
  }
  const float* base = life_ == Life::kLong ? values_.data() : values_.hold(all);
  view_ = {.dimension = packed.dimension,
           .components = static_cast<int>(packed.log_peaks.size()),
           .diagonal = packed.diagonal,
           .cumulative_weights = base + weights,
           .log_peaks = base + peaks,
           .means = base + means,
           .factors = base + factors,
           .whiteners = base + whiteners};
}

Gaussians GaussianSet::mixture(const float* centres) const {
  Gaussians view = view_;
  view.centres = centres;
  return view;
}

Gaussians GaussianSet::one_per_group() const {
  Gaussians view = view_;
  view.one_per_group = true;
  return view;
}

}  // namespace ddf
