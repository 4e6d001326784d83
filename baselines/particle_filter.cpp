#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include <any>
#include <ranges>
#include <string>
#include <utility>
#include <vector>
#include "baselines/diversity.hpp"
#include "baselines/ensemble.hpp"
#include "baselines/likelihood.hpp"
#include "baselines/lockstep_filter.hpp"
#include "baselines/particle_smoother.hpp"
#include "baselines/steering.hpp"
#include "core/nearest.hpp"

namespace ddf {
namespace {

/// Below this effective size, means and deviations rest on a handful of particles.
constexpr double kCollapsed = 10;
/// Energies this large round to the same float, so equal weights would hide a total collapse.
constexpr double kUnresolved = 1e7;

/// With fewer families than this, a mean is off by a tenth of a deviation or more.
constexpr double kFewFamilies = 100;

class ParticleFilter final : public EnsembleFilter {
 public:
  ParticleFilter(const ClassicalSetup& setup, PfOptions options)
      : EnsembleFilter(setup, options.particles),
        options_(options),
        energies_(setup.backend, size()),
        weights_(setup.backend, size()),
        likelihood_(setup.backend, setup.problem),
        sums_(setup.backend),
        predicted_(setup.backend) {
    if (options.guided) steering_.emplace(setup.backend, setup.problem, size());
  }

  std::unique_ptr<Smoother> make_smoother(const Smoothing& wanted) override {
    track(may_have_density(problem()) && !steering_ ? Tracking::kLastSubstep
                                                    : Tracking::kAncestors);
    const auto take_row = [this] {
      return ParticleRow{std::exchange(trail(), {}), std::move(particles().front())};
    };
    return make_particle_smoother(take_row, wanted, options_.lag, seed());
  }

 private:
  /// What the weights are beside their values.
  struct Weighing {
    double ess = 0;
    bool uneven = false;  ///< If not, the energies and the weights mean nothing.
    Genealogy genealogy;
    bool warned = false;  ///< Of its families.
  };
  /// What the end of an analysis needs from its beginning.
  struct Analysis {
    std::vector<double> centre;
    double constant = 0;   ///< Left out of the energies.
    double log_total = 0;  ///< Of the weights before.
    bool has_predictions = false;
    std::optional<SteeringPlan> plan;
  };
  struct Saved {
    Snapshot ensemble;
    std::vector<float> energies, weights;
    Weighing weighing;
    Steering::Memory steering;
  };

  void start() override {
    state_ = {static_cast<double>(size())};
    if (steering_) steering_->recall({});
    EnsembleFilter::start();
  }

  Snapshot save() override {
    return Saved{EnsembleFilter::save(), energies_.download(), weights_.download(), state_,
                 steering_ ? steering_->memory() : Steering::Memory()};
  }

  void load(const Snapshot& saved) override {
    const auto& own = std::any_cast<const Saved&>(saved);
    EnsembleFilter::load(own.ensemble);
    energies_.upload(own.energies);
    weights_.upload(own.weights);
    state_ = own.weighing;
    if (steering_) steering_->recall(own.steering);
  }

  void prepare(const Transition& steps, const std::vector<Leg>& legs, double from) override {
    resample_if_due(steps, from);
    if (steering_) steering_->remember({steps, legs, summary().mean, summary().sd}, cloud());
  }

  // Resampling waits for the next forecast, since the weighted particles are the better answer.
  void resample_if_due(const Transition& steps, double from) {
    const bool degenerate = state_.ess <= options_.threshold * static_cast<double>(size());
    const bool due = degenerate || options_.threshold >= 1;
    if (!state_.uneven || !due) return;
    Genealogy& genealogy = state_.genealogy;
    genealogy.set_noise(
        noise_shares(steps, {problem(), path(), from, now(), summary().mean, summary().sd}));
    resample();
    if (is_tracked()) trail().ancestors = statistics().ancestors(size());
    if (genealogy.starved().empty()) return;
    genealogy.resampled(statistics().ancestors(size()));
    if (genealogy.families() < static_cast<double>(size()) / 4) restore_diversity();
  }

  // A kernel would move counts off the whole numbers, and needs a covariance worth keeping.
  void restore_diversity() {
    Genealogy& genealogy = state_.genealogy;
    const bool sound = options_.rejuvenate && problem().traits().draws != MapDraws::kRough &&
                       genealogy.families() > 10 + 2 * problem().states();
    if (sound && rejuvenate(backend(), cloud(), problem().states(), genealogy.starved(),
                            genealogy.families(), next_stream(Purpose::kJitter), spare())) {
      adopt_spare();
      genealogy.clear();
      return;
    }
    const double few = std::min(kFewFamilies, static_cast<double>(size()) / 20);
    if (genealogy.families() >= few || std::exchange(state_.warned, true)) return;
    std::vector<std::string> names;
    for (const int i : genealogy.starved() | std::views::take(4))
      names.push_back(problem().state_names[i]);
    warn(0, fmt::format("the particles have lost their diversity: they descend from about {:.0f} "
                        "ancestors, whatever the ESS says, since {} get{} too little noise; raise "
                        "pf.particles, add noise, or use enkf",
                        genealogy.families(), join(names), names.size() == 1 ? "s" : ""));
  }

  void request_predictions() { predicted_.request(batch(), {problem().observed(), spare()}); }

  /// From the particles without their weights, which err on the wide side.
  void check_outliers(const Present& present, const LocalModel& local) {
    std::vector<double> innovations = likelihood_.targets();
    if (innovations.empty()) {
      runner().residuals(local.context(), cloud(), present.among(problem().observed()), spare());
      innovations.resize(present.indices.size());
    }
    if (!analysis_.has_predictions) request_predictions();
    const auto [means, spreads] = predicted_.get();
    const std::vector<double> noise = local.noise_variances(summary().mean);
    std::vector<double> variances;
    for (const int j : present.indices) {
      innovations[variances.size()] -= means[j];
      variances.push_back(spreads[j] + noise[j]);
    }
    check_innovations(present, innovations, variances);
  }

  bool is_suspicious(const Present& present, const LocalModel& local, double log_likelihood) {
    if (!problem().traits().gaussian_sensors() ||
        state_.ess > 0.05 * static_cast<double>(size()) + 2)
      return false;
    return !(log_likelihood > present.least_ordinary(local.noise_variances(summary().mean)));
  }

  /// Moves the particles anew towards the observations, if there is a plan for that.
  void steer(const Present& present) {
    const Phase phase(backend(), "steer");
    analysis_.plan = steering_->plan(path(), model(), present);
    if (!analysis_.plan) return;
    check_forecast();
    if (!std::exchange(state_.uneven, true)) energies_.zero();
    set_origin(steering_->steer(*analysis_.plan,
                                {path(), [this] { return next_stream(Purpose::kSteering); },
                                 integration().clamp, cloud(), energies_.data()}));
  }

  void begin_analysis(const Present& present) override {
    analysis_.log_total = state_.uneven ? 0 : std::log(static_cast<double>(size()));
    if (steering_) steer(present);
    const Phase phase(backend(), "weigh");
    analysis_.centre = problem().traits().noise == SensorNoise::kCustom
                           ? central_state()
                           : std::vector<double>(problem().states());
    analysis_.constant = likelihood_.add_energies(
        present, model(),
        {cloud(), analysis_.centre, spare(), energies_.data(), state_.uneven, false});
    state_.uneven = true;
    // Few rows need these, but to ask later would hold up a whole batch.
    analysis_.has_predictions = backend().postpones() && !likelihood_.targets().empty();
    if (analysis_.has_predictions) request_predictions();
    double* sums = sums_.expect(2);
    backend().run(NormalizeWeights{batch(), energies_.data(), weights_.data(), sums, sums + 1});
  }

  double end_analysis(const Present& present) override {
    const std::vector<double> sums = sums_.get();
    const double log_likelihood = sums[0] - analysis_.log_total;
    state_.ess = sums[1];
    const LocalModel local = model();
    if (!std::isfinite(log_likelihood)) {
      // This names the formula, if one is the cause.
      likelihood_.add_energies(present, local,
                               {cloud(), analysis_.centre, spare(), energies_.data(), false});
      throw BlowUp(fmt::format(
          "at {} = {} the observation is so far from every particle that none has a weight",
          problem().time.column, now()));
    }
    if (std::abs(log_likelihood) > kUnresolved) state_.ess = 1;
    if (const auto& plan = analysis_.plan) {
      check_innovations(present, plan->innovations, plan->variances);
    } else if (is_suspicious(present, local, log_likelihood)) {
      check_outliers(present, local);
    }
    if (state_.ess < std::clamp(0.1 * static_cast<double>(size()), 1.5, kCollapsed)) {
      warn(0, fmt::format("the particles collapsed to an effective sample size of {:.1f} out of "
                          "{}; raise pf.particles or check the observation",
                          state_.ess, size()));
    }
    return log_likelihood - analysis_.constant;
  }

  Estimate estimate() override {
    Estimate result = EnsembleFilter::estimate();
    result.ess = state_.ess;
    return result;
  }

  WeightedSample weighted() const override {
    if (!state_.uneven) return {size(), states()};
    return {size(), states(), weights_.data(), energies_.data()};
  }

  void resample() {
    const Phase phase(backend(), "resample");
    const Stream stream = next_stream(Purpose::kResampling);
    statistics().resample({.samples = size(),
                           .weights = weights_.data(),
                           .scheme = options_.resampling,
                           .offset = to_unit(stream.words(0, 0).x),
                           .stream = stream,
                           .count = size()},
                          states(), size(), spare());
    adopt_spare();
    state_.ess = static_cast<double>(size());
    state_.uneven = false;
  }

  PfOptions options_;
  Buffer<float> energies_, weights_;
  Likelihood likelihood_;
  Weighing state_;
  Pending sums_;
  PendingMoments predicted_;
  Analysis analysis_;
  std::optional<Steering> steering_;
};

/// Why the noise of a problem cannot be steered.
const char* obstacle_to_guidance(const Problem& problem) {
  if (!problem.traits().gaussian_sensors()) return "needs Gaussian observation noise";
  if (problem.traits().draws == MapDraws::kRough) return "needs a map that is smooth in its draws";
  return problem.traits().channels == 0 ? "needs a model with noise" : nullptr;
}

Recipe read_pf(Reader& reader, const Problem& problem) {
  PfOptions options;
  reader.read("pf.particles", options.particles, {1, kMostSamples});
  reader.read<Resampling>(
      "pf.resampling", options.resampling,
      {{"systematic", Resampling::kSystematic}, {"multinomial", Resampling::kMultinomial}});
  reader.read("pf.threshold", options.threshold, {0, 1});
  reader.read("pf.rejuvenate", options.rejuvenate);
  reader.read<bool>("pf.proposal", options.guided, {{"bootstrap", false}, {"guided", true}});
  if (const char* obstacle = obstacle_to_guidance(problem); obstacle != nullptr && options.guided)
    reader.fail("pf.proposal", obstacle);
  reader.read("pf.lag", options.lag, {0, 1e4});
  return in_lockstep(
      [options](const ClassicalSetup& setup) { return make_particle_filter(setup, options); },
      options.particles);
}

}  // namespace

std::unique_ptr<ClassicalFilter> make_particle_filter(const ClassicalSetup& setup,
                                                      PfOptions options) {
  return std::make_unique<ParticleFilter>(setup, options);
}

Method pf_method() { return {"pf", nullptr, read_pf}; }

}  // namespace ddf
