#include "backend/gaussian_set.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "core/base/layout.hpp"

namespace ddf {
namespace {

/// Whether it can be factorised entry by entry, with no change.
bool is_plain_diagonal(const CovarianceMatrix& covariance) {
  const auto is_variance = [](double value) { return value > 0 && std::isfinite(value); };
  return covariance.is_diagonal() &&
         std::ranges::all_of(covariance.diagonal_entries(), is_variance);
}

}  // namespace

struct GaussianSet::Packed {
  int dimension;
  bool diagonal;
  std::vector<float> cumulative_weights, log_peaks, means, factors, whiteners;

  explicit Packed(std::span<const Gaussian> parts)
      : dimension(static_cast<int>(parts.front().mean.size())),
        diagonal(
            std::ranges::all_of(parts, &CovarianceMatrix::is_diagonal, &Gaussian::covariance)) {}

  void add_entries(const Gaussian& part, double log_peak, std::span<const double> factor,
                   std::span<const double> whitener) {
    const double before = cumulative_weights.empty() ? 0 : cumulative_weights.back();
    cumulative_weights.push_back(static_cast<float>(before + part.weight));
    log_peaks.push_back(static_cast<float>(std::log(part.weight) + log_peak));
    append(means, part.mean);
    append(factors, factor);
    append(whiteners, whitener);
  }

  /// Adds the marginal of the coordinates in `kept`, whose covariance is `marginal`.
  void add(const Gaussian& part, std::span<const int> kept, const CovarianceMatrix& marginal) {
    if (diagonal && is_plain_diagonal(marginal)) {
      add_independent(part, kept);
      return;
    }
    // Only a covariance that has no factor at all is regularised.
    std::optional<Cholesky> cholesky = Cholesky::of(marginal);
    if (!cholesky) cholesky = regular_cholesky(marginal, part.mean).cholesky;
    const auto entries = [&](const Matrix& small) {
      Matrix full(dimension, dimension);
      for (Index i = 0; i < small.rows(); ++i) {
        for (Index j = 0; j < small.rows(); ++j) full(kept[i], kept[j]) = small(i, j);
      }
      return diagonal ? full.diagonal_entries()
                      : std::vector(full.values().begin(), full.values().end());
    };
    add_entries(part, cholesky->log_peak(), entries(cholesky->factor()),
                entries(cholesky->whiten(Matrix::identity(std::ssize(kept)))));
  }

  /// The same for independent coordinates, in time linear in their number.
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
  Packed packed(mixture);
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
  Packed packed(mixture);
  std::vector<int> all(packed.dimension);
  std::iota(all.begin(), all.end(), 0);
  for (const Gaussian& part : mixture) packed.add(part, all, part.covariance);
  upload(packed);
}

void GaussianSet::assign_marginal(const Gaussian& gaussian, std::span<const int> kept) {
  Packed packed({&gaussian, 1});
  packed.add(gaussian, kept, gaussian.covariance.marginal(kept));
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
