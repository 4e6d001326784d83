// Filters a table that arrives through a pipe, and answers each row as soon as it has come.
#pragma once

#include <functional>

#include "host/files/observation_stream.hpp"
#include "host/methods/estimator.hpp"

namespace ddf {

/// Gives `answer` what filter_sequences would for each row of standard input. If the table can only
/// be read whole, it answers nothing and returns the sequences.
std::optional<std::vector<Sequence>> filter_standard_input(
    Backend& backend, const Estimator& estimator, const Warn& warn, std::span<const double> levels,
    const std::function<void(const ObservationRow&, const Estimate&)>& answer);

}  // namespace ddf
