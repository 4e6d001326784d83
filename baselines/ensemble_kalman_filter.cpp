#include <fmt/core.h>

#include <cmath>
#include <utility>

#include "baselines/ensemble.hpp"
#include "baselines/ensemble_smoother.hpp"
#include "baselines/gaussian.hpp"
#include "baselines/likelihood.hpp"
#include "baselines/localization.hpp"
#include "baselines/lockstep_filter.hpp"
#include "core/layout.hpp"

namespace ddf {
namespace {

/// [m][d] for the sensors with the states, and then [m][m] among themselves.
std::vector<double> taper_values(const Problem& problem, double half_width) {
  if (half_width == 0) return {};
  const Taper taper = ring_taper(problem, half_width);
  std::vector<double> values =
      transpose_as<double>(taper.states_by_observations.values(), problem.states());
  append(values, taper.observations.values());
  return values;
}

class EnsembleKalmanFilter final : public EnsembleFilter {
 public:
  EnsembleKalmanFilter(const ClassicalSetup& setup, EnkfOptions options)
      : EnsembleFilter(setup, options.members),
        options_(options),
        varies_(problem().traits().noise != SensorNoise::kConstant),
        perturbations_(backend(), varies_ ? GaussianSet::Life::kOneRow : GaussianSet::Life::kLong),
        taper_(backend(), taper_values(problem(), options.localization)),
        noise_(backend(), varies_ ? std::vector<double>() : problem().noise.values()),
        targets_(backend(), 0),
        matrices_(backend(), 0),
        map_(backend(), 0),
        expected_(backend()),
        report_(backend()) {
    if (!varies_)
      perturbations_.assign_exact({{std::vector<double>(problem().observed()), problem().noise}});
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

  // The members are spread a little, so that their plain variance is the unbiased one.
  std::vector<Particles> particles() override {
    if (options_.density == EnsembleDensity::kGaussian) {
      const Gaussian fit = moments(0);
      return {Particles::of({fit.mean, bessel() * fit.covariance})};
    }
    settle();
    return {{spread_by(std::sqrt(bessel()), points())}};
  }

  std::unique_ptr<Smoother> make_smoother(const Smoothing& wanted) override {
    if (wanted.draws > size()) {
      throw InputError(
          fmt::format("each draw of enkf is one of its {} members; raise enkf.members "
                      "to {}",
                      size(), wanted.draws));
    }
    track(Tracking::kForecast);
    const auto take_row = [this] {
      settle();
      return EnsembleRow{std::exchange(trail(), {}).forecast, points(),
                         std::exchange(inflated_, false) ? options_.inflation : 1};
    };
    const double width = options_.localization;
    return make_ensemble_smoother(
        take_row, wanted, width == 0 ? Matrix() : taper_of_states(problem().states(), width));
  }

 private:
  void begin_analysis(const Present& present) override {
    const Phase phase(backend(), "analysis");
    inflated_ = true;
    const LocalModel local = model();
    const Matrix noise = varies_ ? varying_noise(local) : problem().noise;
    Present targets = present;
    targets.values =
        expected_observations(runner(), problem(), local, present, cloud(), noise, spare());
    const KalmanGain gain = find_gain(targets_.hold(targets.among(problem().observed())),
                                      varies_ ? noise_.hold(noise.values()) : noise_.data());
    // Taking the perturbed observations about their own mean centres the perturbations, so the
    // ensemble's mean moves exactly as Kalman's does.
    backend().run(SampleGaussians{.gaussians = perturbations_.mixture(),
                                  .batch = batch(),
                                  .draws = {next_stream(Purpose::kPerturbation)},
                                  .points = spare(),
                                  .accumulate = true});
    backend().run(AffineMap{size(), centred_observations(), gain.states, gain.matrix, gain.bias,
                            gain.inflation, cloud().values});
  }

  double end_analysis(const Present& present) override {
    const std::vector<double> report = report_.get();
    if (std::isnan(report.back())) blow_up("the ensemble's covariance has no inverse");
    std::vector<double> innovations;
    std::vector<double> variances;
    for (const int j : present.indices) {
      innovations.push_back(report[j]);
      variances.push_back(report[problem().observed() + j]);
    }
    check_innovations(present, innovations, variances);
    return report.back();
  }

  /// Those in `spare`. Each call takes their mean anew.
  CentredRows centred_observations() {
    expected_.request(batch(), {problem().observed(), spare()});
    return {problem().observed(), spare(), expected_.means()};
  }

  KalmanGain find_gain(const double* targets, const double* noise) {
    const Index d = problem().states();
    const Index m = problem().observed();
    matrices_.reserve(m * (d + 2 * m + 1));
    map_.reserve(d * (m + 1));
    double* cross = matrices_.data();
    double* spread = cross + m * d;
    const CentredRows members{states().count, states().values, pending_mean()};
    const CentredRows observed = centred_observations();
    backend().run(Covariance{size(), observed, members, nullptr, cross});
    backend().run(Covariance{size(), observed, observed, nullptr, spread});

    const auto tapered = [&](const double* values) {
      return TaperedCovariance{
          values, taper_.size() == 0 ? nullptr : taper_.data() + (values - cross), bessel()};
    };
    const FactorInnovations innovations{
        observed.rows,  tapered(spread),          noise, targets, observed.centres,
        spread + m * m, report_.expect(2 * m + 1)};
    const KalmanGain gain{members.rows,
                          innovations,
                          tapered(cross),
                          members.centres,
                          static_cast<float>(options_.inflation),
                          map_.data(),
                          map_.data() + d * m};
    backend().run(innovations);
    backend().run(gain);
    return gain;
  }

  /// R, which the perturbations then have. Where it depends on the state, it is the members' mean.
  Matrix varying_noise(const LocalModel& local) {
    Matrix noise;
    if (problem().traits().noise == SensorNoise::kOfState) {
      runner().variances(local.context(), cloud(), spare());
      noise = Matrix::diagonal(mean_of({problem().observed(), spare()}));
      if (!semidefinite_factor(noise)) blow_up("observation.variance is negative or has no value");
    } else {
      noise = local.noise(std::vector<double>(problem().states()));
    }
    perturbations_.assign_exact({{std::vector<double>(problem().observed()), noise}});
    return noise;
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
  EnkfOptions options_;
  bool varies_;            ///< Whether R does.
  bool inflated_ = false;  ///< Since the smoother's last record.
  GaussianSet perturbations_;
  Buffer<double> taper_, noise_, targets_, matrices_;
  Buffer<float> map_;
  PendingMoments expected_;
  Pending report_;
};

Recipe read_enkf(Reader& reader, const Problem& /*problem*/) {
  EnkfOptions options;
  reader.read("enkf.members", options.members, {2, kMostSamples});
  reader.read("enkf.inflation", options.inflation, Bounds::positive(100));
  reader.read("enkf.localization", options.localization, {0});
  reader.read<EnsembleDensity>(
      "enkf.density", options.density,
      {{"kde", EnsembleDensity::kKernel}, {"gaussian", EnsembleDensity::kGaussian}});
  return in_lockstep(
      [options](const ClassicalSetup& setup) {
        return make_ensemble_kalman_filter(setup, options);
      },
      options.members);
}

}  // namespace

std::unique_ptr<ClassicalFilter> make_ensemble_kalman_filter(const ClassicalSetup& setup,
                                                             EnkfOptions options) {
  return std::make_unique<EnsembleKalmanFilter>(setup, options);
}

Method enkf_method() { return {"enkf", unless_gaussian_sensors, read_enkf}; }

}  // namespace ddf
