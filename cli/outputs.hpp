#pragma once

#include "cli/arguments.hpp"

namespace ddf::cli {

/// Throws an InputError if an output would replace an input, or another output.
void protect_inputs(const Arguments& arguments);

}  // namespace ddf::cli
