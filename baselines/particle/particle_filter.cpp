#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include <any>
#include <string>
#include <utility>
#include <vector>
#include "baselines/ensemble/ensemble.hpp"
#include "baselines/ensemble/likelihood.hpp"
#include "baselines/particle/diversity.hpp"
#include "baselines/particle/guided_proposal.hpp"
#include "baselines/particle/particle_history.hpp"
#include "baselines/particle/particle_smoother.hpp"

namespace ddf {
namespace {

/// Below this effective size, means and deviations rest on a handful of particles.
constexpr double kCollapsed = 10;
/// Energies this large round to the same float, so equal weights would hide a total collapse.
constexpr double kUnresolved = 1e7;

/// Under this effective size an adaptive filter tries guided particles, which cost little more.
constexpr double kWorthGuiding = 250;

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
    if (options.adaptation != Adaptation::kNone) history_.emplace(backend(), problem(), size());
    // A sensor that is not linear can give several modes, of which guided particles find one.
    const bool may_guide = history_ && problem().traits().linear_sensors &&
                           !is_deterministic(problem()) &&
                           refusal_to_guidance(problem()) == nullptr;
    if (options.guided || may_guide) steering_.emplace(backend(), problem(), size());
  }

  std::unique_ptr<Smoother> make_smoother(const Smoothing& wanted) override {
    track(may_have_density(problem()) && !options_.guided ? Tracking::kLastSubstep
                                                          : Tracking::kAncestors);
    const auto take_row = [this] {
      return ParticleRow{now(), std::exchange(trail(), {}), std::move(particles().front())};
    };
    return make_particle_smoother(take_row, wanted, options_.lag, seed());
  }

 private:
  /// What the weights are beside their values.
  struct Weighing {
    double ess = 0;
    bool uneven = false;  ///< If not, the energies and the weights mean nothing.
    Genealogy genealogy;
    bool warned = false;           ///< Of its families.
    bool was_rejuvenated = false;  ///< Since the particles were last drawn afresh.
    TailWatch tails;
    bool was_reset = false;  ///< Since the last row.
    bool was_thin = true;    ///< Whether the last row was worth guiding to, or there was none.
  };
  /// What the end of an analysis needs from its beginning.
  struct Analysis {
    std::vector<double> centre;
    double constant = 0;   ///< Left out of the energies.
    double log_total = 0;  ///< Of the weights before.
    bool has_predictions = false;
    bool had_weights = false;
    bool follows_forecast = false;  ///< If not, another analysis was at the same time.
    std::optional<SteeringPlan> plan;
  };
  struct Saved {
    Snapshot ensemble;
    std::vector<float> energies, weights;
    Weighing weighing;
    Steering::Memory steering;
    ParticleHistory::Saved history;
  };

  void start() override {
    state_ = {static_cast<double>(size())};
    if (steering_) steering_->recall({});
    if (history_) history_->clear();
    EnsembleFilter::start();
  }

  Snapshot save() override {
    return Saved{EnsembleFilter::save(),
                 energies_.download(),
                 weights_.download(),
                 state_,
                 steering_ ? steering_->memory() : Steering::Memory(),
                 history_ ? history_->save() : ParticleHistory::Saved()};
  }

  void load(const Snapshot& saved) override {
    const auto& own = std::any_cast<const Saved&>(saved);
    EnsembleFilter::load(own.ensemble);
    energies_.upload(own.energies);
    weights_.upload(own.weights);
    state_ = own.weighing;
    if (steering_) steering_->recall(own.steering);
    if (history_) history_->load(own.history);
  }

  /// No size is asked of a filter that has too few particles to reach it.
  double at_most(double wanted) const { return std::min(wanted, static_cast<double>(size()) / 20); }

  void keep_particles() {
    if (!history_) return;
    history_->keep(cloud(), state_.uneven ? energies_.data() : nullptr,
                   std::min(state_.ess, state_.genealogy.families()));
  }

  void reset() override {
    keep_particles();
    state_.was_reset = true;
    EnsembleFilter::reset();
  }

  void prepare(const Transition& steps, const std::vector<Leg>& legs, double from) override {
    const bool was_reset = std::exchange(state_.was_reset, false);
    if (!was_reset) keep_particles();
    if (history_) history_->add({now(), path(), steps, legs, was_reset});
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
    state_.tails.resampled();
    if (is_tracked()) trail().ancestors = statistics().ancestors(size());
    if (genealogy.starved().empty()) return;
    genealogy.resampled(statistics().ancestors(size()));
    if (genealogy.families() < static_cast<double>(size()) / 4) restore_diversity();
  }

  // A plain filter of a map that draws counts stays the textbook's.
  void restore_diversity() {
    Genealogy& genealogy = state_.genealogy;
    const double families = genealogy.families();
    const bool takes_model = history_ || problem().traits().draws != MapDraws::kRough;
    const bool moves = options_.rejuvenate && takes_model;
    if (families < at_most(moves ? kCollapsed : kEnoughParticles) &&
        !std::exchange(state_.warned, true))
      warn(0, genealogy.warning(problem()));
    if (!moves) return;
    const Matrix copies = points();
    const Matrix moved = rejuvenated(problem(), copies, genealogy.starved(), families,
                                     next_stream(Purpose::kJitter));
    if (is_tracked()) trail().jitter = moved - copies;
    assign(moved);
    state_.was_rejuvenated = true;
    genealogy.clear();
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

  bool is_suspicious(const Present& present, double log_likelihood) {
    if (!problem().traits().gaussian_sensors() || !std::isfinite(log_likelihood) ||
        state_.ess > 0.05 * static_cast<double>(size()) + 2)
      return false;
    return !(log_likelihood > present.least_ordinary(model().noise_variances(summary().mean)));
  }

  /// Moves the particles anew towards the observations, if there is a plan for that.
  void steer() {
    const Phase phase(backend(), "steer");
    check_forecast();
    if (!std::exchange(state_.uneven, true)) energies_.zero();
    set_origin(steering_->steer(*analysis_.plan,
                                {path(), [this] { return next_stream(Purpose::kSteering); },
                                 integration().clamp, cloud(), energies_.data()}));
    trail().last.reset();
  }

  void weigh(const Present& present) {
    const Phase phase(backend(), "weigh");
    analysis_.centre = problem().traits().gaussian_sensors()
                           ? std::vector<double>(problem().states())
                           : central_state();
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

  /// Reads what `weigh` asked for. The log-likelihood is not finite if no particle has a weight.
  double read_weights(const Present& present) {
    const std::vector<double> sums = sums_.get();
    const double log_likelihood = sums[0] - analysis_.log_total;
    state_.ess = std::abs(log_likelihood) <= kUnresolved ? sums[1] : 1;
    if (!std::isfinite(log_likelihood)) {
      // This names the formula, if one is the cause.
      likelihood_.add_energies(present, model(),
                               {cloud(), analysis_.centre, spare(), energies_.data(), false});
    }
    return log_likelihood - analysis_.constant;
  }

  void begin_analysis(const Present& present) override {
    analysis_.had_weights = state_.uneven;
    analysis_.log_total = state_.uneven ? 0 : std::log(static_cast<double>(size()));
    analysis_.plan = options_.guided ? steering_->plan(path(), model(), present) : std::nullopt;
    if (history_) note_observations(present);
    if (analysis_.plan) steer();
    weigh(present);
  }

  void note_observations(const Present& present) {
    const PastRow* row = history_->latest();
    analysis_.follows_forecast = row != nullptr && row->present.indices.empty();
    if (!analysis_.follows_forecast) {
      keep_particles();
      history_->add({now(), path()});
    }
    history_->latest()->present = present;
  }

  double end_analysis(const Present& present) override {
    double log_likelihood = read_weights(present);
    if (const auto& plan = analysis_.plan) {
      check_innovations(present, plan->innovations, plan->variances);
    } else if (is_suspicious(present, log_likelihood)) {
      check_outliers(present, model());
    }
    if (history_) {
      if (guide_if_thin(present)) log_likelihood = read_weights(present);
      if (options_.adaptation == Adaptation::kFull) {
        if (std::optional<Reanalysis> found = reanalyse_if_due(log_likelihood))
          log_likelihood = adopt(std::move(*found));
      }
      history_->latest()->log_likelihood = log_likelihood;
    }
    if (!std::isfinite(log_likelihood)) {
      throw BlowUp(fmt::format(
          "at {} = {} the observation is so far from every particle that none has a weight",
          problem().time.column, now()));
    }
    if (!(state_.ess >= std::clamp(0.1 * static_cast<double>(size()), 1.5, kCollapsed))) {
      warn(0, fmt::format("the particles collapsed to an effective sample size of {:.1f} out of "
                          "{}; leave pf.particles unset, or check the observation",
                          state_.ess, size()));
    }
    return log_likelihood;
  }

  /// Returns whether it has moved the particles anew, and asked for their weights.
  bool guide_if_thin(const Present& present) {
    const bool is_thin = !(state_.ess >= at_most(kWorthGuiding));
    const bool was_thin = std::exchange(state_.was_thin, is_thin);
    const bool is_due = options_.adaptation == Adaptation::kFull ? is_thin : was_thin;
    if (!is_due || !steering_ || !analysis_.follows_forecast) return false;
    analysis_.plan = steering_->plan(path(), model(), present);
    if (!analysis_.plan) return false;
    state_.uneven = analysis_.had_weights;
    if (state_.uneven)
      backend().copy(energies_.data(), history_->kept_energies(), size() * sizeof(float));
    steer();
    weigh(present);
    changed();
    return true;
  }

  bool has_failed(double log_likelihood) {
    if (!(state_.ess >= at_most(kEnoughParticles)) || unresolved_state()) return true;
    if (!analysis_.follows_forecast) return false;
    state_.tails.observe(unweighted_forecast(), summary(), state_.ess / static_cast<double>(size()),
                         log_likelihood);
    return state_.tails.is_in_tail();
  }

  std::optional<Reanalysis> reanalyse_if_due(double log_likelihood) {
    const auto streams = [this] { return next_stream(Purpose::kJitter); };
    if (has_failed(log_likelihood)) {
      auto found = history_->reanalyse(state_.tails.rows() + 1, integration().clamp, streams);
      if (!found) give_up(std::isfinite(log_likelihood));
      return found;
    }
    // Without noise nothing is forgotten, so the kernel's errors on a curved ridge would stay.
    const bool keeps_errors = is_deterministic(problem()) && !problem().is_linear_gaussian();
    if (!keeps_errors || !state_.was_rejuvenated) return std::nullopt;
    return history_->redraw_if_due(integration().clamp, streams);
  }

  /// Replaces the particles by tempered paths through the last rows. Returns the log-likelihood.
  double adopt(Reanalysis found) {
    assign(found.paths.states.back());
    state_.ess = std::min(found.paths.effective_size, static_cast<double>(size()));
    state_.uneven = state_.was_rejuvenated = false;
    state_.genealogy.clear();
    state_.tails.redrawn(summary(), found.was_surprise);
    if (is_tracked())
      trail() = {.paths = std::move(found.paths.states), .path_times = std::move(found.times)};
    return found.log_likelihood;
  }

  [[noreturn]] void give_up(bool has_weights) {
    std::string cause =
        has_weights
            ? "the row lies far from all that the model predicts, or it informs more "
              "directions than particles can follow; check its values"
            : "no state that the model reaches gives the row any likelihood; check its values";
    if (has_weights && problem().traits().gaussian_sensors()) cause += ", or use enkf";
    for (const Warning& warning : take_warnings()) {
      if (warning.outlier) cause = warning.text;
    }
    throw BlowUp(fmt::format("at {} = {} the particles collapse, even with tempering: {}",
                             problem().time.column, now(), cause));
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
  std::optional<ParticleHistory> history_;  ///< Of an adaptive filter.
};

}  // namespace

std::unique_ptr<ClassicalFilter> make_particle_filter(const ClassicalSetup& setup,
                                                      PfOptions options) {
  return std::make_unique<ParticleFilter>(setup, options);
}

}  // namespace ddf
