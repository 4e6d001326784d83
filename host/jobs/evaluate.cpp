#include "host/jobs/evaluate.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <mutex>

#include "core/base/layout.hpp"
#include "core/base/memory.hpp"
#include "core/packet.hpp"
#include "host/execution/follow.hpp"
#include "host/jobs/device_choice.hpp"
#include "host/jobs/evaluation/example.hpp"
#include "host/jobs/evaluation/scores.hpp"
#include "host/jobs/named_estimators.hpp"
#include "host/settings/problem_reader.hpp"

namespace ddf {
namespace {

using Role = MethodResult::Role;

/// An estimator with what it has scored so far.
struct ScoredMethod {
  Estimator estimator;
  Role role;
  ScoreSheet sheet;
  std::map<Index, Followed> followed;     ///< Keyed by the block's number.
  std::map<Index, std::string> failures;  ///< Keyed by the block's number.

  Followed total() const {
    Followed all;
    for (const auto& [block, part] : followed) {
      all.warnings.merge(part.warnings);
      all.seconds += part.seconds;
    }
    return all;
  }
};

/// The scoring of one block of sequences.
class BlockScorer {
 public:
  BlockScorer(Backend& backend, const Config& config, const Truth& truth, SequenceRange range,
              const Listeners& listeners)
      : backend_(backend),
        config_(config),
        listeners_(listeners),
        first_(range.first),
        sequences_(simulate(backend, config.problem, truth, range)) {}

  /// The reference, if there is one, must run first. Blocks write to separate parts of a sheet.
  Followed run(ScoredMethod& scored) {
    const std::unique_ptr<Filter> filter = scored.estimator.make_filter(backend_);
    const bool is_reference = scored.role == Role::kReference;
    if (is_reference) answers_.resize(sequences_.size() * times());
    return follow(*filter, config_.problem, sequences_, first_, [&](const Analysis& analysis) {
      listeners_.throw_if_stopping();
      if (is_reference) ask_for_draws(*filter, analysis);
      score_all(*filter, analysis, scored);
    });
  }

 private:
  std::size_t times() const { return config_.problem.time.count; }
  std::size_t cell(const Analysis& analysis, Index member) const {
    return (analysis.members.first + member) * times() + analysis.time;
  }

  std::span<const double> state(const Analysis& analysis, Index member) const {
    const std::size_t d = config_.problem.states();
    return std::span(sequences_[analysis.members.first + member].states)
        .subspan(analysis.time * d, d);
  }

  void ask_for_draws(Filter& filter, const Analysis& analysis) {
    const std::vector<double> draws = filter.sample(config_.settings.evaluate.samples);
    const Index size = std::ssize(draws) / analysis.members.count;
    for (Index member = 0; member < analysis.members.count; ++member) {
      const auto own = draws.begin() + member * size;
      answers_[cell(analysis, member)] = {analysis.estimates[member].mean, {own, own + size}};
    }
  }

  void score_all(Filter& filter, const Analysis& analysis, ScoredMethod& scored) {
    std::vector<double> points;
    std::vector<double> states;
    for (Index member = 0; member < analysis.members.count; ++member) {
      append(states, state(analysis, member));
      append(points, state(analysis, member));
      if (!answers_.empty()) append(points, answers_[cell(analysis, member)].draws);
    }
    const std::vector<double> log_densities = filter.log_density(points);
    const std::vector<double> crps =
        crps_of(filter, scored.estimator.config(), analysis.estimates, states);
    const std::size_t size = log_densities.size() / analysis.members.count;
    for (Index member = 0; member < analysis.members.count; ++member) {
      const auto own = std::span(log_densities).subspan(member * size, size);
      ReferenceAnswer* answer = answers_.empty() ? nullptr : &answers_[cell(analysis, member)];
      if (answer != nullptr && scored.role == Role::kReference)
        answer->mean_log_density = mean_capped(own.subspan(1), config_.problem.states());
      Score& entry = scored.sheet.scores[first_ * times() + cell(analysis, member)];
      entry = score(analysis.estimates[member], state(analysis, member), answer, own);
      entry.crps = crps[member];
    }
  }

  Backend& backend_;
  const Config& config_;
  const Listeners& listeners_;
  Index first_;
  std::vector<Sequence> sequences_;
  std::vector<ReferenceAnswer> answers_;  ///< [sequences][times], or none
};

/// The reference, if there is one, then the estimators, and then the prior.
std::vector<ScoredMethod> methods_to_score(const Config& config,
                                           std::vector<Estimator> estimators) {
  std::vector<ScoredMethod> all;
  const auto has = [&](const std::string& label) {
    return std::ranges::any_of(
        all, [&](const ScoredMethod& scored) { return scored.estimator.label() == label; });
  };
  if (config.settings.reference.exists()) all.push_back({reference_for(config), Role::kReference});
  for (Estimator& estimator : estimators) {
    if (estimator.label() == "prior" && !estimator.config().settings.is_trained()) continue;
    if (has(estimator.label()) || estimator.label() == "prior") {
      throw InputError(fmt::format("two methods have the label '{}'", estimator.label()));
    }
    all.push_back({std::move(estimator), Role::kCompared});
  }
  all.push_back({prior_for(config), Role::kPrior});
  if (const std::string& versus = config.settings.evaluate.versus;
      !versus.empty() && !has(versus)) {
    throw InputError(fmt::format("evaluate.versus is '{}', but no method has that label", versus));
  }
  return all;
}

WorkerPool pool_for(const Device& device, const Config& config,
                    const std::vector<ScoredMethod>& all) {
  constexpr Index kValuesPerBlock = Index{1} << 23;
  const Settings& settings = config.settings;
  const Index per_time =
      (2 + (settings.reference.exists() ? settings.evaluate.samples : 0)) * config.problem.states();
  const Index block =
      std::clamp<Index>(kValuesPerBlock / (per_time * config.problem.time.count), 1, 128);
  std::size_t bytes = sizeof(float) * per_time;  // of the simulation
  for (const ScoredMethod& scored : all) bytes = std::max(bytes, scored.estimator.bytes());
  return {device, settings.evaluate.sequences, {block, bytes}};
}

/// A run that is too short for its spin-up keeps its second half.
Index spin_up_of(const Config& config) {
  const int asked = config.settings.evaluate.spin_up;
  return asked < config.problem.time.count ? asked : config.problem.time.count / 2;
}

void score_blocks(const WorkerPool& pool, const Config& config, const Truth& truth,
                  std::vector<ScoredMethod>& all, const Listeners& listeners) {
  const Index times = config.problem.time.count;
  for (ScoredMethod& scored : all) {
    scored.sheet = {times, std::vector<Score>(config.settings.evaluate.sequences * times), 0,
                    spin_up_of(config)};
  }
  std::mutex mutex;
  const auto run_one = [&](BlockScorer& scorer, ScoredMethod& scored, Index block) {
    if (const std::scoped_lock lock(mutex); !scored.failures.empty()) return;
    try {
      Followed followed = scorer.run(scored);
      const std::scoped_lock lock(mutex);
      scored.followed[block] = std::move(followed);
    } catch (const BlowUp& error) {
      if (scored.role == Role::kReference)
        throw BlowUp(fmt::format("the reference failed: {}", error.what()));
      const std::scoped_lock lock(mutex);
      scored.failures[block] = error.what();
    }
  };
  const auto run_block = [&](Backend& backend, Index block, SequenceRange range) {
    BlockScorer scorer(backend, config, truth, range, listeners);
    for (ScoredMethod& scored : all) run_one(scorer, scored, block);
  };
  pool.run(run_block, listeners);
}

/// What one rank has found for one method.
struct RankScores {
  Index first = 0;  ///< The rank's first sequence.
  std::vector<Score> scores;
  Followed followed;
  std::string failure;

  static auto fields(auto& self) {
    return std::tie(self.first, self.scores, self.followed.warnings, self.followed.seconds,
                    self.failure);
  }
};

/// The leader files each other rank's work as one more block, after all of its own.
void collect_scores(const Ranks& ranks, Share own, ScoredMethod& scored) {
  if (ranks.count() == 1) return;
  const auto row = [&](Index s) { return scored.sheet.scores.begin() + s * scored.sheet.times; };
  const RankScores mine{own.first,
                        {row(own.first), row(own.first + own.count)},
                        scored.total(),
                        scored.failures.empty() ? "" : scored.failures.begin()->second};
  for (const auto& [first, scores, followed, failure] : gather_values(ranks, mine)) {
    std::ranges::copy(scores, row(first));
    if (!scores.empty()) scored.followed[first] = followed;
    if (!failure.empty()) scored.failures[first] = failure;
  }
}

MethodResult result_of(ScoredMethod& scored, const ScoreSheet* reference, const Warn& warn) {
  MethodResult result{
      .label = scored.estimator.label(), .role = scored.role, .losses = scored.estimator.losses()};
  if (scored.role == Role::kReference)
    result.remark = scored.estimator.config().settings.method->name;
  if (!scored.failures.empty()) {
    result.failure = scored.failures.begin()->second;
    warn(fmt::format("{} has no figures: {}", result.label, result.failure));
    return result;
  }
  const Followed all = scored.total();
  scored.sheet.seconds = all.seconds;
  result.warnings = all.warnings.lines();
  for (const std::string& line : result.warnings) warn(result.label + ": " + line);
  result.metrics = summarize(scored.sheet, reference);
  return result;
}

void add_paired_differences(const std::vector<ScoredMethod>& all, const std::string& label,
                            std::vector<MethodResult>& results) {
  const auto versus = std::ranges::find(results, label, &MethodResult::label);
  if (label.empty() || !versus->failure.empty()) return;
  for (std::size_t i = 0; i < results.size(); ++i) {
    if (results[i].label == label || !results[i].failure.empty()) continue;
    append(results[i].metrics,
           paired_differences(all[i].sheet, all[versus - results.begin()].sheet));
  }
}

std::vector<ScoredMethod> checked_methods(const Device& device, const Config& config,
                                          std::vector<Estimator> estimators) {
  // The reference and the prior have score sheets too.
  const double scores = static_cast<double>(config.settings.evaluate.sequences) *
                        config.problem.time.count * static_cast<double>(estimators.size() + 2);
  check_memory(scores * sizeof(Score) + sequence_bytes(config.problem), "the evaluation",
               "time.count or evaluate.sequences");
  const std::unique_ptr<Backend> backend = device.make_backend(1);
  std::vector<ScoredMethod> all = methods_to_score(config, std::move(estimators));
  for (const ScoredMethod& scored : all) scored.estimator.make_filter(*backend);
  return all;
}

}  // namespace

void check_estimators(const Device& device, const Config& config,
                      std::vector<Estimator> estimators) {
  checked_methods(device, config, std::move(estimators));
}

Evaluation evaluate(const Device& offered, const Config& config, std::vector<Estimator> estimators,
                    const Listeners& listeners) {
  for (const Estimator& estimator : estimators)
    check_same_problem(estimator, config, listeners.warn);
  const Device device = device_for_evaluation(offered, config, estimators, listeners);
  std::vector<ScoredMethod> all = checked_methods(device, config, std::move(estimators));
  const Truth truth = truth_for(config, Audience::kEvaluation, [&](const std::string& text) {
    listeners.warn("the truth (evaluate.truth_substeps): " + text);
  });
  if (spin_up_of(config) < config.settings.evaluate.spin_up) {
    listeners.warn(fmt::format("evaluate.spin_up leaves none of the {} times, so it is taken as {}",
                               config.problem.time.count, spin_up_of(config)));
  }
  const WorkerPool pool = pool_for(device, config, all);
  score_blocks(pool, config, truth, all, listeners);
  for (ScoredMethod& scored : all) collect_scores(*device.ranks, pool.own(), scored);
  if (!device.ranks->leads()) return {};

  const Problem& problem = config.problem;
  Evaluation evaluation{.problem = problem.name,
                        .device = device.description,
                        .settings = to_toml(config.resolved),
                        .time_name = problem.time.column,
                        .state_names = problem.state_names,
                        .times = problem.time.times(),
                        .sequences = config.settings.evaluate.sequences,
                        .spin_up = spin_up_of(config),
                        .published = config.settings.evaluate.published};
  const ScoreSheet* reference = config.settings.reference.exists() ? &all.front().sheet : nullptr;
  std::vector<Estimator> in_order;
  for (ScoredMethod& scored : all) {
    evaluation.methods.push_back(result_of(scored, reference, listeners.warn));
    in_order.push_back(scored.estimator);
  }
  add_paired_differences(all, config.settings.evaluate.versus, evaluation.methods);
  add_example(*device.make_backend(device.threads), config, truth, in_order, evaluation);
  return evaluation;
}

}  // namespace ddf
