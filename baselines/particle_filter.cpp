#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "baselines/ensemble.hpp"
#include "baselines/likelihood.hpp"

namespace ddf {
namespace {

/// Below this effective size, means and deviations rest on a handful of particles.
constexpr double kCollapsed = 10;
/// Energies this large round to the same float, so equal weights would hide a total collapse.
constexpr double kUnresolved = 1e7;

class ParticleFilter final : public EnsembleFilter {
 public:
  ParticleFilter(const ClassicalSetup& setup, PfOptions options)
      : EnsembleFilter(setup, options.particles),
        options_(options),
        energies_(setup.backend, size()),
        weights_(setup.backend, size()),
        likelihood_(setup.backend, setup.problem) {}

 private:
  void start() override {
    EnsembleFilter::start();
    equalize();
  }

  // Resampling waits for the next prediction, since the weighted particles are the better answer.
  void predict(double duration) override {
    const bool degenerate = ess_ <= options_.threshold * static_cast<double>(size());
    if (weighed_ && (degenerate || options_.threshold >= 1)) resample();
    EnsembleFilter::predict(duration);
  }

  double update(const Present& present) override {
    const Phase phase(backend(), "weigh");
    likelihood_.add_energies(present, now(), {size(), states().values, spare(), energies_.data()});
    const double log_likelihood = normalize();
    weighed_ = true;
    if (!std::isfinite(log_likelihood)) {
      throw BlowUp(fmt::format(
          "at {} = {} the observation is so far from every particle that none has a weight",
          problem().time.column, now()));
    }
    if (-log_likelihood > kUnresolved) ess_ = 1;
    if (ess_ < std::clamp(0.1 * static_cast<double>(size()), 1.5, kCollapsed)) {
      warn(0, fmt::format("the particles collapsed to an effective sample size of {:.1f} out of "
                          "{}; raise pf.particles or check the observation",
                          ess_, size()));
    }
    return log_likelihood;
  }

  Estimate estimate() override {
    Estimate result = EnsembleFilter::estimate();
    result.ess = ess_;
    return result;
  }

  WeightedSample weighted() const override {
    return {size(), states(), weights_.data(), energies_.data()};
  }

  double normalize() {
    const WeightSums sums = statistics().normalize(batch(), energies_.data(), weights_.data());
    ess_ = sums.effective_sizes.front();
    return sums.log_sums.front();
  }

  void equalize() {
    energies_.zero();
    normalize();
    ess_ = static_cast<double>(size());
    weighed_ = false;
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
  double ess_ = 0;
  bool weighed_ = false;
};

}  // namespace

std::unique_ptr<ClassicalFilter> make_particle_filter(const ClassicalSetup& setup,
                                                      PfOptions options) {
  return std::make_unique<ParticleFilter>(setup, options);
}

}  // namespace ddf
