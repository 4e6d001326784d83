// The models of the table, which between them reach every instruction and kind of noise. They are
// few, since a GPU compiles a kernel for each program that the table runs.
#pragma once

#include <memory>

#include "backend/operation.hpp"
#include "models/formulas.hpp"

namespace ddf::check {

struct SampleModels {
  using Model = std::shared_ptr<const Formulas>;

  Model well;            ///< One state in a double well, with two channels of noise.
  Model coupled;         ///< Three states that share two channels, with a σ that depends on them.
  Model every_function;  ///< Calls each function that the CPU leaves to the C library.
  Model vectorised;      ///< Observes each function that the CPU has a vector version of.
  Model driven;          ///< Its motion and sensors read the time, an input and a parameter.
  Model map;             ///< A map with every kind of draw.
  Model likelihood;      ///< Its observations are counts, or have heavy tails.
  Model ring;            ///< Lorenz-96 on 20 sites, with noise that depends on the neighbours.
  Model pairs;           ///< A ring of 150 cells of two sites each, with a likelihood.
};

/// They are compiled at the first call, and never change.
const SampleModels& sample_models();

/// Steps of Euler's scheme for a model that reads no uniforms.
Substeps euler_steps(const Formulas& model, Index samples, int substeps, const Draws& draws);

}  // namespace ddf::check
