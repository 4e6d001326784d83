#pragma once

#include <functional>
#include <memory>

#include "baselines/classical.hpp"

namespace ddf {

using MakeClassical = std::function<std::unique_ptr<ClassicalFilter>(const ClassicalSetup&)>;

/// The recipe of a filter with an ensemble of so many samples. On a back end that gains by it, it
/// follows a batch of sequences with a filter for each, and sends their work together. A sequence
/// gets the same answers in any batch. `more_arrays` are those of states that it keeps beyond the
/// usual three.
Recipe in_lockstep(MakeClassical make, Index samples, int more_arrays = 0);

}  // namespace ddf
