#include "host/evaluation/evaluation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <mutex>

#include "core/layout.hpp"
#include "core/memory.hpp"
#include "host/evaluation/example.hpp"
#include "host/evaluation/scores.hpp"
#include "host/filtering/follow.hpp"
#include "host/settings/problem_reader.hpp"
#include "host/simulation/simulator.hpp"

namespace ddf {
namespace {

using Role = MethodResult::Role;

Candidate reference_for(Config config) {
  Settings& settings = config.settings;
  const ReferenceSettings& reference = settings.reference;
  settings.method = *reference.method;
  settings.integration = {reference.substeps};
  settings.pf = {reference.particles};
  settings.grid = {reference.points};
  // Seeds that users can give lack this bit, so no compared filter shares the reference's noise.
  settings.seed.value |= std::uint64_t{1} << 63;
  return {"reference", std::move(config)};
}

Candidate prior_for(Config config) {
  config.settings.method = Method::kPrior;
  config.settings.integration = {config.settings.evaluate.truth_substeps};
  config.settings.enkf = {.members = 2000};
  return {"prior", std::move(config)};
}

/// A filter built on another problem may be a study of misspecification, or a slip.
void check_fit(const Candidate& candidate, const Config& config, const Warn& warn) {
  const auto difference =
      first_difference(candidate.config().resolved, config.resolved, is_problem_key);
  if (!difference) return;
  const std::string text =
      fmt::format("{} is for another problem: {}", candidate.label(), *difference);
  const Problem& own = candidate.problem();
  const Problem& problem = config.problem;
  const bool compiled = !own.formulas && !problem.formulas;
  if ((compiled && own.dynamics.index() != problem.dynamics.index()) ||
      own.states() != problem.states() || own.observed() != problem.observed()) {
    throw InputError(text);
  }
  warn(text);
}

/// A candidate with what it has scored so far.
struct Entrant {
  Candidate candidate;
  Role role;
  ScoreSheet sheet;
  std::map<Index, Followed> followed;     ///< By block.
  std::map<Index, std::string> failures;  ///< By block.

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
class Heat {
 public:
  Heat(Backend& backend, const Config& config, SequenceRange range)
      : backend_(backend),
        config_(config),
        first_(range.first),
        sequences_(simulate(backend, config.problem, evaluation_truth(config), range)) {}

  /// The reference, if there is one, must run first. Blocks write to separate parts of a sheet.
  Followed run(Entrant& entrant) {
    const std::unique_ptr<Filter> filter = entrant.candidate.make_filter(backend_);
    const bool is_reference = entrant.role == Role::kReference;
    if (is_reference) answers_.resize(sequences_.size() * times());
    return follow(*filter, config_.problem, sequences_, first_, [&](const Moment& moment) {
      if (is_reference) ask_for_draws(*filter, moment);
      score_all(*filter, moment, entrant);
    });
  }

 private:
  std::size_t times() const { return config_.problem.time.count; }
  std::size_t cell(const Moment& moment, Index member) const {
    return (moment.members.first + member) * times() + moment.time;
  }

  std::span<const double> state(const Moment& moment, Index member) const {
    const std::size_t d = config_.problem.states();
    return std::span(sequences_[moment.members.first + member].states).subspan(moment.time * d, d);
  }

  void ask_for_draws(Filter& filter, const Moment& moment) {
    const std::vector<double> draws = filter.sample(config_.settings.evaluate.samples);
    const Index size = std::ssize(draws) / moment.members.count;
    for (Index member = 0; member < moment.members.count; ++member) {
      const auto own = draws.begin() + member * size;
      answers_[cell(moment, member)] = {moment.estimates[member].mean, {own, own + size}};
    }
  }

  void score_all(Filter& filter, const Moment& moment, Entrant& entrant) {
    std::vector<double> points;
    for (Index member = 0; member < moment.members.count; ++member) {
      append(points, state(moment, member));
      if (!answers_.empty()) append(points, answers_[cell(moment, member)].draws);
    }
    const std::vector<double> log_densities = filter.log_density(points);
    const std::size_t size = log_densities.size() / moment.members.count;
    for (Index member = 0; member < moment.members.count; ++member) {
      const auto own = std::span(log_densities).subspan(member * size, size);
      ReferenceAnswer* answer = answers_.empty() ? nullptr : &answers_[cell(moment, member)];
      if (answer != nullptr && entrant.role == Role::kReference)
        answer->mean_log_density = mean_capped(own.subspan(1), config_.problem.states());
      entrant.sheet.scores[first_ * times() + cell(moment, member)] =
          score(moment.estimates[member], state(moment, member), answer, own);
    }
  }

  Backend& backend_;
  const Config& config_;
  Index first_;
  std::vector<Sequence> sequences_;
  std::vector<ReferenceAnswer> answers_;  ///< [sequences][times], or none
};

std::vector<Entrant> line_up(const Config& config, std::vector<Candidate> candidates) {
  std::vector<Entrant> entrants;
  const auto has = [&](const std::string& label) {
    return std::ranges::any_of(
        entrants, [&](const Entrant& entrant) { return entrant.candidate.label() == label; });
  };
  if (config.settings.reference.method)
    entrants.push_back({reference_for(config), Role::kReference});
  for (Candidate& candidate : candidates) {
    if (candidate.label() == "prior" && !is_trained(candidate.config().settings.method)) continue;
    if (has(candidate.label()) || candidate.label() == "prior") {
      throw InputError(fmt::format("two methods have the label '{}'", candidate.label()));
    }
    entrants.push_back({std::move(candidate), Role::kCompared});
  }
  entrants.push_back({prior_for(config), Role::kPrior});
  if (const std::string& versus = config.settings.evaluate.versus;
      !versus.empty() && !has(versus)) {
    throw InputError(fmt::format("evaluate.versus is '{}', but no method has that label", versus));
  }
  return entrants;
}

Crew crew_for(const Device& device, const Config& config, const std::vector<Entrant>& entrants) {
  constexpr Index kValuesPerBlock = Index{1} << 23;
  const Settings& settings = config.settings;
  const Index per_time =
      (2 + (settings.reference.method ? settings.evaluate.samples : 0)) * config.problem.states();
  const Index block =
      std::clamp<Index>(kValuesPerBlock / (per_time * config.problem.time.count), 1, 128);
  std::size_t bytes = 0;
  for (const Entrant& entrant : entrants) bytes = std::max(bytes, entrant.candidate.bytes());
  return {device, settings.evaluate.sequences, block, bytes};
}

void run_heats(const Device& device, const Config& config, std::vector<Entrant>& entrants,
               const Tally& tally) {
  const Index times = config.problem.time.count;
  for (Entrant& entrant : entrants) {
    entrant.sheet = {times, std::vector<Score>(config.settings.evaluate.sequences * times)};
  }
  std::mutex mutex;
  const auto run_one = [&](Heat& heat, Entrant& entrant, Index block) {
    if (const std::scoped_lock lock(mutex); !entrant.failures.empty()) return;
    try {
      Followed followed = heat.run(entrant);
      const std::scoped_lock lock(mutex);
      entrant.followed[block] = std::move(followed);
    } catch (const BlowUp& error) {
      if (entrant.role == Role::kReference)
        throw BlowUp(fmt::format("the reference failed: {}", error.what()));
      const std::scoped_lock lock(mutex);
      entrant.failures[block] = error.what();
    }
  };
  const auto run_block = [&](Backend& backend, Index block, SequenceRange range) {
    Heat heat(backend, config, range);
    for (Entrant& entrant : entrants) run_one(heat, entrant, block);
  };
  crew_for(device, config, entrants).run(run_block, tally);
}

/// To the leader each other rank's work is one more block, after all of its own.
void collect_scores(const Ranks& ranks, Index sequences, Entrant& entrant) {
  const auto write = [&](PacketWriter& packet) {
    const Share own = ranks.share(sequences);
    const Index times = entrant.sheet.times;
    const Followed all = entrant.total();
    packet.write(own.first,
                 std::span(entrant.sheet.scores).subspan(own.first * times, own.count * times),
                 all.seconds, entrant.failures.empty() ? "" : entrant.failures.begin()->second);
    all.warnings.write(packet);
  };
  pass_to_leader(ranks, write, [&](PacketReader& packet) {
    Index first = 0;
    std::vector<Score> scores;
    double seconds = 0;
    std::string failure;
    packet.read(first, scores, seconds, failure);
    std::ranges::copy(scores, entrant.sheet.scores.begin() + first * entrant.sheet.times);
    entrant.followed[first].seconds = seconds;
    entrant.followed[first].warnings.read(packet);
    if (!failure.empty()) entrant.failures[first] = failure;
  });
}

MethodResult result_of(Entrant& entrant, const ScoreSheet* reference, const Warn& warn) {
  MethodResult result{.label = entrant.candidate.label(),
                      .role = entrant.role,
                      .losses = entrant.candidate.losses()};
  if (entrant.role == Role::kReference)
    result.remark = method_name(entrant.candidate.config().settings.method);
  if (!entrant.failures.empty()) {
    result.failure = entrant.failures.begin()->second;
    warn(fmt::format("{} has no figures: {}", result.label, result.failure));
    return result;
  }
  const Followed all = entrant.total();
  entrant.sheet.seconds = all.seconds;
  result.warnings = all.warnings.lines();
  for (const std::string& line : result.warnings) warn(result.label + ": " + line);
  result.metrics = summarize(entrant.sheet, reference);
  return result;
}

void add_paired_differences(const std::vector<Entrant>& entrants, const std::string& label,
                            std::vector<MethodResult>& results) {
  const auto versus = std::ranges::find(results, label, &MethodResult::label);
  if (label.empty() || !versus->failure.empty()) return;
  for (std::size_t i = 0; i < results.size(); ++i) {
    if (results[i].label == label || !results[i].failure.empty()) continue;
    append(results[i].metrics,
           paired_differences(entrants[i].sheet, entrants[versus - results.begin()].sheet));
  }
}

}  // namespace

void check_line_up(const Device& device, const Config& config, std::vector<Candidate> candidates) {
  // The reference and the prior have score sheets too.
  const double scores = static_cast<double>(config.settings.evaluate.sequences) *
                        config.problem.time.count * static_cast<double>(candidates.size() + 2);
  check_memory(scores * sizeof(Score) + sequence_bytes(config.problem), "the evaluation",
               "time.count or evaluate.sequences");
  const std::unique_ptr<Backend> backend = device.make_backend(1);
  for (const Entrant& entrant : line_up(config, std::move(candidates)))
    entrant.candidate.make_filter(*backend);
}

Evaluation evaluate(const Device& device, const Config& config, std::vector<Candidate> candidates,
                    const Listeners& listeners) {
  for (const Candidate& candidate : candidates) check_fit(candidate, config, listeners.warn);
  check_line_up(device, config, candidates);
  std::vector<Entrant> entrants = line_up(config, std::move(candidates));
  run_heats(device, config, entrants, listeners.tally);
  for (Entrant& entrant : entrants)
    collect_scores(*device.ranks, config.settings.evaluate.sequences, entrant);
  if (!device.ranks->leads()) return {};

  const Problem& problem = config.problem;
  Evaluation evaluation{.problem = problem.name,
                        .device = device.description,
                        .settings = to_toml(config.resolved),
                        .time_name = problem.time.column,
                        .state_names = problem.state_names,
                        .times = problem.time.times(),
                        .sequences = config.settings.evaluate.sequences};
  const ScoreSheet* reference =
      config.settings.reference.method ? &entrants.front().sheet : nullptr;
  std::vector<Candidate> in_order;
  for (Entrant& entrant : entrants) {
    evaluation.methods.push_back(result_of(entrant, reference, listeners.warn));
    in_order.push_back(entrant.candidate);
  }
  add_paired_differences(entrants, config.settings.evaluate.versus, evaluation.methods);
  add_example(*device.make_backend(device.threads), config, in_order, evaluation);
  return evaluation;
}

}  // namespace ddf
