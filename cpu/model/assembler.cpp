// Turns the arithmetic of a TileCode into x86 machine code, for AVX2 or AVX-512.
#include "cpu/model/tile_code.hpp"

#ifdef DDF_XBYAK
#include <xbyak/xbyak.h>

#include <algorithm>
#include <cstddef>
#include <limits>
#include <utility>

namespace ddf::cpu {
namespace {

using Xbyak::Ymm;

/// The predicates of vcmpps. A NaN makes kUnordered and kUnequal true, and the others false.
enum Predicate : std::uint8_t {
  kEqual = 0,
  kLess = 1,
  kUnordered = 3,
  kUnequal = 4,
  kNotLess = 13
};

/// Writes routines for the System V convention, using only registers that a caller saves.
///
/// A routine loops over cells, and within each over strips of a few vectors. Each value of a strip
/// takes a group of registers, whose independent instructions hide each other's latency. When no
/// group is free, the value that is read latest goes back to its row (Belady's rule).
class Assembler : public Xbyak::CodeGenerator {
 public:
  explicit Assembler(const TileCode& code)
      : CodeGenerator((code.steps.size() + 1) * kMostBytesOfStep, Xbyak::DontSetProtectRWE),
        code_(code),
        precise_(code.options.precise),
        wide_(code.options.assembly == Assembly::kAvx512),
        width_(wide_ ? 4 : 2),
        vector_bytes_(wide_ ? 64 : 32),
        number_bytes_(precise_ ? 8 : 4),
        row_bytes_(code.options.row_length * number_bytes_) {}

  auto write(const Segment& segment) {
    align(32);
    const auto routine = getCurr<decltype(segment.routine)>();
    end_ = segment.end;
    groups_.assign(((wide_ ? 32 : 16) - kReserved) / width_, {});
    endbr64();
    for (int array = 0; array < kTileArrays; ++array)
      mov(arrays_[array], ptr[frame_ + array * sizeof(void*)]);
    mov(cell_, ptr[frame_ + offsetof(TileFrame, first_cell)]);
    const void* each_cell = getCurr();
    imul(strip_, qword[frame_ + offsetof(TileFrame, lanes)], number_bytes_);
    const void* each_strip = getCurr();
    sub(strip_, width_ * vector_bytes_);
    for (now_ = segment.first; now_ < end_; ++now_) write(code_.steps[now_]);
    test(strip_, strip_);
    jnz(each_strip);
    add(cell_, sizeof(int));
    cmp(cell_, ptr[frame_ + offsetof(TileFrame, end_cell)]);
    jne(each_cell);
    vzeroupper();
    ret();
    return routine;
  }

 private:
  /// The first registers belong to no group. One is for each operand that is a scalar, and the
  /// fourth is for the masks of AVX2.
  static constexpr int kReserved = 4;
  /// With room for the beginning and the end of a routine of its own.
  static constexpr std::size_t kMostBytesOfStep = 768;
  static constexpr int kNever = std::numeric_limits<int>::max();

  struct Group {
    int value = -1;
    bool is_stored = true;  ///< Whether the value's row holds it too.
  };
  /// Vector v of an operand is in register first + v · pitch.
  struct Source {
    int first = 0, pitch = 1;
  };

  Ymm vector(int number) const { return wide_ ? Ymm(number, Ymm::ZMM, 512) : Ymm(number); }
  int first_register(const Group& group) const {
    return kReserved + static_cast<int>(&group - groups_.data()) * width_;
  }

  void write(const TileStep& step) {
    std::array<Source, 3> sources;
    for (int k = 0; k < 3; ++k) {
      const bool repeats = k > 0 && step.operands[k] == step.operands[k - 1];
      sources[k] = repeats ? sources[k - 1] : fetch(step.operands[k], k);
    }
    // A fused instruction overwrites its addend, which saves a copy if nothing else reads that.
    Group* addend = step.fusion == Fusion::kNone ? nullptr : group_of(step.operands[2]);
    const bool in_place = addend != nullptr && code_.values[addend->value].last_reader == now_;
    Group& target = in_place ? *addend : free_group();
    for (int v = 0; v < width_; ++v) {
      const auto [a, b, c] = sources;
      compute(step, vector(first_register(target) + v),
              {vector(a.first + v * a.pitch), vector(b.first + v * b.pitch),
               vector(c.first + v * c.pitch)});
    }
    target = {step.target, false};
    const TileValue& value = code_.values[step.target];
    if (value.is_output || value.last_reader >= end_) store(target);
  }

  Source fetch(int number, int position) {
    const TileValue& value = code_.values[number];
    if (value.array == kScalars) {
      const Xbyak::Address from = ptr[arrays_[kScalars] + Index{value.row} * number_bytes_];
      precise_ ? vbroadcastsd(vector(position), from) : vbroadcastss(vector(position), from);
      return {position, 0};
    }
    if (const Group* group = group_of(number)) return {first_register(*group)};
    Group& group = free_group();
    group = {number};
    const Xbyak::RegExp row = address_of(value);
    for (int v = 0; v < width_; ++v)
      vmovups(vector(first_register(group) + v), ptr[row + Index{v} * vector_bytes_]);
    return {first_register(group)};
  }

  void store(Group& group) {
    const Xbyak::RegExp row = address_of(code_.values[group.value]);
    for (int v = 0; v < width_; ++v)
      vmovups(ptr[row + Index{v} * vector_bytes_], vector(first_register(group) + v));
    group.is_stored = true;
  }

  /// The address of the value's strip at the current cell. It is valid until the next call.
  Xbyak::RegExp address_of(const TileValue& value) {
    const Xbyak::RegExp row = strip_ + Index{value.row} * row_bytes_;
    if (value.stride == 0) return arrays_[value.array] + row;
    imul(eax, dword[cell_ + value.shift * sizeof(int)], value.stride * row_bytes_);
    add(rax, arrays_[value.array]);
    return rax + row;
  }

  Group* group_of(int value) {
    const auto found = std::ranges::find(groups_, value, &Group::value);
    return found == groups_.end() ? nullptr : &*found;
  }

  /// The first step of this segment from the current one on that reads the group's value.
  int next_reader(const Group& group) const {
    if (group.value < 0) return kNever;
    for (int step = now_; step < end_ && step <= code_.values[group.value].last_reader; ++step) {
      if (std::ranges::count(code_.steps[step].operands, group.value) > 0) return step;
    }
    return kNever;
  }

  /// It is never that of an operand of the current step, since there are more than three.
  Group& free_group() {
    Group& group = *std::ranges::max_element(groups_, {},
                                             [&](const Group& held) { return next_reader(held); });
    if (!group.is_stored && next_reader(group) != kNever) store(group);
    return group;
  }

  /// Does what apply_arithmetic does. See constant_needed_by for the c of a step that has none.
  void compute(const TileStep& step, const Ymm& to, const std::array<Ymm, 3>& operands) {
    const auto& [a, b, c] = operands;
    switch (step.code) {
      case Opcode::kAdd:
        precise_ ? vaddpd(to, a, b) : vaddps(to, a, b);
        break;
      case Opcode::kSubtract:
        precise_ ? vsubpd(to, a, b) : vsubps(to, a, b);
        break;
      case Opcode::kMultiply:
        multiply(step.fusion, to, operands);
        break;
      case Opcode::kDivide:
        precise_ ? vdivpd(to, a, b) : vdivps(to, a, b);
        break;
      case Opcode::kSqrt:
        precise_ ? vsqrtpd(to, a) : vsqrtps(to, a);
        break;
      case Opcode::kNegate:
        vxorps(to, a, c);
        break;
      case Opcode::kAbs:
        vandnps(to, c, a);
        break;
      case Opcode::kMin:  // The processor keeps only a NaN in the second operand.
        precise_ ? vminpd(to, a, b) : vminps(to, a, b);
        compare(a, kUnordered, a);
        set_where_true(to, a);
        break;
      case Opcode::kMax:
        precise_ ? vmaxpd(to, a, b) : vmaxps(to, a, b);
        compare(a, kUnordered, a);
        set_where_true(to, a);
        break;
      case Opcode::kGate:
        gate(to, operands);
        break;
      case Opcode::kLess:
        precise_ ? vaddpd(to, a, b) : vaddps(to, a, b);
        compare(a, kNotLess, b);
        clear_where_true(to);
        compare(a, kLess, b);
        set_where_true(to, c);
        break;
      case Opcode::kIsPresent:
        vmovaps(to, c);
        compare(a, kUnordered, a);
        clear_where_true(to);
        break;
      default:
        vmovaps(to, a);
        break;
    }
  }

  void multiply(Fusion fusion, const Ymm& to, const std::array<Ymm, 3>& operands) {
    const auto& [a, b, c] = operands;
    if (fusion != Fusion::kNone && to != c) vmovaps(to, c);
    switch (fusion) {
      case Fusion::kNone:
        precise_ ? vmulpd(to, a, b) : vmulps(to, a, b);
        break;
      case Fusion::kAdd:
        precise_ ? vfmadd231pd(to, a, b) : vfmadd231ps(to, a, b);
        break;
      case Fusion::kSubtract:
        precise_ ? vfmsub231pd(to, a, b) : vfmsub231ps(to, a, b);
        break;
      case Fusion::kSubtractFrom:
        precise_ ? vfnmadd231pd(to, a, b) : vfnmadd231ps(to, a, b);
        break;
    }
  }

  void gate(const Ymm& to, const std::array<Ymm, 3>& operands) {
    const auto& [a, b, zero] = operands;
    if (wide_) {
      compare(a, kUnequal, zero);
      precise_ ? vcmppd(k1 | k1, b, zero, kUnequal) : vcmpps(k1 | k1, b, zero, kUnequal);
      multiply(Fusion::kNone, to | k1 | T_z, operands);
      return;
    }
    multiply(Fusion::kNone, to, operands);
    for (const Ymm& factor : {a, b}) {
      compare(factor, kEqual, zero);
      clear_where_true(to);
    }
  }

  /// Sets the mask that the next two functions read.
  void compare(const Ymm& a, Predicate predicate, const Ymm& b) {
    if (wide_) {
      precise_ ? vcmppd(k1, a, b, predicate) : vcmpps(k1, a, b, predicate);
    } else {
      precise_ ? vcmppd(mask_, a, b, predicate) : vcmpps(mask_, a, b, predicate);
    }
  }
  void set_where_true(const Ymm& to, const Ymm& value) {
    if (wide_) {
      precise_ ? vmovapd(to | k1, value) : vmovaps(to | k1, value);
    } else {
      vblendvps(to, to, value, mask_);
    }
  }
  void clear_where_true(const Ymm& to) {
    if (wide_) {
      precise_ ? vxorpd(to | k1, to, to) : vxorps(to | k1, to, to);
    } else {
      vandnps(to, mask_, to);
    }
  }

  const TileCode& code_;
  const bool precise_, wide_;
  const int width_;  ///< The vectors in a strip.
  const int vector_bytes_, number_bytes_, row_bytes_;
  const Xbyak::Reg64 frame_ = rdi, cell_ = r10, strip_ = r11;
  const std::array<Xbyak::Reg64, kTileArrays> arrays_{rsi, rdx, rcx, r8, r9};
  const Ymm mask_{kReserved - 1};
  std::vector<Group> groups_;
  int now_ = 0, end_ = 0;  ///< The step that is being written, and the end of its segment.
};

}  // namespace

void assemble(TileCode& code) {
  // Longer code would take over a hundred megabytes.
  constexpr std::size_t kMostSteps = 1 << 20;
  if (code.steps.size() > kMostSteps) return;
  const auto assembler = std::make_shared<Assembler>(code);
  std::vector<TileCode::Pass> passes = code.passes;
  for (TileCode::Pass& pass : passes) {
    for (Segment& segment : pass.segments) {
      if (is_arithmetic(code.steps[segment.first].code))
        segment.routine = assembler->write(segment);
    }
  }
  // The memory stops being writable as it becomes executable.
  if (!assembler->setProtectModeRE(/*throwException=*/false)) return;
  code.passes = std::move(passes);
  code.machine_code = assembler;
}

}  // namespace ddf::cpu

#else

void ddf::cpu::assemble(TileCode& /*code*/) {}

#endif
