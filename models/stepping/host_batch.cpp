#include "models/stepping/host_batch.hpp"

#include <cmath>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>
#include "core/base/normal.hpp"
#include "models/sde.hpp"

namespace ddf {
namespace {

template <class Operation>
Lanes in_each_lane(const Lanes& left, const Lanes& right, Operation operation) {
  Lanes result;
#pragma GCC unroll 8
  for (int k = 0; k < kBatchLanes; ++k) result[k] = operation(left[k], right[k]);
  return result;
}

/// Each channel's increments, for the substeps that share a draw.
using Increments = std::vector<std::array<Lanes, kSubstepsPerDraw>>;

void draw_increments(const SampleNoise& first, int substep, double deviation, Increments& all) {
  const auto channels = static_cast<int>(all.size());
  for (int j = 0; j < channels; ++j) {
    for (int k = 0; k < kBatchLanes; ++k) {
      const Normals four = to_normals(first.stream.words(
          static_cast<std::uint32_t>(first.sample + k), increment_draw(substep, j, channels)));
      int n = 0;
      for (const float normal : {four.x, four.y, four.z, four.w})
        all[j][n++][k] = deviation * normal;
    }
  }
}

}  // namespace

void run_batch(const Code& code, std::span<const double> uniforms, std::span<Lanes> slots) {
  for (const Instruction& step : code.code) {
    Lanes& target = slots[step.target];
    if (step.code <= Opcode::kUniform) {
      target.fill(step.code == Opcode::kConstant ? step.constant : uniforms[step.third]);
      continue;
    }
    const Lanes& left = slots[step.left];
    const Lanes& right = slots[step.right];
    if (step.code == Opcode::kMultiply) {
      target = in_each_lane(left, right, std::multiplies());
    } else if (step.code == Opcode::kAdd) {
      target = in_each_lane(left, right, std::plus());
    } else if (step.code == Opcode::kSubtract) {
      target = in_each_lane(left, right, std::minus());
    } else {
      for (int k = 0; k < kBatchLanes; ++k)
        target[k] = apply_opcode(step.code, left[k], right[k], slots[step.third][k]);
    }
  }
}

void substep_batch(const StepProgram& step, double h, std::span<const double> uniforms,
                   std::size_t d, std::span<Lanes> slots) {
  run_batch(step.program, uniforms, slots);
  const std::span<const Lanes> outputs = slots.subspan(step.program.inputs);
  for (std::size_t i = 0; i < d; ++i) {
    for (int k = 0; k < kBatchLanes; ++k) {
      slots[i][k] =
          step.is_euler ? slots[i][k] + (outputs[i][k] * h + outputs[d + i][k]) : outputs[i][k];
    }
  }
}

void advance_batch(const Transition& steps, const InputPath& path, const Leg& leg,
                   StateBatch& states, const SampleNoise& first) {
  const StepProgram& step = steps.program();
  const std::size_t d = states.front().size();
  std::vector<Lanes> slots(step.program.slots);
  for (std::size_t i = 0; i < d; ++i) {
    for (int k = 0; k < kBatchLanes; ++k) slots[i][k] = states[k][i];
  }
  Increments increments(step.channels);
  std::vector<double> uniforms;
  for (int n = 0; n < leg.count; ++n) {
    const int at = first.first_substep + n;
    if (n == 0 || at % kSubstepsPerDraw == 0)
      draw_increments(first, at, std::sqrt(steps.increment_variance(leg)), increments);
    for (int j = 0; j < step.channels; ++j) slots[d + j] = increments[j][at % kSubstepsPerDraw];
    if (n == 0 || steps.is_timed(path)) uniforms = steps.uniforms(path, leg, n);
    substep_batch(step, leg.step, uniforms, d, slots);
  }
  for (std::size_t i = 0; i < d; ++i) {
    for (int k = 0; k < kBatchLanes; ++k) states[k][i] = slots[i][k];
  }
}

}  // namespace ddf
