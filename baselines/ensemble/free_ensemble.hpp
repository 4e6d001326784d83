#pragma once

#include <memory>

#include "baselines/method.hpp"

namespace ddf {

/// Moves these states [count][d] by the model from time.start, and ignores all observations. The
/// problem's prior should have their moments, since it decides how floats hold them.
std::unique_ptr<Filter> make_free_ensemble(const ClassicalSetup& setup, Matrix states);

}  // namespace ddf
