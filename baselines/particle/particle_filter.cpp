#include "baselines/particle/particle_filter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <any>
#include <utility>

namespace ddf {
namespace {

/// Below this effective size, means and deviations rest on a handful of particles.
constexpr double kCollapsed = 10;

struct SavedParticles {
  Snapshot ensemble;
  ParticleWeights::Saved weights;
  Genealogy genealogy;
  GuidedProposal::Saved proposal;
};

}  // namespace

ParticleFilter::ParticleFilter(const ClassicalSetup& setup, const PfOptions& options,
                               bool may_guide)
    : EnsembleFilter(setup, options.particles),
      options_(options),
      likelihood_(backend(), problem()),
      weights_(backend(), size()),
      predictions_(backend()) {
  if (options.guided || may_guide) proposal_.emplace(backend(), problem(), size());
}

void ParticleFilter::start() {
  weights_.equalize(static_cast<double>(size()));
  genealogy_ = {};
  if (proposal_) proposal_->load({});
  EnsembleFilter::start();
}

// Resampling waits for the next forecast, since the weighted particles are the better answer.
void ParticleFilter::prepare(const Transition& steps, const std::vector<Subinterval>& subintervals,
                             double from) {
  if (is_resampling_due()) {
    genealogy_.set_noise(
        noise_shares(steps, {problem(), path(), from, now(), summary().mean, summary().sd}));
    resample();
    if (!genealogy_.starved().empty()) restore_diversity();
  }
  if (proposal_) proposal_->remember({steps, subintervals, summary().mean, summary().sd}, cloud());
}

void ParticleFilter::begin_analysis(const Present& present) {
  plan_.reset();
  if (options_.guided) plan_guidance(present);
  propose_and_weigh(present);
}

double ParticleFilter::end_analysis(const Present& present) {
  double log_likelihood = read_weights(present);
  check_outliers(present, log_likelihood);
  log_likelihood = improve(present, log_likelihood);
  if (!std::isfinite(log_likelihood)) {
    throw BlowUp(fmt::format(
        "at {} = {} the observation is so far from every particle that none has a weight",
        problem().time.column, now()));
  }
  const double ess = weights_.effective_size();
  if (!(ess >= std::clamp(0.1 * static_cast<double>(size()), 1.5, kCollapsed))) {
    warn(0, fmt::format("the particles collapsed to an effective sample size of {:.1f} out of "
                        "{}; leave pf.particles unset, or check the observation",
                        ess, size()));
  }
  return log_likelihood;
}

bool ParticleFilter::is_resampling_due() const {
  return !weights_.are_equal() &&
         (options_.threshold >= 1 ||
          weights_.effective_size() <= options_.threshold * static_cast<double>(size()));
}

void ParticleFilter::resample() {
  const Phase phase(backend(), "resample");
  const Stream stream = next_stream(Purpose::kResampling);
  statistics().resample({.samples = size(),
                         .weights = weighted().weights,
                         .scheme = options_.resampling,
                         .offset = to_unit(stream.words(0, 0).x),
                         .stream = stream,
                         .count = size()},
                        states(), size(), spare());
  adopt_spare();
  weights_.equalize(static_cast<double>(size()));
  if (is_tracked()) lineage().ancestors = statistics().ancestors(size());
}

/// Follows the ancestry of the copies that the noise will not set apart, and rejuvenates them once
/// they descend from under a quarter of the particles.
void ParticleFilter::restore_diversity() {
  genealogy_.resampled(statistics().ancestors(size()));
  const double families = genealogy_.families();
  if (families >= static_cast<double>(size()) / 4) return;
  if (families < attainable(options_.rejuvenate ? kCollapsed : kEnoughParticles, size()) &&
      !std::exchange(genealogy_.has_warned, true))
    warn(0, genealogy_.warning(problem()));
  if (!options_.rejuvenate) return;
  const Matrix copies = points();
  const Matrix moved =
      rejuvenated(problem(), copies, genealogy_.starved(), families, next_stream(Purpose::kJitter));
  if (is_tracked()) lineage().jitter = moved - copies;
  assign(moved);
  genealogy_.clear();
  genealogy_.was_rejuvenated = true;
}

bool ParticleFilter::plan_guidance(const Present& present) {
  plan_ = proposal_ ? proposal_->plan(path(), model(), present) : std::nullopt;
  return plan_.has_value();
}

void ParticleFilter::propose_and_weigh(const Present& present) {
  if (plan_) {
    const Phase phase(backend(), "propose");
    check_forecast();
    if (weights_.are_equal()) backend().zero(weights_.energies(), size() * sizeof(float));
    set_origin(proposal_->propose(*plan_,
                                  {path(), [this] { return next_stream(Purpose::kGuidedProposal); },
                                   integration().clamp, cloud(), weights_.energies()}));
    lineage().last.reset();
  }
  const Phase phase(backend(), "weigh");
  centre_ = problem().traits().gaussian_sensors() ? std::vector<double>(problem().states())
                                                  : central_state();
  const bool accumulates = plan_ || !weights_.are_equal();
  constant_ = likelihood_.add_energies(
      present, model(), {cloud(), centre_, spare(), weights_.energies(), accumulates, false});
  // Few rows need the predictions, but to ask for them later would hold up a whole batch.
  has_predictions_ = backend().postpones() && !likelihood_.targets().empty();
  if (has_predictions_) predictions_.request(batch(), {problem().observed(), spare()});
  weights_.normalize();
}

double ParticleFilter::read_weights(const Present& present) {
  const double log_likelihood = weights_.read_log_likelihood();
  // A checked evaluation throws an error that names the formula, if one is the cause.
  if (!std::isfinite(log_likelihood))
    likelihood_.add_energies(present, model(),
                             {cloud(), centre_, spare(), weights_.energies(), false});
  return log_likelihood - constant_;
}

// Only a row with few effective particles and a low likelihood can be an outlier. The predictions
// are those of the particles without their weights, which err on the wide side.
void ParticleFilter::check_outliers(const Present& present, double log_likelihood) {
  if (plan_) {
    check_innovations(present, plan_->innovations, plan_->variances);
    return;
  }
  if (!problem().traits().gaussian_sensors() || !std::isfinite(log_likelihood) ||
      weights_.effective_size() > 0.05 * static_cast<double>(size()) + 2)
    return;
  const LocalModel local = model();
  const std::vector<double> noise = local.noise_variances(summary().mean);
  if (log_likelihood > present.least_ordinary(noise)) return;
  std::vector<double> targets = likelihood_.targets();
  if (targets.empty())
    runner().residuals(local.context(), cloud(), present.among(problem().observed()), spare());
  targets.resize(present.indices.size());
  if (!has_predictions_) predictions_.request(batch(), {problem().observed(), spare()});
  check_predictions(present, targets, predictions_.get(), noise);
}

Estimate ParticleFilter::estimate() {
  Estimate result = EnsembleFilter::estimate();
  result.ess = weights_.effective_size();
  return result;
}

Snapshot ParticleFilter::save() {
  return SavedParticles{EnsembleFilter::save(), weights_.save(), genealogy_,
                        proposal_ ? proposal_->save() : GuidedProposal::Saved()};
}

void ParticleFilter::load(const Snapshot& saved) {
  const auto& own = std::any_cast<const SavedParticles&>(saved);
  EnsembleFilter::load(own.ensemble);
  weights_.load(own.weights);
  genealogy_ = own.genealogy;
  if (proposal_) proposal_->load(own.proposal);
}

}  // namespace ddf
