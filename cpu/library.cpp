// The instructions that have no vector form, compiled once for all SIMD targets.
#include "cpu/kernels.hpp"
#include "models/expression/instruction.hpp"

namespace ddf::cpu {

float from_library(Opcode code, float a, float b, float c) { return apply_opcode(code, a, b, c); }

double from_library(Opcode code, double a, double b, double c) {
  return apply_opcode(code, a, b, c);
}

}  // namespace ddf::cpu
