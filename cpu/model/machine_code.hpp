// Chained code as x86 instructions, which saves decoding each link for every tile.
#pragma once

#include "cpu/model/chained_code.hpp"

namespace ddf::cpu {

/// Whether this build has an assembler, and the SIMD target in use has AVX2.
bool can_assemble();

/// Gives each passage a routine for slots of T, which rounds as its links do. The passages stay as
/// they are without an assembler, if they are very long, or if the system refuses to run new code.
template <class T>
void assemble(ChainedCode& code);

}  // namespace ddf::cpu
