// The code that each operation of a model runs on a tile. That of Propagate and SimulatePaths is a
// whole substep: it holds the model's programs and all the arithmetic around them, so that nothing
// between them passes through memory.
#pragma once

#include <cstdint>
#include <map>
#include <tuple>
#include <typeindex>

#include "backend/operations/model_operations.hpp"
#include "cpu/model/tile_code.hpp"
#include "cpu/runtime/workers.hpp"

namespace ddf::cpu {

/// The first uniforms of a substep's code. Those of the step's program follow, and then those of
/// the coefficients.
enum SubstepUniform : int { kStepLength, kStepRoot, kStateLimit, kSubstepUniforms };

/// An operation with the code that it runs on each tile of its samples.
template <class Op>
struct Compiled {
  const Op& op;
  const TileCode& code;
  Index samples = 0;
};

/// Makes each code when it is first needed, and keeps it.
class ModelCodes {
 public:
  /// From the state and standard normal numbers to the next state.
  Compiled<Propagate> of(const Propagate& op);
  /// From the same to the next state, the slope, the potential and the diffusion.
  Compiled<SimulatePaths> of(const SimulatePaths& op);
  Compiled<RunProgram> of(const RunProgram& op);

 private:
  /// The operation, the fingerprints of its programs, and whatever else shapes the code.
  using Key = std::tuple<std::type_index, std::uint64_t, std::uint64_t, std::array<int, 7>>;

  std::map<Key, TileCode> codes_;
};

void execute(const Compiled<Propagate>& op, Workers& workers);
void execute(const Compiled<SimulatePaths>& op, Workers& workers);
void execute(const Compiled<RunProgram>& op, Workers& workers);

}  // namespace ddf::cpu
