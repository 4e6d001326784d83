#include "backend/gaussian_set.hpp"

#include <algorithm>
#include <cmath>

#include "core/layout.hpp"

namespace ddf {
namespace {

/// Only a covariance that has no factor at all is changed.
Cholesky factorize(const Matrix& covariance, std::span<const double> mean) {
  const std::optional<Cholesky> exact = Cholesky::of(covariance);
  return exact ? *exact : regular_cholesky(covariance, mean).cholesky;
}

bool all_diagonal(const Mixture& mixture) {
  return std::ranges::all_of(mixture, &Matrix::is_diagonal, &Gaussian::covariance);
}

Matrix inverse_factor(const Cholesky& cholesky) {
  return cholesky.whiten(Matrix::identity(cholesky.factor().rows()));
}

}  // namespace

struct GaussianSet::Packed {
  int dimension;
  bool diagonal;
  std::vector<float> cumulative_weights, log_peaks, means, factors, whiteners;

  void add(const Gaussian& part, double log_peak, const Matrix& factor, const Matrix& whitener) {
    const double before = cumulative_weights.empty() ? 0 : cumulative_weights.back();
    cumulative_weights.push_back(static_cast<float>(before + part.weight));
    log_peaks.push_back(static_cast<float>(std::log(part.weight) + log_peak));
    append(means, part.mean);
    append(factors, diagonal ? factor.diagonal_entries() : factor.values());
    append(whiteners, diagonal ? whitener.diagonal_entries() : whitener.values());
  }
};

void GaussianSet::assign_exact(const Mixture& mixture) {
  Packed packed{static_cast<int>(mixture.front().mean.size()), all_diagonal(mixture)};
  for (const Gaussian& part : mixture) {
    const Matrix factor = nearest_factor(part.covariance);
    packed.add(part, 0, factor, factor);
  }
  upload(packed);
}

void GaussianSet::assign(const Mixture& mixture) {
  Packed packed{static_cast<int>(mixture.front().mean.size()), all_diagonal(mixture)};
  for (const Gaussian& part : mixture) {
    const Cholesky cholesky = factorize(part.covariance, part.mean);
    packed.add(part, cholesky.log_peak(), cholesky.factor(), inverse_factor(cholesky));
  }
  upload(packed);
}

void GaussianSet::assign_marginal(const Gaussian& gaussian, std::span<const int> kept) {
  const Index d = std::ssize(gaussian.mean);
  const Matrix spread = Matrix::identity(d).pick_columns(kept);
  const auto embedded = [&](const Matrix& part) { return spread * part * spread.transposed(); };
  const Cholesky cholesky =
      factorize(gaussian.covariance.pick_rows(kept).pick_columns(kept), gaussian.mean);
  Packed packed{static_cast<int>(d), gaussian.covariance.is_diagonal()};
  packed.add(gaussian, cholesky.log_peak(), embedded(cholesky.factor()),
             embedded(inverse_factor(cholesky)));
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
