#include "cpu/model/tile_code.hpp"

#include <algorithm>
#include <optional>
#include <utility>

namespace ddf::cpu {
namespace {

/// A segment's machine code runs once for each few vectors of a tile, so it should stay in the
/// processor's cache of decoded instructions.
constexpr int kLongestSegment = 256;

/// The machine code of some steps needs a constant, which takes the place of their third operand.
std::optional<double> constant_needed_by(Opcode code) {
  if (code == Opcode::kNegate || code == Opcode::kAbs) return -0.0;
  if (code == Opcode::kLess || code == Opcode::kIsPresent) return 1;
  return code == Opcode::kGate ? std::optional(0.0) : std::nullopt;
}

class Lowering {
 public:
  Lowering(const Stencil& stencil, const TileCode::Options& options)
      : stencil_(stencil), code_{options}, planes_(stencil.planes) {
    code_.work_rows = options.uniform_rows ? options.uniforms : 0;
    for (int k = 0; k < 3 * stencil.cells; ++k) code_.cells.push_back(k % stencil.cells);
    place_planes();
  }

  TileCode lower() && {
    std::vector<TileStep> clearing;
    for (const Stencil::Rows& rows : stencil_.outputs) {
      if (rows.stride == 0) clearing.push_back(copy_to(planes_[rows.plane], constant(0)));
    }
    add_pass(clearing, 1);
    for (const Stencil::Pass& pass : stencil_.passes)
      add_pass(fused(steps_of(pass)), stencil_.cells);
    find_states_read();
    return std::move(code_);
  }

 private:
  void find_states_read() {
    code_.reads_state.resize(code_.options.states);
    for (const TileValue& value : code_.values) {
      if (value.array != kStates || value.last_reader < 0) continue;
      for (int cell = 0; cell < stencil_.cells; ++cell)
        code_.reads_state[value.row + cell * value.stride] = true;
    }
  }

  void place_planes() {
    const int states = code_.options.states;
    const int pitch = code_.options.other_pitch;
    for (const auto& [plane, first, stride] : stencil_.inputs) {
      planes_[plane] = first < states
                           ? TileValue{kStates, first, stride}
                           : TileValue{kOthers, (first - states) * pitch, stride * pitch};
    }
    for (const auto& [plane, first, stride] : stencil_.outputs)
      planes_[plane] = {kOutputs, first, stride};
    for (TileValue& plane : planes_) {
      if (plane.array != kWork) continue;
      plane = {kWork, code_.work_rows, 1};
      code_.work_rows += stencil_.cells;
    }
    if (stencil_.cells > 1) return;
    for (TileValue& plane : planes_) plane.stride = 0;
  }

  int add_value(const TileValue& value) {
    code_.values.push_back(value);
    return static_cast<int>(code_.values.size()) - 1;
  }

  int constant(double number) {
    code_.constants.push_back(number);
    return add_value(
        {kScalars, code_.options.uniforms + static_cast<int>(code_.constants.size()) - 1});
  }

  /// Its row is chosen later, when it is known how long it is needed.
  int temporary() { return add_value({.row = -1}); }

  int output(TileValue plane) {
    plane.is_output = true;
    return add_value(plane);
  }

  TileStep copy_to(const TileValue& plane, int value) {
    return {Opcode::kCopy, output(plane), {value, value, value}};
  }

  /// Adds a step for the instruction if it computes anything, and returns its value.
  int value_of(const Instruction& instruction, const std::vector<int>& in_slot,
               std::vector<TileStep>& steps) {
    const Opcode code = instruction.code;
    if (code == Opcode::kConstant) return constant(instruction.constant);
    if (code == Opcode::kUniform)
      return add_value({code_.options.uniform_rows ? kWork : kScalars, instruction.third});
    if (code == Opcode::kCopy) return in_slot[instruction.left];
    const std::optional<double> needed = constant_needed_by(code);
    const int third = needed ? constant(*needed) : in_slot[instruction.third];
    steps.push_back(
        {code, temporary(), {in_slot[instruction.left], in_slot[instruction.right], third}});
    return steps.back().target;
  }

  std::vector<TileStep> steps_of(const Stencil::Pass& pass) {
    std::vector<int> in_slot;
    for (const auto [plane, shift] : pass.reads) {
      in_slot.push_back(add_value(planes_[plane]));
      code_.values.back().shift = shift;
    }
    in_slot.resize(pass.code.slots);
    std::vector<TileStep> steps;
    for (const Instruction& instruction : pass.code.code)
      in_slot[instruction.target] = value_of(instruction, in_slot, steps);
    for (int k = 0; k < pass.code.outputs; ++k) {
      const int value = in_slot[pass.code.inputs + k];
      const TileValue& plane = planes_[pass.writes[k]];
      if (stencil_.cells > 1 && plane.stride == 0) {
        steps.push_back({Opcode::kAdd, output(plane), {add_value(plane), value, value}});
      } else if (code_.values[value].row < 0) {
        code_.values[value] = plane;
        code_.values[value].is_output = true;
      } else {
        steps.push_back(copy_to(plane, value));
      }
    }
    return steps;
  }

  /// Moves each product into the sum or difference that is its only reader. A difference of two
  /// products stays as it is, so that x² − y² is zero where x equals y.
  std::vector<TileStep> fused(std::vector<TileStep> steps) const {
    std::vector<int> readers(code_.values.size());
    std::vector<TileStep*> products(code_.values.size());
    for (TileStep& step : steps) {
      const auto [a, b, c] = step.operands;
      for (const int operand : {a, b}) ++readers[operand];
      if (c != b) ++readers[c];
      if (step.code == Opcode::kMultiply) products[step.target] = &step;
    }
    const auto can_move = [&](int value) {
      return products[value] != nullptr && readers[value] == 1 && !code_.values[value].is_output;
    };
    for (TileStep& step : steps) {
      const auto [left, right, unused] = step.operands;
      const bool subtracts = step.code == Opcode::kSubtract &&
                             (products[left] == nullptr || products[right] == nullptr);
      if (step.code != Opcode::kAdd && !subtracts) continue;
      // The later product is moved, since its factors have the shorter time to wait.
      const bool moves_right = can_move(right);
      if (!moves_right && !can_move(left)) continue;
      TileStep& product = *products[moves_right ? right : left];
      const Fusion difference = moves_right ? Fusion::kSubtractFrom : Fusion::kSubtract;
      step = {Opcode::kMultiply,
              step.target,
              {product.operands[0], product.operands[1], moves_right ? left : right},
              subtracts ? difference : Fusion::kAdd};
      product.target = -1;
    }
    std::erase_if(steps, [](const TileStep& step) { return step.target < 0; });
    return steps;
  }

  void add_pass(const std::vector<TileStep>& steps, int cells) {
    if (steps.empty()) return;
    std::vector<Segment>& segments = code_.passes.emplace_back(TileCode::Pass{cells}).segments;
    for (const TileStep& step : steps) {
      const int number = static_cast<int>(code_.steps.size());
      for (const int operand : step.operands) code_.values[operand].last_reader = number;
      if (segments.empty() || number - segments.back().first == kLongestSegment ||
          is_arithmetic(step.code) != is_arithmetic(code_.steps.back().code))
        segments.push_back({number});
      segments.back().end = number + 1;
      code_.steps.push_back(step);
    }
    place_temporaries(segments.front().first);
  }

  /// A row is used again after its last reader, but never by that reader itself.
  void place_temporaries(int first_step) {
    std::vector<std::vector<int>> freed_after(code_.steps.size() - first_step);
    for (int number = first_step; number < std::ssize(code_.steps); ++number) {
      if (TileValue& target = code_.values[code_.steps[number].target]; target.row < 0) {
        if (free_rows_.empty()) free_rows_.push_back(code_.work_rows++);
        target.row = free_rows_.back();
        free_rows_.pop_back();
        freed_after[std::max(target.last_reader, number) - first_step].push_back(target.row);
      }
      for (const int row : freed_after[number - first_step]) free_rows_.push_back(row);
    }
  }

  const Stencil& stencil_;
  TileCode code_;
  std::vector<TileValue> planes_;
  std::vector<int> free_rows_;
};

}  // namespace

TileCode make_tile_code(const Stencil& stencil, const TileCode::Options& options) {
  TileCode code = Lowering(stencil, options).lower();
  if (options.assembly != Assembly::kNone) assemble(code);
  return code;
}

// Temporaries hold one cell's values, so a pass of several segments goes cell by cell.
void TileCode::run(const std::array<void*, kTileArrays>& arrays, Index lanes) const {
  const int* const first = cells.data() + cells.size() / 3;
  for (const Pass& pass : passes) {
    const int at_once = pass.segments.size() == 1 ? pass.cells : 1;
    for (const int* cell = first; cell < first + pass.cells; cell += at_once) {
      const TileFrame frame{arrays, lanes, cell, cell + at_once};
      for (const Segment& segment : pass.segments)
        segment.routine != nullptr ? segment.routine(&frame) : interpret(*this, segment, frame);
    }
  }
}

}  // namespace ddf::cpu
