#include "host/jobs/live_filter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <list>

#include "host/files/io/input.hpp"
#include "host/jobs/filter.hpp"
#include "host/jobs/prediction/marginals.hpp"
#include "host/methods/relay_filter.hpp"

namespace ddf {
namespace {

/// A filter for each open sequence. To bound their memory, the sequence that has been silent
/// longest gives its filter to a new one.
class OpenFilters {
 public:
  OpenFilters(const Estimator& estimator, Backend& backend)
      : estimator_(estimator),
        backend_(backend),
        most_(std::clamp<std::size_t>(kMostBytes / (estimator.bytes() + 1), 2, kMostFilters)) {}

  std::size_t sequences() const { return sequences_; }

  Filter& filter_for(const ObservationRow& row) {
    auto own = std::ranges::find(open_, row.sequence, &Open::sequence);
    if (own == open_.end()) {
      if (row.sequence < sequences_) {
        throw InputError(fmt::format(
            "sequence {} comes back after {} others, which is more than a pipe is followed for; "
            "sort the rows by sequence, or give a file or --out",
            row.label, most_));
      }
      ++sequences_;
      if (open_.size() < most_) open_.push_back({0, make_live_filter(backend_, estimator_)});
      own = std::prev(open_.end());
      own->sequence = row.sequence;
      own->filter->restart({static_cast<Index>(row.sequence)});
    }
    open_.splice(open_.begin(), open_, own);
    return *own->filter;
  }

 private:
  static constexpr std::size_t kMostBytes = std::size_t{256} << 20;
  static constexpr std::size_t kMostFilters = 256;

  struct Open {
    std::size_t sequence;
    std::unique_ptr<Filter> filter;
  };

  const Estimator& estimator_;
  Backend& backend_;
  std::size_t most_;
  std::list<Open> open_;  ///< The most recently used comes first.
  std::size_t sequences_ = 0;
};

}  // namespace

std::optional<std::vector<Sequence>> filter_standard_input(
    Backend& backend, const Estimator& estimator, const Warn& warn, std::span<const double> levels,
    const std::function<void(const ObservationRow&, const Estimate&)>& answer) {
  check_levels(levels);
  // A method that cannot take the problem says so now, not when the first row comes.
  estimator.make_filter(backend);
  const Problem& problem = estimator.problem();
  OpenFilters filters(estimator, backend);
  std::size_t warnings = 0;
  std::size_t hidden = 0;
  // A stream may never end, so a lasting fault must stay visible without flooding the terminal.
  const auto pass_on = [&](const std::string& text) {
    constexpr std::size_t kAllShown = 4;
    if (++warnings <= kAllShown) {
      warn(text);
    } else if (std::has_single_bit(warnings)) {
      warn(fmt::format("{} ({} warnings so far)", text, warnings));
    } else {
      ++hidden;
    }
  };
  const auto receive = [&](const ObservationRow& row) {
    const auto observations = row.values.first(problem.observed());
    const Sequence latest{row.label, {row.time},   {observations.begin(), observations.end()},
                          {},        row.calendar, {observations.end(), row.values.end()}};
    if (row.sequence == filters.sequences()) {
      const auto text = far_start_text(problem, {&latest, 1});
      if (text && row.sequence == 0) warn(*text);
    }
    Filter& filter = filters.filter_for(row);
    Estimate estimate = assimilate_batch(filter, {&latest, 1}, 0, problem).front();
    if (!levels.empty()) estimate.quantiles = state_quantiles(filter.particles().front(), levels);
    for (const Warning& warning : filter.take_warnings())
      pass_on(place_text(problem, latest, 0) + ": " + warning.text);
    answer(row, estimate);
  };
  ObservationStream stream(input_name("-"), observation_columns(problem), receive, warn);
  feed_standard_input(stream);
  auto whole = stream.finish();
  if (hidden > 0) warn(fmt::format("and {} more warning{}", hidden, hidden == 1 ? "" : "s"));
  if (!whole) return std::nullopt;
  return split_inputs(problem, std::move(*whole));
}

}  // namespace ddf
