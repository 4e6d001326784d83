#pragma once

#include <list>

#include "host/files/observation_stream.hpp"
#include "host/methods/estimator.hpp"

namespace ddf {

/// Answers rows as they arrive, as filter_sequences would. Each open sequence has a filter, and to
/// bound their memory the one that has been silent longest gives way to a new one.
class LiveFilter {
 public:
  /// The estimator and the back end must outlive it.
  LiveFilter(const Estimator& estimator, Backend& backend, Warn warn,
             std::span<const double> levels);

  Estimate answer(const ObservationRow& row);
  /// Counts the warnings that were not shown.
  void finish() const;

 private:
  struct Open {
    std::size_t sequence;
    std::unique_ptr<Filter> filter;
  };

  Filter& filter_for(const ObservationRow& row);
  void pass_on(const std::string& warning);

  const Estimator& estimator_;
  Backend& backend_;
  Warn warn_;
  std::vector<double> levels_;  ///< Of the quantiles.
  std::size_t most_open_;
  std::list<Open> open_;  ///< The latest first.
  std::size_t sequences_ = 0;
  std::size_t warnings_ = 0, shown_ = 0;
};

}  // namespace ddf
