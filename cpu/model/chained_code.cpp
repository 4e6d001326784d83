#include "cpu/model/chained_code.hpp"

#include <array>
#include <optional>
#include <utility>

#include "cpu/model/machine_code.hpp"
#include "cpu/random.hpp"

namespace ddf::cpu {
namespace {

/// What a slot holds between one write and the next.
struct Value {
  int slot = 0;
  int scalar = Link::kNone;  ///< Its number, if it is a constant or a uniform.
  int readers = 0;           ///< That are still to come. An output has one that never does.
  bool needs_row = false;    ///< Something reads it that cannot take a scalar.

  bool is_scalar() const { return scalar != Link::kNone; }
  int row() const { return slot * static_cast<int>(kRandomTile); }
  int place() const { return is_scalar() ? scalar : row(); }
};

/// An instruction, with its result and operands as numbers of values.
struct Step {
  Instruction instruction;
  int result = 0;
  std::vector<int> operands;
};

int operand_count(Opcode code) {
  if (code <= Opcode::kUniform) return 0;
  if (code == Opcode::kBinomial) return 3;
  return code < Opcode::kCopy ? 2 : 1;
}

/// What to do to the accumulator if it holds the left operand, or else the right one.
std::optional<Action> action_of(Opcode code, bool holds_left) {
  switch (code) {
    case Opcode::kAdd:
      return Action::kAdd;
    case Opcode::kSubtract:
      return holds_left ? Action::kSubtract : Action::kSubtractFrom;
    case Opcode::kMultiply:
      return Action::kMultiply;
    case Opcode::kDivide:
      return holds_left ? Action::kDivide : Action::kDivideInto;
    case Opcode::kMin:
      return Action::kMin;
    case Opcode::kMax:
      return Action::kMax;
    case Opcode::kCopy:
      return Action::kKeep;
    case Opcode::kNegate:
      return Action::kNegate;
    case Opcode::kAbs:
      return Action::kAbs;
    case Opcode::kSqrt:
      return Action::kSqrt;
    default:
      return std::nullopt;
  }
}

class Chainer {
 public:
  explicit Chainer(const Program& program) { number_values(program); }

  ChainedCode chain() && {
    for (std::size_t at = 0; at < steps_.size(); ++at) {
      if (!is_link(steps_[at])) {
        add_instruction(steps_[at]);
      } else if (at + 1 < steps_.size() && add_pair(steps_[at], steps_[at + 1])) {
        ++at;
      } else {
        add_single(steps_[at]);
      }
    }
    let_go();
    return std::move(code_);
  }

 private:
  void number_values(const Program& program) {
    std::vector<int> in_slot(program.slots);
    for (int slot = 0; slot < program.inputs; ++slot) in_slot[slot] = new_value({slot});
    for (const Instruction& own : program.code) {
      Step& step = steps_.emplace_back(Step{own});
      const std::array slots{own.left, own.right, own.third};
      for (int k = 0; k < operand_count(own.code); ++k) step.operands.push_back(in_slot[slots[k]]);
      for (const int operand : step.operands) ++values_[operand].readers;
      for (const int operand : step.operands) values_[operand].needs_row |= !is_link(step);
      step.result = in_slot[own.target] = new_value({own.target, scalar_of(own, program)});
    }
    for (int slot = program.inputs; slot < program.inputs + program.outputs; ++slot) {
      ++values_[in_slot[slot]].readers;
      values_[in_slot[slot]].needs_row = true;
    }
    std::erase_if(steps_, [this](const Step& step) {
      return values_[step.result].is_scalar() && !values_[step.result].needs_row;
    });
  }

  int new_value(Value value) {
    values_.push_back(value);
    return static_cast<int>(values_.size()) - 1;
  }

  int scalar_of(const Instruction& instruction, const Program& program) {
    if (instruction.code == Opcode::kUniform) return instruction.third;
    if (instruction.code != Opcode::kConstant) return Link::kNone;
    code_.constants.push_back(instruction.constant);
    return program.prelude.outputs + static_cast<int>(code_.constants.size()) - 1;
  }

  bool is_link(const Step& step) const {
    return action_of(step.instruction.code, true) && !(values_[step.operands.front()].is_scalar() &&
                                                       values_[step.operands.back()].is_scalar());
  }

  /// The operand that the accumulator holds or can load, and then the other.
  std::pair<int, int> held_first(const Step& step) const {
    const int left = step.operands.front();
    const int right = step.operands.back();
    const bool swapped = held_ != left && (held_ == right || values_[left].is_scalar());
    return swapped ? std::pair{right, left} : std::pair{left, right};
  }

  void add_instruction(const Step& step) {
    let_go();
    for (const int operand : step.operands) --values_[operand].readers;
    if (code_.passages.empty()) code_.passages.emplace_back();
    code_.passages.back().instructions.push_back(step.instruction);
  }

  void add_single(const Step& step) {
    const auto [first, other] = held_first(step);
    const Action action = *action_of(step.instruction.code, first == step.operands.front());
    if (step.operands.size() == 1) {
      add_link(action, first, {}, step.result);
    } else if (first == other && action == Action::kMultiply) {
      --values_[first].readers;
      add_link(Action::kSquare, first, {}, step.result);
    } else {
      add_link(action, first, {other}, step.result);
    }
  }

  /// Takes a product together with the sum that is its only reader.
  bool add_pair(const Step& product, const Step& sum) {
    const bool adds = sum.instruction.code == Opcode::kAdd;
    if (product.instruction.code != Opcode::kMultiply || values_[product.result].readers != 1)
      return false;
    if (!adds && sum.instruction.code != Opcode::kSubtract) return false;
    const bool leads = sum.operands.front() == product.result;
    if (!leads && sum.operands.back() != product.result) return false;
    const int term = leads ? sum.operands.back() : sum.operands.front();
    const auto [first, other] = held_first(product);
    if (first == other && first == held_) return false;
    if (adds && term != held_) {
      add_link(Action::kMultiplyAdd, first, {other, term}, sum.result);
      return true;
    }
    if ((!adds && leads) || values_[term].is_scalar() || first == held_) return false;
    add_link(adds ? Action::kAddProduct : Action::kSubtractProduct, term, {other, first},
             sum.result);
    return true;
  }

  void add_link(Action action, int accumulated, const std::vector<int>& operands, int result) {
    Link link;
    --values_[accumulated].readers;
    if (held_ != accumulated) link.load = values_[accumulated].row();
    let_go();
    for (const int operand : operands) --values_[operand].readers;
    const Value p = operands.empty() ? Value() : values_[operands.front()];
    const Value q = operands.size() < 2 ? Value() : values_[operands.back()];
    link.kind = link_kind(action, p.is_scalar(), q.is_scalar());
    link.p = p.place();
    link.q = q.place();
    if (code_.passages.empty() || !code_.passages.back().instructions.empty())
      code_.passages.emplace_back();
    code_.passages.back().links.push_back(link);
    held_ = result;
  }

  /// Has the last link store its result, if anything is still to read that from memory.
  void let_go() {
    const int held = std::exchange(held_, Link::kNone);
    if (held == Link::kNone || values_[held].readers == 0) return;
    Link& last = code_.passages.back().links.back();
    last.store = values_[held].row();
    last.readers = values_[held].readers;
  }

  std::vector<Value> values_;
  std::vector<Step> steps_;
  int held_ = Link::kNone;  ///< The value in the accumulator.
  ChainedCode code_;
};

}  // namespace

ChainedCode chain_code(const Program& program) { return Chainer(program).chain(); }

const ChainedCode& ChainedCodes::of(const Program& program, Index runs, bool precise) {
  const std::tuple key{program.fingerprint, program.inputs, program.outputs};
  auto found = known_.find(key);
  if (found == known_.end()) found = known_.emplace(key, Known{chain_code(program)}).first;
  Known& known = found->second;
  Index& so_far = precise ? known.double_runs : known.float_runs;
  if (so_far >= kRunsBeforeAssembly) return known.code;
  so_far += runs;
  if (so_far >= kRunsBeforeAssembly) (precise ? assemble<double> : assemble<float>)(known.code);
  return known.code;
}

}  // namespace ddf::cpu
