// The code that each operation of a model runs on a tile. That of Propagate and SimulatePaths is a
// whole substep: it holds the model's programs and all the arithmetic around them, so that nothing
// between them passes through memory.
#pragma once

#include <cstdint>
#include <map>
#include <tuple>

#include "backend/operations/model_operations.hpp"
#include "cpu/model/tile_code.hpp"
#include "cpu/runtime/workers.hpp"

namespace ddf::cpu {

/// The first uniforms of a substep's code. Those of the step's program follow, and then those of
/// the coefficients.
enum SubstepUniform : int { kStepLength, kStepRoot, kStateLimit, kSubstepUniforms };

/// Makes each code when it is first needed, and keeps it.
class ModelCodes {
 public:
  /// From the state and standard normal numbers to the next state.
  const TileCode& of(const Propagate& op);
  /// From the same to the next state, the slope, the potential and the diffusion.
  const TileCode& of(const SimulatePaths& op);
  const TileCode& of(const RunProgram& op);

 private:
  /// The operation, the fingerprints of its programs, and whatever else shapes the code.
  using Key = std::tuple<std::string_view, std::uint64_t, std::uint64_t, std::array<int, 7>>;

  std::map<Key, TileCode> codes_;
};

void execute(const Propagate& op, const TileCode& code, Workers& workers);
void execute(const SimulatePaths& op, const TileCode& code, Workers& workers);
void execute(const RunProgram& op, const TileCode& code, Workers& workers);

}  // namespace ddf::cpu
