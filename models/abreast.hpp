// Several states of one model on the host, for which each instruction is decoded only once.
#pragma once

#include <array>
#include <span>
#include "models/transition.hpp"

namespace ddf {

constexpr int kAbreast = 8;
using StatesAbreast = std::array<Transition::State, kAbreast>;
/// One slot of a program, for each of the states.
using Lanes = std::array<double, kAbreast>;

/// The code finds its inputs in the first slots, and leaves its outputs in those after them.
void run_abreast(const Code& code, std::span<const double> uniforms, std::span<Lanes> slots);

/// Takes a substep of length `h`. The first `d` slots hold the state before and after it, and the
/// increments of the noise follow them.
void substep_abreast(const StepProgram& step, double h, std::span<const double> uniforms,
                     std::size_t d, std::span<Lanes> slots);

/// Moves each state as Transition::advance does, with the noise of the samples from `first` on.
void advance_abreast(const Transition& steps, const InputPath& path, const Leg& leg,
                     StatesAbreast& states, const SampleNoise& first);

}  // namespace ddf
