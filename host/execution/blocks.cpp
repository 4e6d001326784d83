#include "host/execution/blocks.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "core/packet.hpp"
#include "host/methods/supervisor.hpp"

namespace ddf {
namespace {

constexpr Index kLargestBlock = 256;
constexpr Index kLargestGpuBlock = 4096;
constexpr Index kParticleValuesPerBlock = Index{1} << 23;

WorkerPool::Blocks blocks_for(const Device& device, const Estimator& estimator,
                              bool holds_particles) {
  const bool feeds_gpu = device.is_gpu && estimator.bytes() > 0;
  Index largest = feeds_gpu ? kLargestGpuBlock : kLargestBlock;
  if (holds_particles) {
    const Index points = std::max(kManyDraws, estimator.config().settings.recipe.samples);
    largest = std::clamp(kParticleValuesPerBlock / (points * estimator.problem().states()),
                         Index{1}, largest);
  }
  return {largest, estimator.bytes(), feeds_gpu};
}

/// Runs the trained filter and collects its doubts. If a doubtful sequence makes the batch blow up,
/// the others are run again without it.
Warnings work_trained(Backend& backend, const Supervisor& supervisor, SequenceRange block,
                      const BlockJob& job, Doubts& doubts) {
  Warnings warnings;
  for (std::vector<SequenceRange> open{block}; !open.empty();) {
    const SequenceRange range = open.back();
    open.pop_back();
    if (range.count == 0) continue;
    Doubts found;
    try {
      warnings.merge(job.work(backend, *supervisor.make_filter(backend, found), range));
    } catch (const BlowUp&) {
      if (found.empty()) throw;
      Index first = range.first;
      for (const auto& [sequence, doubt] : found) {
        open.push_back({first, sequence - first});
        first = sequence + 1;
      }
      open.push_back({first, range.first + range.count - first});
    }
    doubts.merge(found);
  }
  return warnings;
}

/// Does a job's work on a block with a trained filter, and then again with a classical one on each
/// sequence that lies outside the first one's training.
Warnings work_supervised(Backend& backend, const Supervisor& supervisor,
                         std::span<const Sequence> sequences, SequenceRange block,
                         const BlockJob& job) {
  Doubts doubts;
  Warnings warnings = work_trained(backend, supervisor, block, job, doubts);
  if (doubts.empty()) return warnings;
  const Estimator& substitute = supervisor.substitute();
  const std::unique_ptr<Filter> filter = substitute.make_filter(backend);
  for (const auto& [sequence, doubt] : doubts) {
    const Warning note = supervisor.announce(doubt);
    const std::string place = place_text(substitute.problem(), sequences[sequence], doubt.row);
    warnings.add(sequence, place, note);
    try {
      warnings.merge(job.work(backend, *filter, {sequence, 1}));
    } catch (const BlowUp& error) {
      throw BlowUp(fmt::format("{}: {}, but it fails too: {}", place, note.text, error.what()));
    }
  }
  return warnings;
}

}  // namespace

void run_blocks(const Device& device, const Estimator& estimator,
                std::span<const Sequence> sequences, const Listeners& listeners,
                const BlockJob& job) {
  if (const auto text = far_start_text(estimator.problem(), sequences)) listeners.warn(*text);
  const WorkerPool pool(device, std::ssize(sequences),
                        blocks_for(device, estimator, job.holds_particles));
  std::vector<Warnings> by_block(pool.blocks());
  std::optional<Supervisor> supervisor;
  if (estimator.config().settings.is_trained()) supervisor.emplace(estimator);
  pool.run(
      [&](Backend& backend, Index block, SequenceRange range) {
        by_block[block] = supervisor ? work_supervised(backend, *supervisor, sequences, range, job)
                                     : job.work(backend, *estimator.make_filter(backend), range);
      },
      listeners);
  Warnings all;
  for (const Warnings& warnings : by_block) all.merge(warnings);
  for (const Warnings& warnings : gather_values(*device.ranks, all)) all.merge(warnings);
  for (const std::string& line : all.lines()) listeners.warn(line);
}

Warnings follow_block(Filter& filter, const Problem& problem, std::span<const Sequence> block,
                      Index first, const Listeners& listeners,
                      const std::function<void(const Analysis&)>& visit,
                      const Questions& questions) {
  const auto pass_on = [&](Analysis analysis) {
    listeners.throw_if_stopping();
    if (listeners.advanced) listeners.advanced(analysis.members.count);
    analysis.members.first += first;
    if (visit) visit(analysis);
  };
  return follow(filter, problem, block, first, pass_on, questions, Timing::kOff).warnings;
}

}  // namespace ddf
