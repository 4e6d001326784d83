// Compiled kernels on disk, so that a later run compiles nothing.
#pragma once

#include <filesystem>
#include <string>

#include "cuda/jit/compiler.hpp"

namespace ddf::cuda {

/// The options that compile a kernel for a GPU's architecture. One that is newer than the compiler
/// gets PTX, which the driver translates.
std::vector<std::string> options_for(const Compiler& compiler, int architecture);

/// The source's machine code, from the folder if it holds it for this compiler and architecture.
/// The source is kept beside it, for profilers. Threads and processes may share the folder: one
/// compiles while the others wait. If the folder is empty or cannot be written, nothing is kept.
std::string cached_image(const Compiler& compiler, const std::string& source, int architecture,
                         const std::filesystem::path& folder);

}  // namespace ddf::cuda
