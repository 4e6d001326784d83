// Formulas as straight-line code over an array of slots: the inputs, then the outputs, then
// temporaries. A slot is a double on the host, a row of SIMD lanes on the CPU, and a thread's word
// on a GPU.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <type_traits>
#include <vector>
#include "models/expression/instruction.hpp"

namespace ddf {

class Graph;

/// On the host a slot may also hold the values of several samples, for which each instruction is
/// then decoded only once.
constexpr int kBatchLanes = 8;
using Lanes = std::array<double, kBatchLanes>;

/// With these two, code is written once for slots of one double and of Lanes.
template <class Slot>
constexpr int kLanesOf = std::is_same_v<std::remove_const_t<Slot>, Lanes> ? kBatchLanes : 1;
template <class Slot>
auto& lane(Slot& slot, [[maybe_unused]] int k) {
  if constexpr (kLanesOf<Slot> == 1) {
    return slot;
  } else {
    return slot[k];
  }
}

struct Code {
  int inputs = 0, outputs = 0, slots = 0;
  /// No instruction writes to an input or to one of its own operands.
  std::vector<Instruction> code;

  /// The outputs in double. The inputs are `first`, then `second`, then zeros.
  std::vector<double> run(std::span<const double> uniforms, std::span<const double> first,
                          std::span<const double> second = {}) const;
  /// The same in the caller's slots, which hold the inputs. It returns the outputs among them.
  std::span<const double> run_in(std::span<double> values, std::span<const double> uniforms) const;
  std::span<const Lanes> run_in(std::span<Lanes> values, std::span<const double> uniforms) const;
};

/// What all samples share is worked out once, on the host and in double, by the prelude. So a
/// back end never sees the time or a parameter, only these uniforms.
struct Program : Code {
  Code prelude;                   ///< From the Context to the uniforms.
  bool timed = false;             ///< Whether those depend on more than the parameters.
  std::uint64_t fingerprint = 0;  ///< A hash of the code, by which a device finds its copy.

  std::vector<double> uniforms(std::span<const double> context) const {
    return prelude.outputs == 0 ? std::vector<double>() : prelude.run(context, {});
  }
  std::vector<double> operator()(std::span<const double> context, std::span<const double> first,
                                 std::span<const double> second = {}) const {
    return run(uniforms(context), first, second);
  }
};

/// The program that computes these terms of a graph from its first `inputs` inputs.
Program compile(Graph& graph, int inputs, std::span<const int> outputs);

/// Code without a prelude, whose uniforms are the graph's own under their numbers.
Code emit_code(const Graph& graph, int inputs, std::span<const int> outputs);

}  // namespace ddf
