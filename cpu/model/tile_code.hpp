// A program in the form that the CPU runs: steps on rows that hold a tile of samples, with products
// fused into sums, and with a loop over the cells of a ring. The interpreter can run any step. Most
// are also assembled into machine code, which gives the same bits.
#pragma once

#include <array>
#include <memory>
#include <span>
#include <vector>

#include "cpu/runtime/random.hpp"
#include "models/expression/stencil.hpp"

namespace ddf::cpu {

/// The most samples in a tile.
constexpr int kLongestRow = 4 * kTile;

/// The memory that the code works on. kScalars holds single numbers, and the others hold rows.
enum TileArray : int {
  kScalars,  ///< The uniforms, and then the constants.
  kWork,     ///< The uniforms if they differ within a tile, and then intermediate results.
  kStates,   ///< The first inputs.
  kOthers,   ///< The remaining inputs.
  kOutputs,
  kTileArrays  ///< How many there are.
};

/// At cell c of a ring, a value is in row `row` + `stride` · ((c + `shift`) mod cells) of its
/// array.
struct TileValue {
  TileArray array = kWork;
  int row = 0, stride = 0, shift = 0;
  int last_reader = -1;    ///< The number of the last step that reads it.
  bool is_output = false;  ///< It must be in memory when its pass ends.
};

/// What a product of the operands a and b does with the third operand c, in one rounding.
enum class Fusion {
  kNone,
  kAdd,           ///< a b + c
  kSubtract,      ///< a b − c
  kSubtractFrom,  ///< c − a b
};

/// An instruction whose target and operands are numbers of values. Each value is written once.
struct TileStep {
  Opcode code = Opcode::kCopy;
  int target = 0;
  std::array<int, 3> operands{};
  Fusion fusion = Fusion::kNone;
};

/// The arguments of a run.
struct TileFrame {
  std::array<void*, kTileArrays> arrays{};
  Index lanes = kTile;  ///< How much of each row is in use: a multiple of kTile.
  /// The cells to visit, as a range of TileCode::cells. So first_cell[shift] is a neighbour.
  const int* first_cell = nullptr;
  const int* end_cell = nullptr;
};

/// Consecutive steps that are either all assembled or all interpreted.
struct Segment {
  int first = 0, end = 0;
  void (*routine)(const TileFrame*) = nullptr;
};

enum class Assembly { kNone, kAvx2, kAvx512 };

struct TileCode {
  struct Options {
    int states = 0;          ///< How many of the inputs are in kStates.
    int other_pitch = 1;     ///< The rows from one input in kOthers to the next.
    int row_length = kTile;  ///< A multiple of kTile, up to kLongestRow.
    int uniforms = 0;
    bool uniform_rows = false;  ///< Whether the uniforms differ within a tile.
    bool precise = false;       ///< Whether the arrays hold doubles, and not floats.
    Assembly assembly = Assembly::kNone;
  };
  /// Runs at each of so many cells before the next pass begins.
  struct Pass {
    int cells = 1;
    std::vector<Segment> segments;
  };

  Options options;
  std::vector<TileValue> values;
  std::vector<TileStep> steps;
  std::vector<Pass> passes;
  std::vector<double> constants;
  int work_rows = 0;
  std::vector<bool> reads_state;  ///< For each row of kStates.
  std::vector<int> cells;         ///< The numbers of the ring's cells, three times over.
  std::shared_ptr<const void> machine_code;

  bool exists() const { return !cells.empty(); }
  void run(const std::array<void*, kTileArrays>& arrays, Index lanes = kTile) const;
};

TileCode make_tile_code(const Stencil& stencil, const TileCode::Options& options);

/// Runs a segment's steps at each of the frame's cells.
void interpret(const TileCode& code, const Segment& segment, const TileFrame& frame);

/// The widest instructions that the SIMD target in use allows, if this build has an assembler.
Assembly best_assembly();

/// Gives a routine to each segment of arithmetic, unless the system refuses to run new code.
void assemble(TileCode& code);

}  // namespace ddf::cpu
