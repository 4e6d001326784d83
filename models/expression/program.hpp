// Formulas as straight-line code over an array of slots: the inputs, then the outputs, then
// temporaries. A slot is a double on the host, a row of SIMD lanes on the CPU, and a thread's word
// on a GPU.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "models/expression/instruction.hpp"

namespace ddf {

class Graph;

struct Program {
  int inputs = 0, outputs = 0, slots = 0;
  /// No instruction writes to an input or to one of its own operands.
  std::vector<Instruction> code;
  std::uint64_t fingerprint = 0;  ///< Of the code, by which a device finds its copy.

  /// The outputs in double. The inputs are `first`, then `second`, then zeros.
  std::vector<double> operator()(std::span<const double> first,
                                 std::span<const double> second = {}) const;
};

Program compile(Graph& graph, int inputs, std::span<const int> outputs);

}  // namespace ddf
