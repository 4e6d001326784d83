#pragma once

#include "models/dynamics.hpp"
#include "models/model_text.hpp"

namespace ddf {

/// A compiled model as formulas, from which come its traits and all that its kernels do not do.
ModelText text_of(const Dynamics& compiled);

}  // namespace ddf
