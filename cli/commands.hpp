// Carries out a parsed command line.
#pragma once

#include "cli/arguments.hpp"

namespace ddf::cli {

/// Throws an InputError for what the user can mend, and another Error for any other failure.
void execute(const Arguments& arguments, const Ranks& ranks);

}  // namespace ddf::cli
