#include <algorithm>
#include <cmath>
#include <functional>

#include "baselines/ensemble.hpp"
#include "baselines/gaussian.hpp"
#include "baselines/likelihood.hpp"
#include "baselines/localization.hpp"

namespace ddf {
namespace {

Matrix entrywise_product(Matrix a, const Matrix& b) {
  std::ranges::transform(a.values(), b.values(), a.values().begin(), std::multiplies{});
  return a;
}

class EnsembleKalmanFilter final : public EnsembleFilter {
 public:
  EnsembleKalmanFilter(const ClassicalSetup& setup, EnkfOptions options)
      : EnsembleFilter(setup, options.members), options_(options), noise_(setup.backend) {
    if (options.localization > 0) taper_ = ring_taper(setup.problem, options.localization);
  }

  std::vector<double> log_density(std::span<const double> points) override {
    if (options_.density == EnsembleDensity::kKernel) return EnsembleFilter::log_density(points);
    const auto [mean, cholesky] = gaussian_fit();
    return gaussian_log_density(cholesky, mean, points);
  }

  std::vector<double> sample(Index count) override {
    if (options_.density == EnsembleDensity::kKernel) return EnsembleFilter::sample(count);
    const auto [mean, cholesky] = gaussian_fit();
    return sample_gaussian(cholesky, mean, side_stream(), count);
  }

 private:
  double analyse(const Present& present) override {
    const Phase phase(backend(), "analysis");
    const LocalModel local = model();
    const Matrix noise = sensor_noise(local);
    const std::vector<double> targets =
        expected_observations(runner(), problem(), local, present, cloud(), noise, spare());
    const Rows observed{problem().observed(), spare()};
    const std::vector<double> expected = mean_of(observed);
    Matrix cross = covariance(states(), mean_of(states()), observed, expected);
    Matrix spread = covariance(observed, expected, observed, expected);
    if (taper_) {
      cross = entrywise_product(cross, taper_->states_by_observations);
      spread = entrywise_product(spread, taper_->observations);
    }
    spread = present.block_of(spread + noise);
    const auto innovations = Cholesky::of(spread);
    if (!innovations) blow_up("the ensemble's covariance has no inverse");

    const Matrix gain =
        innovations->solve(cross.pick_columns(present.indices).transposed()).transposed();
    const Matrix innovation =
        Matrix::column(targets) - Matrix::column(expected).pick_rows(present.indices);
    check_innovations(present, innovation.values(), spread.diagonal_entries());
    const Matrix selection = Matrix::identity(observed.count).pick_rows(present.indices);
    shift_members(observed, gain * selection, gain * innovation);
    if (options_.inflation != 1) inflate();
    changed();
    return innovations->log_densities(innovation).front();
  }

  /// R, which the perturbations then have. Where it depends on the state, it is the members' mean.
  Matrix sensor_noise(const LocalModel& local) {
    const SensorNoise kind = problem().traits().noise;
    Matrix noise;
    if (kind == SensorNoise::kOfState) {
      runner().variances(local.context(), cloud(), spare());
      noise = Matrix::diagonal(mean_of({problem().observed(), spare()}));
      if (!semidefinite_factor(noise)) blow_up("observation.variance is negative or has no value");
    } else {
      noise = local.noise(std::vector<double>(problem().states()));
    }
    if (kind != SensorNoise::kConstant || !std::exchange(has_noise_, true))
      noise_.assign_exact({{std::vector<double>(problem().observed()), noise}});
    return noise;
  }

  /// Taking the perturbed observations about their own mean centres the perturbations, so the
  /// ensemble's mean moves by exactly `mean_shift`.
  void shift_members(Rows observed, const Matrix& gain, const Matrix& mean_shift) {
    backend().run(SampleGaussians{.gaussians = noise_.mixture(),
                                  .batch = batch(),
                                  .draws = {next_stream(Purpose::kPerturbation)},
                                  .points = spare(),
                                  .accumulate = true});
    statistics().transform(size(), observed, {-1 * gain, mean_of(observed), mean_shift.values()}, 1,
                           cloud().values);
  }

  void inflate() {
    const std::vector<double> mean = mean_of(states());
    const Matrix stretch = options_.inflation * Matrix::identity(std::ssize(mean));
    statistics().transform(size(), states(), {stretch, mean, mean}, 0, spare());
    adopt_spare();
  }

  Estimate estimate() override {
    Estimate result = EnsembleFilter::estimate();
    for (double& sd : result.sd) sd *= std::sqrt(bessel());
    return result;
  }

  std::pair<std::vector<double>, Cholesky> gaussian_fit() {
    const Gaussian fit = moments(0);
    const RegularCholesky regular = regular_cholesky(bessel() * fit.covariance, mean_of(states()));
    if (regular.regularised) {
      warn(0, "the ensemble spans too few dimensions, so its Gaussian fit is regularised");
    }
    return {fit.mean, regular.cholesky};
  }

  double bessel() const { return static_cast<double>(size()) / static_cast<double>(size() - 1); }
  std::vector<double> mean_of(Rows rows) {
    return statistics().moments(batch(), rows, nullptr).means;
  }
  Matrix covariance(Rows left, std::span<const double> left_mean, Rows right,
                    std::span<const double> right_mean) {
    return bessel() * statistics().covariance(size(), left, left_mean, right, right_mean, nullptr);
  }

  EnkfOptions options_;
  GaussianSet noise_;
  bool has_noise_ = false;
  std::optional<Taper> taper_;
};

Recipe read_enkf(Reader& reader, const Problem& /*problem*/) {
  EnkfOptions options;
  reader.read("enkf.members", options.members, {2, kMostSamples});
  reader.read("enkf.inflation", options.inflation, Bounds::positive(100));
  reader.read("enkf.localization", options.localization, {0});
  reader.read<EnsembleDensity>(
      "enkf.density", options.density,
      {{"kde", EnsembleDensity::kKernel}, {"gaussian", EnsembleDensity::kGaussian}});
  return {[options](const ClassicalSetup& setup) {
            return make_ensemble_kalman_filter(setup, options);
          },
          options.members};
}

}  // namespace

std::unique_ptr<ClassicalFilter> make_ensemble_kalman_filter(const ClassicalSetup& setup,
                                                             EnkfOptions options) {
  return std::make_unique<EnsembleKalmanFilter>(setup, options);
}

Method enkf_method() { return {"enkf", unless_gaussian_sensors, read_enkf}; }

}  // namespace ddf
