// A program on a ring, rolled up into the code of one cell. A back end then compiles a few
// instructions and runs them at every cell, however long the ring is.
//
// A cell is the shortest run of sites after which the formulas repeat. A plane holds one number for
// each cell. A value that a cell reads from its neighbours must be complete before they read it,
// so the code falls into passes: a Runge–Kutta step has one for each stage.
#pragma once

#include <span>
#include <vector>
#include "models/expression/program.hpp"

namespace ddf {

struct Stencil {
  /// A plane's entry at the cell that lies `shift` further round the ring. The shift is the one
  /// nearest to zero, and may be negative.
  struct Read {
    int plane = 0, shift = 0;
    bool operator==(const Read&) const = default;
  };

  /// Runs once for each cell, in any order. It never reads a plane that it writes.
  struct Pass {
    Code code;                ///< Its uniforms are those of the whole program.
    std::vector<Read> reads;  ///< One for each input of the code.
    std::vector<int> writes;  ///< The plane of each output.
  };

  /// Where a plane lies among the whole program's inputs or outputs: its entry at cell c is number
  /// first + c · stride. An output with a stride of zero is the sum over all cells.
  struct Rows {
    int plane = 0, first = 0, stride = 0;
  };

  int cells = 1;
  /// The inputs' planes come first, and next the outputs', which the last pass writes. Each of the
  /// rest is written by one earlier pass.
  int planes = 0;
  std::vector<Rows> inputs, outputs;  ///< Array after array, and within each by `first`.
  std::vector<Pass> passes;
};

/// Finds the ring in the code itself, with as many cells as there can be. The code's inputs and its
/// outputs are arrays of the given lengths, one after another, and turning the ring turns each
/// array. An output array of length one may be a sum over the ring.
///
/// Code that is no ring of at least `least_cells` gives a single cell, with one pass that is the
/// code itself and a plane for each input and output.
Stencil as_stencil(const Code& code, std::span<const int> input_arrays,
                   std::span<const int> output_arrays, int least_cells);

}  // namespace ddf
