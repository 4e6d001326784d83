// Draws sequences of states and observations from a problem.
#pragma once

#include <functional>

#include "backend/backend.hpp"
#include "core/sequence.hpp"
#include "host/execution/listeners.hpp"
#include "host/settings/config.hpp"

namespace ddf {

/// Hands each of `count` sequences to `take`. It works in blocks, so memory does not grow with
/// their number.
void simulate_sequences(Backend& backend, const Config& config, Index count,
                        const Listeners& listeners, const std::function<void(Sequence)>& take);

}  // namespace ddf
