// Forecasting from a user's sequences. Of several ranks, only the leader gets whole results.
#pragma once

#include <span>
#include <vector>

#include "core/sequence.hpp"
#include "host/execution/worker_pool.hpp"
#include "host/methods/estimator.hpp"

namespace ddf {

/// The forecast of one sequence, with an estimate for each step.
struct Forecast {
  Sequence rows;  ///< Holds only the label, the times and the calendar.
  std::vector<Estimate> states;
  std::vector<Estimate> observations;  ///< Empty if the problem cannot draw them.
};

/// A classical filter goes on without observations. A trained one knows only the rows that it has
/// learnt, so it hands draws from its last density to the model.
std::vector<Forecast> forecast_sequences(const Device& device, const Estimator& estimator,
                                         std::span<const Sequence> sequences, int steps,
                                         std::span<const double> levels,
                                         const Listeners& listeners);

}  // namespace ddf
