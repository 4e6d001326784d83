#include "host/fit/evidence.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/packet.hpp"
#include "host/execution/blocks.hpp"
#include "host/settings/methods.hpp"
#include "models/stepping/host_run.hpp"

namespace ddf::fit {
namespace {

double subject_of(const Estimator& estimator, std::span<const Sequence> sequences) {
  PacketWriter all;
  all.write(to_toml(estimator.config().resolved));
  for (const Sequence& own : sequences) all.write(own.times, own.observations, own.inputs);
  if (const auto& table = estimator.problem().inputs.table) all.write(table->times, table->values);
  return fingerprint_of(all.bytes());
}

void give_to_all(const Ranks& ranks, std::vector<std::vector<double>>& results) {
  if (ranks.count() == 1) return;
  collect_values(ranks, results);
  PacketWriter whole;
  whole.write(results);
  std::string bytes = whole.bytes();
  ranks.broadcast(bytes);
  results.clear();
  PacketReader(bytes).read(results);
}

}  // namespace

Evidence::Evidence(const Device& device, const Estimator& estimator,
                   std::span<const Sequence> sequences, const Checkpointing& checkpointing,
                   const Listeners& listeners)
    : device_(device),
      estimator_(estimator),
      sequences_(sequences),
      listeners_(listeners),
      unknowns_(read_unknowns(estimator.config())),
      stepping_(estimator.integration().stepping),
      recipe_(estimator.config().settings.recipe),
      journal_(checkpointing, subject_of(estimator, sequences), *device.ranks, listeners.warn),
      status_{.best = -HUGE_VAL} {
  Point start;
  for (const Unknown& unknown : unknowns_) start.push_back(unknown.start);
  if (may_choose_steps()) stepping_ = cheapest_stepping(start);
}

Stepping Evidence::cheapest_stepping(const Point& values) const {
  const Problem problem = resolve_problem(with_values(config(), unknowns_, values));
  Integration integration = estimator_.integration();
  // The runs of a fit keep these steps, however wide they grow.
  const bool samples = std::exchange(integration.observed, false);
  if (integration.free_scheme && !problem.traits().switches)
    integration.stepping = {samples ? TimeScheme::kStochasticRungeKutta : TimeScheme::kRungeKutta,
                            1};
  return pilot_stepping(problem, integration);
}

void Evidence::set_runs(Runs runs) {
  constexpr std::int64_t kFewestSamples = 1000;
  const Settings& settings = config().settings;
  recipe_ = settings.recipe;
  kind_ = Runs::kFull;
  if (runs == Runs::kUnbiased && recipe_.make_unbiased) {
    recipe_.make = recipe_.make_unbiased;
    kind_ = runs;
  } else if (runs == Runs::kPlain || (runs == Runs::kFull && keeps_plain_)) {
    recipe_ = with_overrides(config(), parse_overrides({"pf.adaptive=false"})).settings.recipe;
    kind_ = Runs::kPlain;
  } else if (runs == Runs::kRough && recipe_.samples > kFewestSamples) {
    const std::string& method = settings.method->name;
    Document fewer;
    fewer.set({method + (method == "pf" ? ".particles" : ".members"),
               {std::max<std::int64_t>(recipe_.samples / 5, kFewestSamples)}});
    recipe_ = with_overrides(config(), fewer).settings.recipe;
    kind_ = runs;
  }
}

bool Evidence::may_choose_steps() const {
  return estimator_.integration().free_step && !estimator_.problem().traits().is_map;
}

void Evidence::begin_stage(std::string name, Index runs) {
  status_.stage = std::move(name);
  status_.done = 0;
  share_of_run_ = runs == 0 ? 0 : device_.ranks->count() / static_cast<double>(runs);
}

Landscape Evidence::landscape() {
  return {.share = std::bind_front(&Evidence::share, this),
          .seed = config().settings.seed.value,
          .is_noisy = is_noisy()};
}

std::vector<std::vector<double>> Evidence::share(Index count, const Task& task) {
  std::vector<std::vector<double>> results(count);
  const auto work = [&](Backend& backend, Index /*block*/, SequenceRange one) {
    results[one.first] = task(one.first, std::bind_front(&Evidence::at, this, std::ref(backend)));
  };
  if (count > 0)
    WorkerPool(device_, count, {1, estimator_.bytes()})
        .run(work, {.should_stop = listeners_.should_stop});
  give_to_all(*device_.ranks, results);
  return results;
}

double Evidence::run_filter(Backend& backend, const Problem& problem, std::uint64_t trial) const {
  const Settings& settings = config().settings;
  Integration integration = estimator_.integration().fixed();
  integration.stepping = stepping_;
  const Seed seed{settings.seed.value + trial * 0x9E3779B97F4A7C15};
  const std::unique_ptr<Filter> filter = recipe_.make({problem, backend, integration, seed});
  double sum = 0;
  follow_block(*filter, problem, sequences_, 0, listeners_, [&](const Analysis& analysis) {
    if (analysis.time + 1 < sequences_[analysis.members.first].times.size()) return;
    for (const Estimate& last : analysis.estimates) sum += last.log_evidence.value_or(-HUGE_VAL);
  });
  return sum;
}

double Evidence::at(Backend& backend, const Point& values, std::uint64_t trial) {
  listeners_.throw_if_stopping();
  if (!Matrix::column(values).is_finite()) return -HUGE_VAL;
  if (!is_noisy()) trial = 0;
  PacketWriter run;
  run.write(values, trial, stepping_.scheme, stepping_.substeps, kind_);
  const double key = fingerprint_of(run.bytes());
  std::unique_lock lock(mutex_);
  std::optional<double> found = journal_.find(key);
  if (!found) {
    lock.unlock();
    found = -HUGE_VAL;
    try {
      const Problem problem = resolve_problem(with_values(config(), unknowns_, values));
      require_fit(*config().settings.method, problem);
      found = run_filter(backend, problem, trial);
    } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): the value is rejected.
    } catch (const BlowUp&) {      // NOLINT(bugprone-empty-catch)
    }
    lock.lock();
    journal_.add(key, *found);
    ++status_.runs;
  }
  status_.best = std::max(status_.best, *found);
  status_.done = std::min(status_.done + share_of_run_, 1.0);
  if (listeners_.fitting) listeners_.fitting(status_);
  return *found;
}

void Evidence::explain(const Point& values) const {
  const Problem problem = resolve_problem(with_values(config(), unknowns_, values));
  require_fit(*config().settings.method, problem);
  run_filter(*device_.make_backend(device_.threads), problem, 0);
}

}  // namespace ddf::fit
