// The method `pf` with its keys, and its default form, which mends the rows that the particles
// miss.
#include <fmt/core.h>

#include <algorithm>
#include <any>
#include <utility>

#include "baselines/particle/particle_filter.hpp"
#include "baselines/particle/particle_history.hpp"

namespace ddf {
namespace {

/// Under this effective size it tries guided particles, which cost little more.
constexpr double kWorthGuiding = 250;

/// A sensor that is not linear can give several modes, of which guided particles find only one.
bool is_safe_to_guide(const Problem& problem) {
  return problem.traits().linear_sensors && refusal_to_guidance(problem) == nullptr;
}

/// Where a row leaves too few particles it guides them, and if that fails too it replaces them by
/// tempered paths through the last rows.
class AdaptiveParticleFilter final : public ParticleFilter {
 public:
  AdaptiveParticleFilter(const ClassicalSetup& setup, const PfOptions& options)
      : ParticleFilter(setup, options, is_safe_to_guide(setup.problem)),
        history_(backend(), problem(), size(), integration().clamp,
                 [this] { return next_stream(Purpose::kJitter); }) {}

 private:
  struct Status {
    TailMonitor tails;
    bool was_reset = false;  ///< Whether states were reset since the last row.
    bool was_thin = true;    ///< Whether the last row was worth guiding to, or there was none.
  };
  using Saved = std::tuple<Snapshot, Status, ParticleHistory::Saved>;

  void start() override {
    status_ = {};
    history_.load({});
    ParticleFilter::start();
  }

  Snapshot save() override { return Saved{ParticleFilter::save(), status_, history_.save()}; }

  void load(const Snapshot& saved) override {
    const auto& [particles, status, history] = std::any_cast<const Saved&>(saved);
    ParticleFilter::load(particles);
    status_ = status;
    history_.load(history);
  }

  void keep_particles() {
    history_.keep(cloud(), weights().are_equal() ? nullptr : weights().energies(),
                  std::min(weights().effective_size(), genealogy().families()));
  }

  void reset() override {
    keep_particles();
    status_.was_reset = true;
    ParticleFilter::reset();
  }

  void prepare(const Transition& steps, const std::vector<Subinterval>& subintervals,
               double from) override {
    if (!status_.was_reset) keep_particles();
    history_.add({now(), path(), steps, subintervals, std::exchange(status_.was_reset, false)});
    if (is_resampling_due()) status_.tails.resampled();
    ParticleFilter::prepare(steps, subintervals, from);
  }

  void begin_analysis(const Present& present) override {
    had_equal_weights_ = weights().are_equal();
    follows_forecast_ = history_.latest() != nullptr && history_.latest()->present.indices.empty();
    if (!follows_forecast_) {
      keep_particles();
      history_.add({now(), path()});
    }
    history_.latest()->present = present;
    ParticleFilter::begin_analysis(present);
  }

  double improve(const Present& present, double log_likelihood) override {
    const bool is_full = options().adaptation == Adaptation::kFull;
    const bool is_thin = has_fewer_than(kWorthGuiding);
    const bool was_thin = std::exchange(status_.was_thin, is_thin);
    if ((is_full ? is_thin : was_thin) && follows_forecast_ && plan_guidance(present))
      log_likelihood = guide(present);
    if (is_full) log_likelihood = temper_if_due(log_likelihood);
    return history_.latest()->log_likelihood = log_likelihood;
  }

  bool has_fewer_than(double wanted) {
    return !(weights().effective_size() >= attainable(wanted, size()));
  }

  /// Takes the row again by the guided proposal, from the weights that the particles had before it.
  double guide(const Present& present) {
    if (had_equal_weights_) {
      weights().equalize(static_cast<double>(size()));
    } else {
      weights().restore(history_.kept_energies());
    }
    propose_and_weigh(present);
    changed();
    return read_weights(present);
  }

  bool has_failed(double log_likelihood) {
    if (has_fewer_than(kEnoughParticles) || unresolved_state()) return true;
    if (!follows_forecast_) return false;
    status_.tails.observe(unweighted_forecast(), summary(),
                          weights().effective_size() / static_cast<double>(size()), log_likelihood);
    return status_.tails.is_in_tail();
  }

  double temper_if_due(double log_likelihood) {
    std::optional<Reanalysis> found;
    if (has_failed(log_likelihood)) {
      found = history_.reanalyse(status_.tails.rows() + 1);
      if (!found) give_up(std::isfinite(log_likelihood));
    } else if (genealogy().was_rejuvenated && is_deterministic(problem()) &&
               !problem().is_linear_gaussian()) {
      // Without noise nothing is forgotten, so the kernel's errors on a curved ridge would stay.
      found = history_.redraw_if_due();
    }
    if (!found) return log_likelihood;
    assign(found->paths.states.back());
    weights().equalize(std::min(found->paths.effective_size, static_cast<double>(size())));
    genealogy().clear();
    genealogy().was_rejuvenated = false;
    status_.tails.redrawn(summary(), found->was_surprise);
    if (is_tracked())
      lineage() = {.paths = std::move(found->paths.states), .path_times = std::move(found->times)};
    return found->log_likelihood;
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

  ParticleHistory history_;
  Status status_;
  bool had_equal_weights_ = true;  ///< Whether the weights were equal before the current row.
  bool follows_forecast_ = false;  ///< If not, the current row has the time of the one before.
};

// Keys whose absence has a meaning are read only if they are there, so that no default is recorded.
PfOptions read_pf_options(Reader& reader, const Problem& problem) {
  PfOptions options;
  bool adaptive = reader.take("pf.particles") == nullptr;
  if (!adaptive) reader.read("pf.particles", options.particles, {1, kMostSamples});
  if (reader.take("pf.adaptive") != nullptr) reader.read("pf.adaptive", adaptive);
  if (adaptive) options.adaptation = Adaptation::kFull;
  reader.read<Resampling>(
      "pf.resampling", options.resampling,
      {{"systematic", Resampling::kSystematic}, {"multinomial", Resampling::kMultinomial}});
  reader.read("pf.threshold", options.threshold, {0, 1});
  reader.read("pf.rejuvenate", options.rejuvenate);
  reader.read<bool>("pf.proposal", options.guided, {{"bootstrap", false}, {"guided", true}});
  if (const char* refusal = refusal_to_guidance(problem); refusal != nullptr && options.guided)
    reader.fail("pf.proposal", refusal);
  if (reader.take("pf.lag") != nullptr) reader.read("pf.lag", options.lag, {0, 1e4});
  return options;
}

Recipe pf_recipe(const PfOptions& options) {
  // An adaptive filter also keeps the particles of six earlier rows, and of the start of a gap.
  const int more_arrays = options.adaptation == Adaptation::kNone ? 0 : 7;
  return in_lockstep(
      [options](const ClassicalSetup& setup) { return make_particle_filter(setup, options); },
      options.particles, more_arrays);
}

Recipe read_pf(Reader& reader, const Problem& problem) {
  PfOptions options = read_pf_options(reader, problem);
  Recipe recipe = pf_recipe(options);
  options.rejuvenate = false;
  if (options.adaptation == Adaptation::kFull) options.adaptation = Adaptation::kUnbiased;
  recipe.make_unbiased = pf_recipe(options).make;
  return recipe;
}

}  // namespace

std::unique_ptr<ClassicalFilter> make_particle_filter(const ClassicalSetup& setup,
                                                      PfOptions options) {
  if (options.adaptation != Adaptation::kNone)
    return std::make_unique<AdaptiveParticleFilter>(setup, options);
  // A plain filter of a map that draws counts stays the textbook's.
  options.rejuvenate = options.rejuvenate && setup.problem.traits().draws != MapDraws::kRough;
  return std::make_unique<ParticleFilter>(setup, options);
}

Method pf_method() { return {"pf", nullptr, read_pf}; }

}  // namespace ddf
