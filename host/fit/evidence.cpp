#include "host/fit/evidence.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/algebra/vectors.hpp"
#include "core/base/layout.hpp"
#include "core/packet.hpp"
#include "host/execution/blocks.hpp"
#include "host/settings/methods.hpp"
#include "models/stepping/host_run.hpp"

namespace ddf::fit {
namespace {

/// The fingerprint of all that a likelihood depends on, except what varies within one fit.
double subject_of(const Estimator& estimator, std::span<const Sequence> sequences) {
  PacketWriter all;
  all.write(to_toml(estimator.config().resolved));
  for (const Sequence& own : sequences) all.write(own.times, own.observations, own.inputs);
  if (const auto& table = estimator.problem().inputs.table) all.write(table->times, table->values);
  return fingerprint_of(all.bytes());
}

/// Gives every rank the results of all ranks, in the order of the ranks.
std::vector<std::string> all_gather(const Ranks& ranks, std::vector<std::string> results) {
  if (ranks.count() == 1) return results;
  for (const std::vector<std::string>& other : gather_values(ranks, results))
    append(results, other);
  const std::string bytes = ranks.from_leader([&] {
    PacketWriter packet;
    packet.write(results);
    return packet.bytes();
  });
  results.clear();
  PacketReader(bytes).read(results);
  return results;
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

// The scheme changes at most once, so that a fit cannot go back and forth between two.
bool Evidence::refine_steps(optim::ModeFinder& finder) {
  constexpr int kMostSubsteps = 1 << 14;
  if (!may_choose_steps()) return false;
  const Stepping old = stepping_;
  Stepping finer = cheapest_stepping(finder.values());
  if (finer.scheme == old.scheme || has_changed_scheme_)
    finer = {old.scheme,
             std::max(finer.scheme == old.scheme ? finer.substeps : 0, 2 * old.substeps)};
  if (finer.substeps > kMostSubsteps) return false;
  const double before = finder.mean_likelihoods({finder.values()}).front();
  stepping_ = finer;
  const double after = finder.mean_likelihoods({finder.values()}).front();
  const bool matters = std::isfinite(after) && std::abs(after - before) > finder.tolerance(0.05);
  if (!matters) stepping_ = old;
  has_changed_scheme_ = has_changed_scheme_ || stepping_.scheme != old.scheme;
  return matters;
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

optim::Objective Evidence::objective() {
  return {std::bind_front(&Evidence::at, this), std::bind_front(&Evidence::run_tasks, this),
          config().settings.seed.value, is_noisy()};
}

/// Null unless the calling thread is running a task.
Backend* Evidence::own_backend() {
  const std::scoped_lock lock(mutex_);
  const auto found = workers_.find(std::this_thread::get_id());
  return found == workers_.end() ? nullptr : found->second;
}

// Tasks that a task starts run on its own thread, one after another.
std::vector<std::string> Evidence::run_tasks(Index count, const optim::Objective::Task& task) {
  std::vector<std::string> results;
  if (count == 0 || own_backend() != nullptr) {
    for (Index k = 0; k < count; ++k) results.push_back(task(k));
    return results;
  }
  const WorkerPool pool(device_, count, {1, estimator_.bytes()});
  results.resize(pool.own().count);
  const auto work = [&](Backend& backend, Index block, SequenceRange one) {
    std::unique_lock lock(mutex_);
    workers_[std::this_thread::get_id()] = &backend;
    lock.unlock();
    results[block] = task(one.first);
  };
  pool.run(work, {.should_stop = listeners_.should_stop});
  workers_.clear();  // A task that throws ends the fit.
  return all_gather(*device_.ranks, std::move(results));
}

double Evidence::run_filter(Backend& backend, const Point& values, std::uint64_t replicate) const {
  const Settings& settings = config().settings;
  const Problem problem = resolve_problem(with_values(config(), unknowns_, values));
  require_fit(*settings.method, problem);
  Integration integration = estimator_.integration().fixed();
  integration.stepping = stepping_;
  const Seed seed{settings.seed.value + replicate * 0x9E3779B97F4A7C15};
  const std::unique_ptr<Filter> filter = recipe_.make({problem, backend, integration, seed});
  double sum = 0;
  follow_block(*filter, problem, sequences_, 0, listeners_, [&](const Analysis& analysis) {
    if (analysis.time + 1 < sequences_[analysis.members.first].times.size()) return;
    for (const Estimate& last : analysis.estimates) sum += last.log_evidence.value_or(-HUGE_VAL);
  });
  return sum;
}

double Evidence::at(const Point& values, std::uint64_t replicate) {
  Backend* backend = own_backend();
  if (backend == nullptr) return objective().at_each({values}, replicate).front();
  listeners_.throw_if_stopping();
  if (!all_finite(values)) return -HUGE_VAL;
  if (!is_noisy()) replicate = 0;
  PacketWriter run;
  run.write(values, replicate, stepping_.scheme, stepping_.substeps, kind_);
  const double key = fingerprint_of(run.bytes());
  std::unique_lock lock(mutex_);
  std::optional<double> found = journal_.find(key);
  if (!found) {
    lock.unlock();
    found = -HUGE_VAL;
    try {
      found = run_filter(*backend, values, replicate);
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
  run_filter(*device_.make_backend(device_.threads), values, 0);
}

}  // namespace ddf::fit
