#include "host/jobs/live_filter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "host/execution/follow.hpp"
#include "host/jobs/prediction/marginals.hpp"
#include "host/methods/relay_filter.hpp"

namespace ddf {
namespace {

constexpr std::size_t kBytesOfOpenFilters = std::size_t{256} << 20;
constexpr std::size_t kMostOpenFilters = 256;

}  // namespace

LiveFilter::LiveFilter(const Estimator& estimator, Backend& backend, Warn warn,
                       std::span<const double> levels)
    : estimator_(estimator),
      backend_(backend),
      warn_(std::move(warn)),
      levels_(levels.begin(), levels.end()),
      most_open_(std::clamp<std::size_t>(kBytesOfOpenFilters / (estimator.bytes() + 1), 2,
                                         kMostOpenFilters)) {
  check_levels(levels);
  // A method that cannot take the problem says so now, not when the first row comes.
  estimator.make_filter(backend);
}

Filter& LiveFilter::filter_for(const ObservationRow& row) {
  auto own = std::ranges::find(open_, row.sequence, &Open::sequence);
  if (own == open_.end()) {
    if (row.sequence < sequences_) {
      throw InputError(fmt::format(
          "sequence {} comes back after {} others, which is more than a pipe is followed for; sort "
          "the rows by sequence, or give a file or --out",
          row.label, most_open_));
    }
    ++sequences_;
    if (open_.size() < most_open_) open_.push_back({0, make_live_filter(backend_, estimator_)});
    own = std::prev(open_.end());
    own->sequence = row.sequence;
    own->filter->restart({static_cast<Index>(row.sequence)});
  }
  open_.splice(open_.begin(), open_, own);
  return *own->filter;
}

Estimate LiveFilter::answer(const ObservationRow& row) {
  const Problem& problem = estimator_.problem();
  const auto observations = row.values.first(problem.observed());
  const Sequence latest{row.label, {row.time},   {observations.begin(), observations.end()},
                        {},        row.calendar, {observations.end(), row.values.end()}};
  if (row.sequence == sequences_) {
    const auto text = far_start_text(problem, {&latest, 1});
    if (text && sequences_ == 0) warn_(*text);
  }
  Filter& filter = filter_for(row);
  Estimate estimate = assimilate_batch(filter, {&latest, 1}, 0, problem).front();
  if (!levels_.empty()) estimate.quantiles = state_quantiles(filter.particles().front(), levels_);
  for (const Warning& warning : filter.take_warnings())
    pass_on(
        fmt::format("sequence {}, {}: {}", row.label, time_text(problem, latest, 0), warning.text));
  return estimate;
}

// A stream may never end, so a lasting fault must stay visible without flooding the terminal.
void LiveFilter::pass_on(const std::string& warning) {
  constexpr std::size_t kAllShown = 4;
  ++warnings_;
  if (warnings_ > kAllShown && !std::has_single_bit(warnings_)) return;
  ++shown_;
  warn_(warnings_ <= kAllShown ? warning
                               : fmt::format("{} ({} warnings so far)", warning, warnings_));
}

void LiveFilter::finish() const {
  const std::size_t more = warnings_ - shown_;
  if (more > 0) warn_(fmt::format("and {} more warning{}", more, more == 1 ? "" : "s"));
}

}  // namespace ddf
