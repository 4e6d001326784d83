// The ensemble Kalman filter with perturbed observations (Burgers, van Leeuwen and Evensen 1998).
#include <cmath>

#include "baselines/ensemble/kalman_ensemble.hpp"
#include "baselines/ensemble/likelihood.hpp"
#include "baselines/ensemble/localization.hpp"
#include "core/base/layout.hpp"

namespace ddf {
namespace {

/// The taper [m][d] between the sensors and the states, and then that [m][m] among the sensors.
std::vector<double> taper_values(const Problem& problem, double half_width) {
  if (half_width == 0) return {};
  std::vector<double> values;
  for (const Places columns : {kStates, kSensors})
    append(values, taper_between(problem, kSensors, columns, half_width).values());
  return values;
}

std::vector<double> dense_values(const Matrix& matrix) { return matrix.values(); }

class EnsembleKalmanFilter final : public KalmanEnsemble {
 public:
  EnsembleKalmanFilter(const ClassicalSetup& setup, EnkfOptions options)
      : KalmanEnsemble(setup, {"enkf", options.members, options.localization, options.density,
                               options.inflation != 1}),
        inflation_(options.inflation),
        varies_(problem().traits().noise != SensorNoise::kConstant),
        perturbations_(backend(), varies_ ? GaussianSet::Life::kOneRow : GaussianSet::Life::kLong),
        taper_(backend(), taper_values(problem(), options.localization)),
        noise_(backend(), varies_ ? std::vector<double>() : dense_values(problem().noise)),
        targets_(backend(), 0),
        matrices_(backend(), 0),
        map_(backend(), 0),
        expected_(backend()),
        report_(backend()) {
    if (!varies_)
      perturbations_.assign_exact({{std::vector<double>(problem().observed()), problem().noise}});
  }

 private:
  void begin_analysis(const Present& present) override {
    const Phase phase(backend(), "analysis");
    set_aside(present);
    note_inflation(inflation_);
    const LocalModel local = model();
    const std::vector<double> variances = noise_variances(local);
    const Matrix noise = varies_ ? Matrix::diagonal(variances) : Matrix();
    if (varies_) perturbations_.assign_exact({{std::vector<double>(variances.size()), noise}});
    Present targets = present;
    targets.values =
        expected_observations(runner(), problem(), local, present, cloud(), variances, spare());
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
    put_back();
  }

  double end_analysis(const Present& present) override {
    const std::vector<double> report = report_.get();
    if (std::isnan(report.back())) blow_up("the ensemble's covariance has no inverse");
    check_innovations(present, present.entries_of(report),
                      present.entries_of(std::span(report).subspan(problem().observed())));
    return report.back();
  }

  /// The predicted observations in `spare`. Each call takes their mean anew.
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
                          static_cast<float>(inflation_),
                          map_.data(),
                          map_.data() + d * m};
    backend().run(innovations);
    backend().run(gain);
    return gain;
  }

  double inflation_;
  bool varies_;  ///< Whether the noise R changes from row to row.
  GaussianSet perturbations_;
  Buffer<double> taper_, noise_, targets_, matrices_;
  Buffer<float> map_;
  PendingMoments expected_;
  Pending report_;  ///< The innovations, then their variances, then the log-likelihood.
};

Recipe read_enkf(Reader& reader, const Problem& problem) {
  EnkfOptions options;
  reader.read("enkf.members", options.members, {2, kMostSamples});
  reader.read("enkf.inflation", options.inflation, Bounds::positive(100));
  read_localization(reader, problem, "enkf", options.localization);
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

Method enkf_method() {
  return {.name = "enkf",
          .refusal = unless_gaussian_sensors,
          .read = read_enkf,
          .takes_exact_sensors = true};
}

}  // namespace ddf
