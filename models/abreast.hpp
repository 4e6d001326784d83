// Several states of one model on the host, for which each instruction is decoded only once.
#pragma once

#include <array>
#include "models/transition.hpp"

namespace ddf {

constexpr int kAbreast = 8;
using StatesAbreast = std::array<Transition::State, kAbreast>;

/// Moves each state as Transition::advance does, with the noise of the samples from `first` on.
void advance_abreast(const Transition& steps, const InputPath& path, const Leg& leg,
                     StatesAbreast& states, const SampleNoise& first);

}  // namespace ddf
