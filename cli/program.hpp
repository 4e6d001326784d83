// The entry of the ddf program, which the Python package calls too.
#pragma once

namespace ddf::cli {

/// The whole program. It reports any failure, and returns the exit status.
int run_program(int argc, const char* const* argv);

}  // namespace ddf::cli
