// Several states of one model on the host, for which each instruction is decoded only once.
#pragma once

#include <array>
#include <span>
#include "models/stepping/transition.hpp"

namespace ddf {

constexpr int kBatchLanes = 8;
using StateBatch = std::array<Transition::State, kBatchLanes>;
/// One slot of a program, for each of the states.
using Lanes = std::array<double, kBatchLanes>;

/// The code finds its inputs in the first slots, and leaves its outputs in those after them.
void run_batch(const Code& code, std::span<const double> uniforms, std::span<Lanes> slots);

/// Takes a substep of length `h`. The first `d` slots hold the state before and after it, and the
/// increments of the noise follow them.
void substep_batch(const StepProgram& step, double h, std::span<const double> uniforms,
                   std::size_t d, std::span<Lanes> slots);

/// Moves each state as Transition::advance does, with the noise of the samples from `first` on.
void advance_batch(const Transition& steps, const InputPath& path, const Leg& leg,
                   StateBatch& states, const SampleNoise& first);

}  // namespace ddf
