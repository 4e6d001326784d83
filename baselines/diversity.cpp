#include "baselines/diversity.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

namespace ddf {
namespace {

/// With less noise than this in a gap, copies stay within a few hundredths of a deviation.
constexpr double kStarvedShare = 1e-3;
constexpr double kKernelWidth = 0.5;

/// By Kolmogorov's distance, which sees separate modes, and the kurtosis, which sees a small one
/// far away. Both leave room for their sampling errors.
bool looks_gaussian(std::vector<float> values, double mean, double variance, double families) {
  std::ranges::sort(values);
  const auto count = static_cast<double>(values.size());
  double distance = 0;
  double kurtosis = 0;
  for (std::size_t rank = 0; rank < values.size(); ++rank) {
    const double z = (values[rank] - mean) / std::sqrt(variance);
    if (rank % 16 == 0)
      distance = std::max(distance, std::abs(normal_level(z) - static_cast<double>(rank) / count));
    kurtosis += z * z * z * z / count;
  }
  return distance < 0.07 + 1 / std::sqrt(families) && kurtosis < 6 + 20 / std::sqrt(families);
}

}  // namespace

void Genealogy::set_noise(std::span<const double> shares) {
  starved_.clear();
  for (int i = 0; i < std::ssize(shares); ++i) {
    if (shares[i] < kStarvedShare) starved_.push_back(i);
  }
  if (starved_.empty()) clear();
}

void Genealogy::resampled(std::span<const std::int32_t> ancestors) {
  std::vector<std::int32_t> next(ancestors.begin(), ancestors.end());
  std::vector<double> sizes(next.size());
  for (std::int32_t& family : next) {
    if (!family_.empty()) family = family_[family];
    sizes[family] += 1;
  }
  family_ = std::move(next);
  families_ = std::pow(family_.size(), 2) /
              std::inner_product(sizes.begin(), sizes.end(), sizes.begin(), 0.0);
}

std::vector<double> noise_shares(const Transition& steps, const Crossing& crossing) {
  constexpr int kReplicas = 6;
  const auto& [problem, path, from, to, mean, sd, reach] = crossing;
  const auto share = [&crossing](std::size_t i, double added) {
    const double variance = crossing.sd[i] * crossing.sd[i];
    return crossing.sd[i] > 0 && std::isfinite(added) ? added / variance : 1;
  };
  std::vector<double> shares = LocalModel(problem, path.at(from)).diffusivities(mean);
  for (std::size_t i = 0; i < shares.size(); ++i)
    shares[i] = share(i, shares[i] * (problem.traits().is_map ? 1 : to - from));
  if (std::ranges::min(shares) >= kStarvedShare) return shares;

  // Noise also reaches a state through the others, as it does a position through its velocity.
  const std::vector<Leg> legs = steps.across(path, from, to, mean);
  std::vector<std::vector<double>> ends(kReplicas, mean);
  for (int replica = 0; replica < kReplicas; ++replica) {
    Stream stream;
    for (const Leg& leg : legs) {
      steps.advance(path, leg, ends[replica], {SampleNoise{stream, replica}});
      ++stream.step;
    }
  }
  for (std::size_t i = 0; i < shares.size(); ++i) {
    double added = 0;
    for (int replica = 1; replica < kReplicas; ++replica)
      added += std::pow(ends[replica][i] - ends[replica - 1][i], 2) / (2 * (kReplicas - 1));
    shares[i] = std::max(shares[i], share(i, added));
  }
  return shares;
}

bool rejuvenate(Backend& backend, const Cloud& cloud, int states, const std::vector<int>& moved,
                double families, const Stream& stream, float* spare) {
  SampleStatistics statistics(backend);
  const Rows rows{states, cloud.values};
  const auto [mean, variances] = statistics.moments({1, cloud.samples}, rows, nullptr);
  std::vector<float> values(cloud.samples);
  for (const int i : moved) {
    backend.download(values.data(), cloud.values + i * cloud.samples,
                     values.size() * sizeof(float));
    if (!looks_gaussian(values, mean[i], variances[i], families)) return false;
  }
  std::vector<int> kept;
  for (int i = 0; i < states; ++i) {
    if (variances[i] > 0 && std::ranges::count(moved, i) == 0) kept.push_back(i);
  }
  // `residual` takes a particle to what the kept states do not explain of the moved ones.
  const Matrix covariance = statistics.covariance(cloud.samples, rows, mean, nullptr);
  const Matrix identity = Matrix::identity(states);
  Matrix residual = identity.pick_rows(moved);
  if (!kept.empty()) {
    const Cholesky given = regular_cholesky(covariance.pick_rows(kept).pick_columns(kept),
                                            std::vector<double>(kept.size()))
                               .cholesky;
    residual = residual - given.solve(covariance.pick_rows(kept).pick_columns(moved)).transposed() *
                              identity.pick_rows(kept);
  }
  residual = identity.pick_columns(moved) * residual;
  const Matrix shrink = identity - (1 - std::sqrt(1 - kKernelWidth * kKernelWidth)) * residual;
  statistics.transform(cloud.samples, rows, {shrink, mean, mean}, spare);
  GaussianSet kernel(backend);
  kernel.assign_exact({{std::vector<double>(states),
                        kKernelWidth * kKernelWidth * congruence(residual, covariance)}});
  backend.run(SampleGaussians{kernel.mixture(), {1, cloud.samples}, {stream}, spare, true});
  return true;
}

}  // namespace ddf
