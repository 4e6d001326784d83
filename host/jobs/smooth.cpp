#include "host/jobs/smooth.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "baselines/extremes.hpp"
#include "core/algebra/vectors.hpp"
#include "core/base/memory.hpp"
#include "core/packet.hpp"
#include "host/execution/blocks.hpp"
#include "host/jobs/device_choice.hpp"
#include "host/jobs/prediction/marginals.hpp"

namespace ddf {
namespace {

/// Smooths the batches of one block, each as soon as the filter has reached its last row.
class BlockSmoother {
 public:
  BlockSmoother(Filter& filter, const Estimator& estimator, std::span<const Sequence> sequences,
                const SmoothJob& job, const Listeners& listeners, SmoothedSequences& results)
      : filter_(filter),
        smoother_(filter.make_smoother({job.draws, !job.levels.empty()})),
        problem_(estimator.problem()),
        sequences_(sequences),
        job_(job),
        listeners_(listeners),
        results_(results) {
    if (smoother_) return;
    throw InputError(
        fmt::format("{} has no smoother; kf, ekf, ukf, enkf, etkf, letkf, pf, grid and mixture do",
                    estimator.config().settings.method->name));
  }

  Warnings run(SequenceRange block) {
    Warnings all =
        follow_block(filter_, problem_, sequences_.subspan(block.first, block.count), block.first,
                     listeners_, [this](const Analysis& analysis) { visit(analysis); });
    all.merge(warnings_);
    return all;
  }

 private:
  /// Rows that are kept at once, with the filter as it was before them.
  struct Stretch {
    std::size_t first = 0;
    Snapshot start;  ///< It is empty for a stretch that starts at the prior.
  };

  void visit(const Analysis& analysis) {
    if (analysis.time == 0) stretches_ = {{}};
    keep_record();
    const std::size_t next = analysis.time + 1;
    if (next == sequences_[analysis.members.first].times.size()) {
      go_back(analysis.members, next);
    } else if (bytes_ > job_.most_bytes) {
      stretches_.push_back({next, filter_.snapshot()});
      records_.clear();
      bytes_ = 0;
    }
  }

  void keep_record() {
    constexpr std::size_t kOverhead = 400;
    Smoother::Record record = smoother_->record();
    bytes_ += record.bytes + kOverhead;
    records_.push_back(std::move(record.data));
  }

  void go_back(SequenceRange members, std::size_t rows) {
    smoother_->turn(members);
    for (Index s = members.first; s < members.first + members.count; ++s) {
      results_.estimates[s].resize(rows);
      results_.draws[s].resize(job_.draws * rows * problem_.states());
    }
    for (std::size_t end = rows; end > 0; stretches_.pop_back()) {
      if (records_.empty()) run_again(members, stretches_.back(), end);
      for (; !records_.empty(); records_.pop_back()) {
        listeners_.throw_if_stopping();
        store(members.first, --end, smoother_->step_back(records_.back()));
      }
    }
    bytes_ = 0;
  }

  void run_again(SequenceRange members, const Stretch& stretch, std::size_t end) {
    for (const Warning& warning : filter_.take_warnings()) note(members.first, end - 1, warning);
    if (stretch.first == 0) {
      filter_.restart(members);
    } else {
      filter_.restore(stretch.start);
    }
    for (std::size_t row = stretch.first; row < end; ++row) {
      listeners_.throw_if_stopping();
      assimilate_batch(filter_, sequences_.subspan(members.first, members.count), row, problem_);
      keep_record();
    }
    filter_.take_warnings();  // They have been given once.
  }

  void note(Index first, std::size_t row, const Warning& warning) {
    const Index sequence = first + warning.member;
    warnings_.add(sequence, place_text(problem_, sequences_[sequence], row), warning);
  }

  void store(Index sequence, std::size_t row, std::vector<Smoothed> batch) {
    const Index d = problem_.states();
    for (auto& [estimate, particles, draws, warnings] : batch) {
      if (!all_finite(estimate.mean) || !(all_finite(estimate.sd) || has_diffuse_start(problem_))) {
        throw BlowUp(place_text(problem_, sequences_[sequence], row) +
                     ": the smoothed state is no longer finite");
      }
      for (const Warning& warning : warnings) note(sequence, row, warning);
      estimate.quantiles = state_quantiles(particles, job_.levels);
      results_.estimates[sequence][row] = std::move(estimate);
      const std::size_t rows = results_.estimates[sequence].size();
      for (Index j = 0; j < job_.draws; ++j)
        std::copy_n(&draws(j, 0), d, &results_.draws[sequence][(j * rows + row) * d]);
      ++sequence;
    }
  }

  Filter& filter_;
  std::unique_ptr<Smoother> smoother_;
  const Problem& problem_;
  std::span<const Sequence> sequences_;
  const SmoothJob& job_;
  const Listeners& listeners_;
  SmoothedSequences& results_;
  std::vector<Stretch> stretches_;
  std::vector<Snapshot> records_;  ///< The records of the last stretch.
  std::size_t bytes_ = 0;
  Warnings warnings_;
};

}  // namespace

SmoothedSequences smooth_sequences(const Device& device, const Estimator& estimator,
                                   std::span<const Sequence> sequences, const SmoothJob& job,
                                   const Listeners& listeners) {
  check_levels(job.levels);
  double rows = 0;
  for (const Sequence& sequence : sequences) rows += static_cast<double>(sequence.times.size());
  check_memory(
      rows * static_cast<double>(job.draws) * estimator.problem().states() * sizeof(double),
      "drawing trajectories", "--draws");
  SmoothedSequences results{std::vector<std::vector<Estimate>>(sequences.size()),
                            std::vector<std::vector<double>>(sequences.size())};
  const auto work = [&](Backend& /*backend*/, Filter& filter, SequenceRange block) {
    return BlockSmoother(filter, estimator, sequences, job, listeners, results).run(block);
  };
  const auto rehearse = [&](const Device& rival, auto part, const Listeners& quiet) {
    smooth_sequences(rival, estimator, part, job, quiet);
  };
  run_blocks(device_for_sequences(device, estimator, sequences, listeners, rehearse), estimator,
             sequences, listeners, {work, !job.levels.empty()});
  collect_values(*device.ranks, results.estimates);
  collect_values(*device.ranks, results.draws);
  return results;
}

}  // namespace ddf
