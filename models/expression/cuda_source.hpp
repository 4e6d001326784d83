// Prints a stencil as a CUDA device function, for the kernels of cuda/paths/ to call. The names
// that the text uses, such as `team` and `planes`, are those of cuda/paths/team.cuh.
#pragma once

#include <string>
#include <string_view>
#include "models/expression/stencil.hpp"

namespace ddf {

struct CudaFunction {
  std::string text;   ///< A struct with the function `run`.
  int planes = 0;     ///< The stencil's, and those that carry values from part to part.
  int halo = 0;       ///< How many cells away the furthest neighbour that it reads lies.
  int exchanged = 0;  ///< The most planes that one pass reads from neighbours.
};

/// A compiler's time grows faster than the length of a function. So a pass of over `longest_part`
/// instructions is printed in parts that are compiled apart, which needs the planes in memory.
CudaFunction print_cuda(std::string_view name, const Stencil& stencil, int longest_part);

}  // namespace ddf
