// The ensemble transform Kalman filter, and its local form.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>
#include <string>
#include <utility>

#include "baselines/ensemble/ensemble_transform.hpp"
#include "baselines/ensemble/kalman_ensemble.hpp"
#include "baselines/ensemble/likelihood.hpp"
#include "baselines/ensemble/localization.hpp"
#include "core/algebra/vectors.hpp"
#include "core/base/layout.hpp"
#include "core/base/statistics.hpp"

namespace ddf {
namespace {

struct TransformOptions {
  std::string method;
  Index members = 2;
  double localization = 0;
  std::optional<double> inflation;   ///< Without it, each analysis finds its own.
  std::optional<double> confidence;  ///< The weight of its prior, as a share of the members.
  bool rotate = true;
};

class TransformFilter : public KalmanEnsemble {
 protected:
  TransformFilter(const ClassicalSetup& setup, const TransformOptions& options)
      : KalmanEnsemble(setup, {options.method, options.members, options.localization,
                               options.localization > 0 ? EnsembleDensity::kTapered
                                                        : EnsembleDensity::kGaussian,
                               options.inflation.has_value()}),
        options_(options),
        predicted_(backend()),
        early_directions_(backend(), 0),
        directions_(backend(), 0) {}

  /// The observations, shifted as the predictions in `spare` are, and their noise.
  struct Row {
    Present targets;
    std::vector<double> variances;
  };
  /// Issues the analysis, which ends with `recombine`.
  virtual void transform(const Row& row) = 0;
  virtual double log_likelihood(const Row& row) = 0;

  /// Applies the transform along its directions, then the inflation, and then a random rotation.
  void recombine(std::vector<double> directions, double own_inflation) {
    double factor = inflation(own_inflation);
    if (has_aside_) {
      stretch(std::exchange(directions, {}), std::exchange(factor, 1), early_directions_);
      put_back();
    }
    if (options_.rotate) {
      const std::vector<double> rotation = random_rotation(next_stream(Purpose::kRotation), size());
      note_rotation(rotation);
      append(directions, rotation);
    }
    stretch(directions, factor, directions_);
  }

  int members() const { return static_cast<int>(size()); }
  double inflation(double own) const { return options_.inflation.value_or(own); }
  /// The weight of the inflation's prior, as a number of members. Zero turns adaptive inflation
  /// off.
  double confidence(double usual) const {
    if (options_.inflation) return 0;
    return options_.confidence ? *options_.confidence * members() : usual;
  }
  CentredRows predictions() { return {problem().observed(), spare(), predicted_.means()}; }
  MeanAndVariance predicted_moments() const { return predicted_.get(); }

 private:
  void stretch(const std::vector<double>& directions, double factor, Buffer<double>& memory) {
    const auto count = static_cast<int>(std::ssize(directions) / (size() + 2));
    backend().run(StretchMembers{problem().states(), members(), count,
                                 count > 0 ? memory.hold(directions) : nullptr, factor,
                                 cloud().values});
  }

  void begin_analysis(const Present& present) final {
    const Phase phase(backend(), "analysis");
    const LocalModel local = model();
    Row& row = row_ = {present, noise_variances(local)};
    for (const int j : present.indices) {
      if (row.variances[j] > 0) continue;
      throw InputError(
          options_.method +
          " needs an observation.variance above zero; use ekf, ukf or enkf for exact observations");
    }
    row.targets.values =
        expected_observations(runner(), problem(), local, present, cloud(), row.variances, spare());
    predicted_.request(batch(), {problem().observed(), spare()});
    has_aside_ = set_aside(present);
    transform(row);
  }

  double end_analysis(const Present& present) final {
    MeanAndVariance predicted = predicted_moments();
    if (!all_finite(predicted.variances)) blow_up("a predicted observation is no longer finite");
    for (double& variance : predicted.variances) variance *= bessel();
    check_predictions(present, row_.targets.values, predicted, row_.variances);
    return log_likelihood(row_);
  }

  TransformOptions options_;
  PendingMoments predicted_;
  Buffer<double> early_directions_, directions_;
  bool has_aside_ = false;
  Row row_;
};

/// The filter without localisation, whose one small decomposition is done on the host.
class GlobalTransformFilter final : public TransformFilter {
 public:
  GlobalTransformFilter(const ClassicalSetup& setup, const TransformOptions& options)
      : TransformFilter(setup, options), correlated_(!problem().noise.is_diagonal()) {}

 private:
  void transform(const Row& row) override {
    const Present& targets = row.targets;
    const std::vector<double> means = predicted_moments().means;
    std::vector<float> values(problem().observed() * size());
    backend().download(values.data(), spare(), values.size() * sizeof(float));
    const Index m = std::ssize(targets.indices);
    Matrix both(m, size() + 1);
    for (Index k = 0; k < m; ++k) {
      const int j = targets.indices[k];
      for (Index n = 0; n < size(); ++n) both(k, n) = values[j * size() + n] - means[j];
      both(k, size()) = targets.values[k] - means[j];
    }
    if (!both.is_finite()) return;  // The end of the analysis names the cause.
    log_likelihood_ = whiten(row, both);
    EnsembleTransform found = find_transform(
        both.block(0, 0, m, size()), both.block(0, size(), m, 1), confidence(1.5 * members()));
    log_likelihood_ += found.log_likelihood;
    note_inflation(inflation(std::sqrt(found.beta)));
    limit_passive_inflation(found);
    recombine(std::move(found.directions), std::sqrt(found.beta));
  }

  /// No sensor ever takes back what inflation adds to a passive state, so it gets no more than
  /// chance correlations take from it. The excess is taken off in advance, which
  /// also spares its mean the inflated gain.
  void limit_passive_inflation(const EnsembleTransform& found) {
    const double kept = 1 - found.freedom / (members() - 1);
    if (found.beta * kept <= 1) return;
    for (const StateRun& run : passive_states()) {
      backend().run(StretchMembers{run.count, members(), 0, nullptr,
                                   1 / std::sqrt(found.beta * kept), members_of(run)});
      note_inflation(1 / std::sqrt(kept), run);
    }
  }

  /// Whitens the rows by the noise of the observations, and returns that noise's log-density at
  /// zero.
  double whiten(const Row& row, Matrix& values) const {
    if (correlated_) {
      const Cholesky noise = Cholesky::of(row.targets.block_of(problem().noise)).value();
      values = noise.whiten(values);
      return noise.log_peak();
    }
    double log_peak = 0;
    for (Index k = 0; k < values.rows(); ++k) {
      const double variance = row.variances[row.targets.indices[k]];
      const double scale = 1 / std::sqrt(variance);
      for (Index n = 0; n < values.columns(); ++n) values(k, n) *= scale;
      log_peak -= std::log(2 * std::numbers::pi * variance) / 2;
    }
    return log_peak;
  }

  double log_likelihood(const Row& /*row*/) override { return log_likelihood_; }

  bool correlated_;
  double log_likelihood_ = 0;
};

/// The local filter (Hunt, Kostelich and Szunyogh 2007). Its evidence takes each observation given
/// the nearby ones that come before it, by the same analysis. That is exact where localisation
/// leaves nothing out.
class LocalTransformFilter final : public TransformFilter {
 public:
  LocalTransformFilter(const ClassicalSetup& setup, const TransformOptions& options)
      : TransformFilter(setup, options),
        of_states_(backend(), sensors_near(problem(), kStates, options.localization)),
        of_sensors_(backend(), sensors_near(problem(), kSensors, options.localization)),
        given_(backend(), 0),
        conditioned_(backend(), problem().observed() * size()),
        conditional_(backend()),
        betas_(backend()) {}

 private:
  struct Lists {
    Lists(Backend& backend, const NeighbourLists& lists)
        : most(lists.most),
          sensors(backend, lists.sensors),
          weights(backend, lists.weights),
          reached(most * mean_of(std::vector<double>(lists.weights.begin(), lists.weights.end()))) {
    }
    Neighbours view() const { return {most, sensors.data(), weights.data()}; }

    int most;
    Buffer<std::int32_t> sensors;
    Buffer<float> weights;
    double reached;  ///< The mean sum of a row's weights.
  };

  // This did best on Lorenz-96, for 7 to 100 members. A local analysis sees few of the ensemble's
  // directions, and so gains less from more members, while each sensor adds to the mean's move.
  double usual_confidence() const {
    return std::max(2.8 * std::sqrt(members()), 0.8 * of_states_.reached);
  }

  void transform(const Row& row) override {
    const int m = problem().observed();
    std::vector<double> both = row.targets.among(m);
    append(both, row.variances);
    const double* given = given_.hold(both);
    backend().run(LocalAnalysis{m, members(), of_sensors_.view(), predictions(), given, given + m,
                                0, spare(), conditioned_.data()});
    conditional_.request(batch(), {m, conditioned_.data()});
    backend().run(LocalAnalysis{problem().states(), members(), of_states_.view(), predictions(),
                                given, given + m, confidence(usual_confidence()), cloud().values,
                                cloud().values,
                                is_tracked() ? betas_.expect(problem().states()) : nullptr});
    recombine({}, 1);
  }

  double log_likelihood(const Row& row) override {
    if (is_tracked()) note_inflation(inflation(std::sqrt(mean_of(betas_.get()))));
    const auto [means, spreads] = conditional_.get();
    double sum = 0;
    for (std::size_t k = 0; k < row.targets.indices.size(); ++k) {
      const int j = row.targets.indices[k];
      const double variance = bessel() * spreads[j] + row.variances[j];
      sum += std::log(2 * std::numbers::pi * variance) +
             std::pow(row.targets.values[k] - means[j], 2) / variance;
    }
    return -sum / 2;
  }

  Lists of_states_, of_sensors_;
  Buffer<double> given_;
  Buffer<float> conditioned_;
  PendingMoments conditional_;
  Pending betas_;
};

Refusal unless_local(const Problem& problem) {
  if (Refusal refusal = unless_gaussian_sensors(problem)) return refusal;
  if (!problem.noise.is_diagonal())
    return "needs independent sensors, and " + problem.name + " has an observation.covariance";
  return unless_located(problem);
}

Recipe read_transform(Reader& reader, const Problem& problem, TransformOptions options) {
  constexpr double kLargestEnsemble = 10'000;  // A rotation has their square of entries.
  const auto key = [&](const char* name) { return options.method + name; };
  reader.read(key(".members"), options.members, {2, kLargestEnsemble});
  reader.read(key(".inflation"), options.inflation, Bounds::positive(100));
  reader.read(key(".rotate"), options.rotate);
  // These two defaults are not written down, since they follow other keys.
  reader.read(key(".confidence"), options.confidence, Bounds::positive(1e6));
  const bool chosen = reader.take(key(".localization")) != nullptr;
  if (chosen) read_localization(reader, problem, options.method, options.localization);
  if (chosen && options.localization > 0 && !problem.noise.is_diagonal())
    reader.fail(key(".localization"), "needs independent sensors, and no observation.covariance");
  const bool usual = !chosen && options.method == "letkf";
  const auto make = [options,
                     usual](const ClassicalSetup& setup) -> std::unique_ptr<ClassicalFilter> {
    TransformOptions own = options;
    if (usual) own.localization = usual_half_width(setup.problem);
    if (own.localization == 0) return std::make_unique<GlobalTransformFilter>(setup, own);
    return std::make_unique<LocalTransformFilter>(setup, own);
  };
  return in_lockstep(make, options.members);
}

Recipe read_etkf(Reader& reader, const Problem& problem) {
  return read_transform(reader, problem, {.method = "etkf", .members = 100});
}

Recipe read_letkf(Reader& reader, const Problem& problem) {
  return read_transform(reader, problem, {.method = "letkf", .members = 40});
}

}  // namespace

Method etkf_method() { return {"etkf", unless_gaussian_sensors, read_etkf}; }
Method letkf_method() { return {"letkf", unless_local, read_letkf}; }

}  // namespace ddf
