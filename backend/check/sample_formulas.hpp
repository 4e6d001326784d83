// Users' models for the table, which between them reach every instruction and kind of noise.
#pragma once

#include <memory>

#include "models/formulas.hpp"

namespace ddf::check {

/// Three states that share two channels, with a σ that depends on all of them.
std::shared_ptr<const Formulas> coupled_sample();
/// One state with two channels.
std::shared_ptr<const Formulas> channels_sample();
/// At a hundred sites its slots no longer fit in a GPU's shared memory.
std::shared_ptr<const Formulas> ring_sample(int sites);
std::shared_ptr<const Formulas> every_function_sample();
/// Observes each function that the CPU has a vector version of.
std::shared_ptr<const Formulas> vectorised_sample();
/// Two states whose motion and sensors read the time, an input and parameters.
std::shared_ptr<const Formulas> driven_sample();
/// A map with every kind of draw.
std::shared_ptr<const Formulas> map_sample();
/// Counts, and heavy tails.
std::shared_ptr<const Formulas> likelihood_sample();

}  // namespace ddf::check
