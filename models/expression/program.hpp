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

struct Code {
  int inputs = 0, outputs = 0, slots = 0;
  /// No instruction writes to an input or to one of its own operands.
  std::vector<Instruction> code;

  /// The outputs in double. The inputs are `first`, then `second`, then zeros.
  std::vector<double> run(std::span<const double> uniforms, std::span<const double> first,
                          std::span<const double> second = {}) const;
  /// The same in the caller's slots, which hold the inputs. It returns the outputs among them.
  std::span<const double> run_in(std::span<double> values, std::span<const double> uniforms) const;
};

/// What all samples share is worked out once, on the host and in double, by the prelude. So a
/// back end never sees the time or a parameter, only these uniforms.
struct Program : Code {
  Code prelude;                   ///< From the Context to the uniforms.
  bool timed = false;             ///< Whether those depend on more than the parameters.
  std::uint64_t fingerprint = 0;  ///< Of the code, by which a device finds its copy.

  std::vector<double> uniforms(std::span<const double> context) const {
    return prelude.outputs == 0 ? std::vector<double>() : prelude.run(context, {});
  }
  std::vector<double> operator()(std::span<const double> context, std::span<const double> first,
                                 std::span<const double> second = {}) const {
    return run(uniforms(context), first, second);
  }
};

Program compile(Graph& graph, int inputs, std::span<const int> outputs);

/// Code without a prelude, whose uniforms are the graph's own under their numbers.
Code emit_code(const Graph& graph, int inputs, std::span<const int> outputs);

}  // namespace ddf
