// A program rewritten for a machine whose one accumulator is a tile's worth of SIMD registers.
// Most results are read once, by the next instruction, and then never reach memory.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <tuple>
#include <vector>

#include "cpu/rows.hpp"
#include "models/expression/program.hpp"

namespace ddf::cpu {

/// With the accumulator a, and operands p and q.
enum class Action : std::uint8_t {
  kAdd,
  kSubtract,
  kSubtractFrom,  ///< p − a
  kMultiply,
  kDivide,
  kDivideInto,  ///< p / a
  kMin,
  kMax,
  kMultiplyAdd,      ///< a p + q
  kAddProduct,       ///< a + p q
  kSubtractProduct,  ///< a − p q
  kKeep,
  kNegate,
  kAbs,
  kSqrt,
  kSquare,
};

constexpr int operand_count(Action action) {
  if (action >= Action::kKeep) return 0;
  return action >= Action::kMultiplyAdd ? 2 : 1;
}

/// An operand is a slot's row, or a scalar that all lanes share.
constexpr int link_kind(Action action, bool p_is_scalar = false, bool q_is_scalar = false) {
  return 4 * static_cast<int>(action) + (p_is_scalar ? 1 : 0) + (q_is_scalar ? 2 : 0);
}

/// Loads a slot, acts, and stores to a slot. Rows are given by their first lane.
struct Link {
  static constexpr int kNone = -1;

  int kind = 0;
  int load = kNone, store = kNone;
  int p = 0, q = 0;
  int readers = 0;  ///< Of what it stores. An output has one that never comes.

  Action action() const { return static_cast<Action>(kind / 4); }
  bool p_is_scalar() const { return (kind & 1) != 0; }
  bool q_is_scalar() const { return (kind & 2) != 0; }
};

template <class T>
using Routine = void (*)(const T* scalars, T* slots);

/// Links, and then instructions that no link can do.
struct Passage {
  std::vector<Link> links;
  std::vector<Instruction> instructions;
  std::tuple<Routine<float>, Routine<double>> routines;  ///< The links as machine code, or null.
};

/// Its scalars are the program's uniforms, and after them the constants.
struct ChainedCode {
  std::vector<Passage> passages;
  std::vector<double> constants;
  std::vector<std::shared_ptr<const void>> memory;  ///< Where the routines are.
};

/// Rounds as the program does, one instruction at a time.
ChainedCode chain_code(const Program& program);

/// Runs links on a tile's slots.
void run_links(std::span<const Link> links, const float* scalars, float* slots);
void run_links(std::span<const Link> links, const double* scalars, double* slots);

/// The programs that a back end has met.
class ChainedCodes {
 public:
  /// Assembling a link takes about as long as interpreting it so often.
  static constexpr Index kRunsBeforeAssembly = 256;

  /// For so many runs on a tile, in double or in float.
  const ChainedCode& of(const Program& program, Index runs, bool precise);

 private:
  struct Known {
    ChainedCode code;
    Index float_runs = 0, double_runs = 0;
  };

  std::map<std::tuple<std::uint64_t, int, int>, Known> known_;
};

}  // namespace ddf::cpu
