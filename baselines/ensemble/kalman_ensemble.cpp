#include "baselines/ensemble/kalman_ensemble.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "baselines/ensemble/localization.hpp"
#include "baselines/gaussian/gaussian.hpp"

namespace ddf {

KalmanEnsemble::KalmanEnsemble(const ClassicalSetup& setup, Options options)
    : EnsembleFilter(setup, options.members),
      options_(std::move(options)),
      couplings_(options_.textbook ? Couplings(problem().states()) : Couplings(problem())),
      kept_(backend(), 0) {}

bool KalmanEnsemble::set_aside(const Present& present) {
  aside_ = couplings_.independent_of(present.indices);
  if (aside_.empty()) return false;
  kept_.reserve(problem().states() * size());
  backend().copy(kept_.data(), cloud().values, problem().states() * size() * sizeof(float));
  return true;
}

void KalmanEnsemble::put_back() {
  for (const StateRun& run : aside_) {
    backend().copy(members_of(run), kept_.data() + run.first * size(),
                   run.count * size() * sizeof(float));
  }
}

void KalmanEnsemble::note_inflation(double factor, const StateRun& run) {
  if (!is_tracked()) return;
  inflation_.resize(problem().states(), 1);
  std::fill_n(inflation_.begin() + run.first, run.count, factor);
  for (const StateRun& idle : aside_) std::fill_n(inflation_.begin() + idle.first, idle.count, 1);
}

Gaussian KalmanEnsemble::moments(Index member) {
  const Gaussian plain = EnsembleFilter::moments(member);
  return {plain.mean, bessel() * plain.covariance};
}

std::vector<double> KalmanEnsemble::log_density(std::span<const double> points) {
  if (options_.density == EnsembleDensity::kKernel) return EnsembleFilter::log_density(points);
  const Matrix all(std::ssize(points) / problem().states(), problem().states(), points);
  std::vector<double> sums(all.rows());
  for (const auto& [first, mean, cholesky] : gaussian_fits()) {
    const Matrix own = all.block(0, first, all.rows(), std::ssize(mean));
    std::ranges::transform(sums, gaussian_log_density(cholesky, mean, own.values()), sums.begin(),
                           std::plus{});
  }
  return sums;
}

std::vector<double> KalmanEnsemble::sample(Index count) {
  if (options_.density == EnsembleDensity::kKernel) return EnsembleFilter::sample(count);
  Matrix draws(count, problem().states());
  Stream stream = side_stream();
  for (const auto& [first, mean, cholesky] : gaussian_fits()) {
    draws.set_block(0, first,
                    {count, std::ssize(mean), sample_gaussian(cholesky, mean, stream, count)});
    stream.first_sample += static_cast<std::uint32_t>(count);
  }
  return std::as_const(draws).values();
}

// The members are spread a little, so that their plain variance is the unbiased one.
std::vector<Particles> KalmanEnsemble::particles() {
  if (options_.density == EnsembleDensity::kGaussian) return {Particles::of(moments(0))};
  settle();
  return {{spread_by(std::sqrt(bessel()), points())}};
}

std::vector<double> KalmanEnsemble::noise_variances(const LocalModel& local) {
  if (problem().traits().noise != SensorNoise::kOfState)
    return local.noise_variances(std::vector<double>(problem().states()));
  runner().variances(local.context(), cloud(), spare());
  std::vector<double> variances =
      statistics().moments(batch(), {problem().observed(), spare()}, nullptr).means;
  if (!std::ranges::all_of(variances,
                           [](double value) { return value >= 0 && std::isfinite(value); }))
    blow_up("observation.variance is negative or has no value");
  return variances;
}

Estimate KalmanEnsemble::estimate() {
  Estimate result = EnsembleFilter::estimate();
  for (double& sd : result.sd) sd *= std::sqrt(bessel());
  return result;
}

KalmanEnsemble::Fit KalmanEnsemble::fit_of(Index first, Gaussian moments,
                                           std::span<const double> offsets) {
  RegularCholesky regular = regular_cholesky(moments.covariance, offsets);
  if (regular.regularised)
    warn_once("the ensemble spans too few dimensions, so its Gaussian fit is regularised");
  return {first, std::move(moments.mean), std::move(regular.cholesky)};
}

std::vector<KalmanEnsemble::Fit> KalmanEnsemble::gaussian_fits() {
  settle();
  const std::vector<double> offsets = statistics().moments(batch(), states(), nullptr).means;
  if (options_.density == EnsembleDensity::kGaussian) return {fit_of(0, moments(0), offsets)};
  const Index d = problem().states();
  const Index length = ceil_div(d, ceil_div(d, kLargestGaussianBlock));
  std::vector<Fit> fits;
  for (Index first = 0; first < d; first += length) {
    std::vector<int> block(std::min(length, d - first));
    std::iota(block.begin(), block.end(), first);
    const auto own = std::span(offsets).subspan(first, block.size());
    const Rows rows{static_cast<int>(block.size()), states().values + first * size()};
    const auto mean = summary().mean.begin() + first;
    Matrix covariance = bessel() * statistics().covariance(size(), rows, own, nullptr);
    if (options_.localization > 0)
      covariance = tapered(
          covariance, taper_between(problem(), kStates, kStates, options_.localization, block));
    fits.push_back(fit_of(first, {{mean, mean + rows.count}, covariance}, own));
  }
  return fits;
}

void read_localization(Reader& reader, const Problem& problem, const std::string& method,
                       double& half_width) {
  const std::string key = method + ".localization";
  reader.read(key, half_width, {0});
  if (const Refusal refusal = unless_located(problem); refusal && half_width > 0)
    reader.fail(key, *refusal);
}

}  // namespace ddf
