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
        likelihood_(setup.backend, setup.problem) {}

 private:
  /// What the weights are beside their values.
  struct Weighing {
    double ess = 0;
    bool uneven = false;
    Genealogy genealogy;
    bool warned = false;  ///< Of its families.
  };
  struct Saved {
    Snapshot ensemble;
    std::vector<float> energies, weights;
    Weighing weighing;
  };

  void start() override {
    EnsembleFilter::start();
    state_ = {};
    equalize();
  }

  Snapshot save() override {
    return Saved{EnsembleFilter::save(), energies_.download(), weights_.download(), state_};
  }

  void load(const Snapshot& saved) override {
    const auto& own = std::any_cast<const Saved&>(saved);
    EnsembleFilter::load(own.ensemble);
    energies_.upload(own.energies);
    weights_.upload(own.weights);
    state_ = own.weighing;
  }

  // Resampling waits for the next forecast, since the weighted particles are the better answer.
  void prepare(const Transition& steps, double from) override {
    const bool degenerate = state_.ess <= options_.threshold * static_cast<double>(size());
    const bool due = degenerate || options_.threshold >= 1;
    if (!state_.uneven || !due) return;
    Genealogy& genealogy = state_.genealogy;
    genealogy.set_noise(
        noise_shares(steps, {problem(), path(), from, now(), summary().mean, summary().sd}));
    resample();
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

  /// From the particles without their weights, which err on the wide side.
  void check_outliers(const Present& present, const LocalModel& local) {
    const Rows rows{problem().observed(), spare()};
    std::vector<double> noise = local.noise_variances(summary().mean);
    runner().residuals(local.context(), cloud(), present.among(rows.count), spare());
    const auto [means, spreads] = statistics().moments(batch(), rows, nullptr);
    std::vector<double> innovations;
    std::vector<double> variances;
    for (const int j : present.indices) {
      innovations.push_back(-means[j]);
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

  double analyse(const Present& present) override {
    const Phase phase(backend(), "weigh");
    const LocalModel local = model();
    const std::vector<double> centre = problem().traits().noise == SensorNoise::kCustom
                                           ? summary().mean
                                           : std::vector<double>(problem().states());
    const double constant =
        likelihood_.add_energies(present, local, {cloud(), centre, spare(), energies_.data()});
    const double log_likelihood = normalize();
    changed();
    state_.uneven = true;
    if (!std::isfinite(log_likelihood)) {
      throw BlowUp(fmt::format(
          "at {} = {} the observation is so far from every particle that none has a weight",
          problem().time.column, now()));
    }
    if (std::abs(log_likelihood) > kUnresolved) state_.ess = 1;
    if (is_suspicious(present, local, log_likelihood)) check_outliers(present, local);
    if (state_.ess < std::clamp(0.1 * static_cast<double>(size()), 1.5, kCollapsed)) {
      warn(0, fmt::format("the particles collapsed to an effective sample size of {:.1f} out of "
                          "{}; raise pf.particles or check the observation",
                          state_.ess, size()));
    }
    return log_likelihood - constant;
  }

  Estimate estimate() override {
    Estimate result = EnsembleFilter::estimate();
    result.ess = state_.ess;
    return result;
  }

  WeightedSample weighted() const override {
    return {size(), states(), weights_.data(), energies_.data()};
  }

  double normalize() {
    const WeightSums sums = statistics().normalize(batch(), energies_.data(), weights_.data());
    state_.ess = sums.effective_sizes.front();
    return sums.log_sums.front();
  }

  void equalize() {
    energies_.zero();
    normalize();
    state_.ess = static_cast<double>(size());
    state_.uneven = false;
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
    equalize();
  }

  PfOptions options_;
  Buffer<float> energies_, weights_;
  Likelihood likelihood_;
  Weighing state_;
};

Recipe read_pf(Reader& reader, const Problem& /*problem*/) {
  PfOptions options;
  reader.read("pf.particles", options.particles, {1, kMostSamples});
  reader.read<Resampling>(
      "pf.resampling", options.resampling,
      {{"systematic", Resampling::kSystematic}, {"multinomial", Resampling::kMultinomial}});
  reader.read("pf.threshold", options.threshold, {0, 1});
  reader.read("pf.rejuvenate", options.rejuvenate);
  return {[options](const ClassicalSetup& setup) { return make_particle_filter(setup, options); },
          options.particles};
}

}  // namespace

std::unique_ptr<ClassicalFilter> make_particle_filter(const ClassicalSetup& setup,
                                                      PfOptions options) {
  return std::make_unique<ParticleFilter>(setup, options);
}

Method pf_method() { return {"pf", nullptr, read_pf}; }

}  // namespace ddf
