#include "host/jobs/device_choice.hpp"

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "host/execution/blocks.hpp"
#include "host/execution/cancellable.hpp"
#include "host/execution/kept_backends.hpp"
#include "host/jobs/evaluate.hpp"
#include "host/training/trainer.hpp"

namespace ddf {
namespace {

// Work is counted at these rates, which a core hardly reaches, so that a count errs on the short
// side.
constexpr double kStateStepsPerSecond = 1e9;
constexpr double kMultiplyAddsPerSecond = 5e10;

/// The longest rehearsal, in seconds at those rates. A longer rehearsal would tell no more.
constexpr double kLongestRehearsal = 2;

double wanted_share(const Device& device, double least_seconds) {
  return std::min(Rehearsal::kLargestShare, kLongestRehearsal * device.threads / least_seconds);
}

using QuietJob = std::function<void(const Device&, const Listeners&)>;

/// Lets the device choose by timing `part`, which is that share of the job. Nobody hears of the
/// part's warnings or its progress.
Device chosen_by(const Device& device, const Listeners& listeners, double least_seconds,
                 double share, const QuietJob& part) {
  const auto run = [&](const Device& rival, const std::function<bool()>& too_late) {
    const Listeners quiet{.warn = [](const std::string& /*text*/) {},
                          .should_stop = [&] { return too_late() || listeners.stopping(); }};
    part(cancellable(rival, quiet), quiet);
  };
  return device.choose({least_seconds, share, run}, listeners.warn);
}

/// The time of one sample's pass through a network with that many parameters, which may serve every
/// site or cell.
double seconds_per_pass(const Config& config, std::size_t parameters) {
  return static_cast<double>(parameters) * config.settings.traits.copies / kMultiplyAddsPerSecond;
}

/// The least time that a row takes. It is zero for a method that runs on the host alone, which
/// therefore never leaves the CPU.
double seconds_per_row(const Estimator& estimator) {
  const Settings& settings = estimator.config().settings;
  if (!settings.is_trained()) {
    return static_cast<double>(settings.recipe.samples) * estimator.problem().states() *
           estimator.integration().stepping.substeps / kStateStepsPerSecond;
  }
  const Index samples = settings.is_recurrent() ? 1 : settings.normalizer.samples;
  return static_cast<double>(samples) *
         seconds_per_pass(estimator.config(), estimator.model().networks.front().size());
}

double count_rows(std::span<const Sequence> sequences) {
  std::size_t rows = 0;
  for (const Sequence& sequence : sequences) rows += sequence.times.size();
  return static_cast<double>(rows);
}

Sequence first_rows(const Sequence& whole, std::size_t rows) {
  const auto cut = [&](const std::vector<double>& values) {
    const auto kept = static_cast<Index>(values.size() / whole.times.size() * rows);
    return std::vector(values.begin(), values.begin() + kept);
  };
  Sequence part = whole;
  for (std::vector<double>* field : {&part.times, &part.observations, &part.states, &part.inputs})
    *field = cut(*field);
  return part;
}

/// Picks at most `rows` rows from the sequences' beginnings. They come from enough sequences to
/// keep every thread busy, or a GPU's batch wide, if that leaves two rows for each.
std::vector<Sequence> beginnings_of(std::span<const Sequence> sequences, double rows, int threads) {
  const double wide =
      std::min(static_cast<double>(sequences.size()), std::max(4.0 * threads, 64.0));
  const auto longest = static_cast<std::size_t>(std::max(rows / wide, 2.0));
  std::vector<Sequence> part;
  for (const Sequence& sequence : sequences) {
    const std::size_t length = std::min(longest, sequence.times.size());
    rows -= static_cast<double>(length);
    if (rows < 0) break;
    if (length > 0) part.push_back(first_rows(sequence, length));
  }
  return part;
}

/// `job` runs `copies` of the work on the sequences that it is given, and the real job `repeats`.
Device device_for_repeats(const Device& device, const Estimator& estimator,
                          std::span<const Sequence> sequences, const Listeners& listeners,
                          double repeats, int copies, const JobOnSequences& job) {
  const double rows = count_rows(sequences) * repeats;
  const double least_seconds = rows * seconds_per_row(estimator);
  std::vector<Sequence> part;
  if (least_seconds > 0) {
    part = beginnings_of(sequences, wanted_share(device, least_seconds) * rows / copies,
                         device.threads);
  }
  const double share = part.empty() ? 1 : count_rows(part) * copies / rows;
  return chosen_by(device, listeners, least_seconds, share,
                   [&](const Device& rival, const Listeners& quiet) { job(rival, part, quiet); });
}

/// The training steps that are sure to come, given that early stopping may end each fit.
double steps_left(const Checkpoint& start) {
  const Plan plan(start.model.config);
  const int patience = start.model.config.settings.train.patience;
  Index steps = 0;
  Index done = start.progress.step;
  for (FitId id = start.progress.id; !plan.finished(id); id = plan.after(id)) {
    const Index least = patience > 0
                            ? std::min(plan.steps(id), (patience + Index{1}) * Patience::kWindow)
                            : plan.steps(id);
    steps += std::max<Index>(least - std::exchange(done, 0), 0);
  }
  return static_cast<double>(steps);
}

Index share_of(Index whole, double share) {
  return static_cast<Index>(static_cast<double>(whole) * share);
}

/// Returns the training with that share of its steps and of its pool, or nothing if that leaves a
/// fit without a step or the pool empty.
std::optional<Checkpoint> shortened(Checkpoint start, double share) {
  Config& config = start.model.config;
  TrainSettings& train = config.settings.train;
  const double sure = steps_left(start);
  train.patience = 0;
  const double scale = share * sure / steps_left(start);
  for (Index* size : {&train.steps, &train.pool, &start.progress.step})
    *size = share_of(*size, scale);
  train.refresh = std::max<Index>(share_of(train.refresh, scale), 1);
  const Plan plan(config);
  if (train.pool == 0 || std::min(plan.steps({0, 0}), plan.steps({1, 0})) == 0) return std::nullopt;
  start.progress.step = std::min(start.progress.step, plan.steps(start.progress.id) - 1);
  // A chain that trains on a longer ring reads its pool's size from here.
  config.resolved.set({"train.pool", {std::int64_t{train.pool}}});
  return start;
}

}  // namespace

Device device_for_sequences(const Device& device, const Estimator& estimator,
                            std::span<const Sequence> sequences, const Listeners& listeners,
                            const JobOnSequences& job) {
  if (!device.choose) return device;
  return device_for_repeats(device, estimator, sequences, listeners, 1, 1, job);
}

Device device_for_fit(const Device& device, const Estimator& estimator,
                      std::span<const Sequence> sequences, const Listeners& listeners) {
  constexpr double kFewestLikelihoods = 100;
  const auto side_by_side = [&](const Device& rival, std::span<const Sequence> part,
                                const Listeners& quiet) {
    const auto likelihood = [&](Backend& backend, Index /*block*/, SequenceRange /*one*/) {
      follow_block(*estimator.make_filter(backend), estimator.problem(), part, 0, quiet, {});
    };
    WorkerPool(rival, rival.threads, {1, estimator.bytes()}).run(likelihood, quiet);
  };
  const Device chosen = device.choose
                            ? device_for_repeats(device, estimator, sequences, listeners,
                                                 kFewestLikelihoods, device.threads, side_by_side)
                            : device;
  return chosen.is_gpu ? keeping_backends(chosen) : chosen;
}

Device device_for_training(const Device& device, const Checkpoint& start,
                           const Listeners& listeners) {
  constexpr double kPassesPerStep = 3;  // One forward, and two products for each on the way back.
  if (!device.choose) return device;
  const Config& config = start.model.config;
  const double least_seconds = kPassesPerStep * steps_left(start) *
                               static_cast<double>(Plan(config).loss_count()) *
                               seconds_per_pass(config, start.parameters.size());
  const double share = wanted_share(device, least_seconds);
  const auto train_briefly = [&](const Device& rival, const Listeners& quiet) {
    std::optional<Checkpoint> brief = shortened(start, share);
    if (!brief) throw Cancelled("the training is too short to rehearse");
    const std::unique_ptr<Backend> backend = rival.make_backend(rival.threads);
    for (Trainer trainer(*backend, *std::move(brief), quiet.warn); !trainer.finished();
         trainer.step())
      quiet.throw_if_stopping();
  };
  return chosen_by(device, listeners, least_seconds, share, train_briefly);
}

Device device_for_evaluation(const Device& device, const Config& config,
                             const std::vector<Estimator>& estimators, const Listeners& listeners) {
  // Fewer would leave the CPU's workers idle, and the rehearsal would then favour the GPU.
  constexpr Index kFewestSequences = 8;
  if (!device.choose) return device;
  const Index all = config.settings.evaluate.sequences;
  double least_seconds = 0;
  for (const Estimator& estimator : estimators)
    least_seconds +=
        seconds_per_row(estimator) * static_cast<double>(all * config.problem.time.count);
  Config part = config;
  Index& sequences = part.settings.evaluate.sequences;
  sequences = std::max(share_of(all, wanted_share(device, least_seconds)), kFewestSequences);
  return chosen_by(device, listeners, least_seconds,
                   static_cast<double>(sequences) / static_cast<double>(all),
                   [&](const Device& rival, const Listeners& quiet) {
                     evaluate(rival, part, estimators, quiet);
                   });
}

}  // namespace ddf
