#include "host/jobs/support/second_pass.hpp"

#include <fmt/core.h>

#include <string>
#include <vector>

namespace ddf {
namespace {

/// Leaves out the sequences that are in doubt, since one of them may break the whole batch.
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

}  // namespace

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

}  // namespace ddf
