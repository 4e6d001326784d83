#include "host/jobs/support/blocks.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "host/jobs/support/second_pass.hpp"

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

}  // namespace

Share run_blocks(const Device& device, const Estimator& estimator,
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
  pass_to_leader(
      *device.ranks, [&](PacketWriter& packet) { all.write(packet); },
      [&](PacketReader& packet) { all.read(packet); });
  for (const std::string& line : all.lines()) listeners.warn(line);
  return pool.own();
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
  const auto counted_on = [first](const Question& question) -> Question {
    if (!question) return {};
    return [&question, first](SequenceRange members, std::size_t time) {
      question({first + members.first, members.count}, time);
    };
  };
  return follow(filter, problem, block, first, pass_on,
                {counted_on(questions.of_posterior), counted_on(questions.of_prediction)},
                Timing::kOff)
      .warnings;
}

void collect_values(const Ranks& ranks, std::vector<std::vector<double>>& lists) {
  const auto write = [&](PacketWriter& packet) {
    for (const std::vector<double>& values : lists) packet.write(values);
  };
  pass_to_leader(ranks, write, [&](PacketReader& packet) {
    for (std::vector<double>& values : lists) packet.read(values);
  });
}

void collect_estimates(const Ranks& ranks, std::vector<std::vector<Estimate>>& estimates) {
  const auto write = [&](PacketWriter& packet) {
    for (std::size_t sequence = 0; sequence < estimates.size(); ++sequence) {
      for (const auto& [mean, sd, log_evidence, ess, quantiles] : estimates[sequence])
        packet.write(sequence, mean, sd, log_evidence, ess, quantiles);
    }
  };
  pass_to_leader(ranks, write, [&](PacketReader& packet) {
    while (!packet.empty()) {
      std::size_t sequence = 0;
      Estimate own;
      packet.read(sequence, own.mean, own.sd, own.log_evidence, own.ess, own.quantiles);
      estimates.at(sequence).push_back(std::move(own));
    }
  });
}

}  // namespace ddf
