// A user's model. Each instruction works on a whole tile of samples, so decoding it costs little
// beside its vectors, and the slots stay in cache.
#include <algorithm>
#include <limits>

#include "cpu/kernels.hpp"
#include "cpu/random.hpp"
#include "models/formulas.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/interpreter.cpp"
// clang-format off: foreach_target.h must precede the others
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
#include <hwy/contrib/math/math-inl.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Floats = hn::CappedTag<float, kRandomTile>;
using Vector = hn::Vec<Floats>;

constexpr int kTile = kRandomTile;

/// The rows that an instruction reads and writes.
struct Operands {
  const float* left;
  const float* right;
  float* target;
};

template <Opcode Code>
HWY_INLINE void vectorised(Operands rows) {
  DDF_LANES
  for (int lane = 0; lane < kTile; ++lane) {
    rows.target[lane] = apply_arithmetic(Code, rows.left[lane], rows.right[lane]);
  }
}

HWY_NOINLINE float from_library(Opcode code, float left, float right) {
  return apply_opcode(code, left, right);
}

template <Opcode Code>
HWY_INLINE Vector elementary(Vector x) {
  if constexpr (Code == Opcode::kExp) return hn::Exp(Floats(), x);
  if constexpr (Code == Opcode::kLog) return hn::Log(Floats(), x);
  if constexpr (Code == Opcode::kSin) return hn::Sin(Floats(), x);
  if constexpr (Code == Opcode::kCos) return hn::Cos(Floats(), x);
  if constexpr (Code == Opcode::kTanh) return hn::Tanh(Floats(), x);
}

/// Highway's functions hold on a range. The C library takes only the lanes outside it, so a sample
/// does not depend on its neighbours.
template <Opcode Code>
HWY_NOINLINE void within_range(Operands rows, float least, float most) {
  const Floats d;
  bool all_inside = true;
  for (std::size_t lane = 0; lane < kTile; lane += hn::Lanes(d)) {
    const Vector x = hn::Load(d, rows.left + lane);
    const auto inside = hn::And(hn::Ge(x, hn::Set(d, least)), hn::Le(x, hn::Set(d, most)));
    hn::Store(elementary<Code>(hn::IfThenElse(inside, x, hn::Set(d, 1))), d, rows.target + lane);
    all_inside = all_inside && hn::AllTrue(d, inside);
  }
  for (int lane = 0; !all_inside && lane < kTile; ++lane) {
    const float x = rows.left[lane];
    if (std::isnan(x) || x < least || x > most) rows.target[lane] = from_library(Code, x, x);
  }
}

HWY_INLINE void fill_row(float* row, float value) {
  for (int lane = 0; lane < kTile; ++lane) row[lane] = value;
}

HWY_INLINE void run_instruction(const Instruction& step, Operands rows) {
  using enum Opcode;
  switch (step.code) {
    case kConstant:
      fill_row(rows.target, static_cast<float>(step.constant));
      break;
    case kAdd:
      vectorised<kAdd>(rows);
      break;
    case kSubtract:
      vectorised<kSubtract>(rows);
      break;
    case kMultiply:
      vectorised<kMultiply>(rows);
      break;
    case kDivide:
      vectorised<kDivide>(rows);
      break;
    case kGate:
      vectorised<kGate>(rows);
      break;
    case kLess:
      vectorised<kLess>(rows);
      break;
    case kMin:
      vectorised<kMin>(rows);
      break;
    case kMax:
      vectorised<kMax>(rows);
      break;
    case kCopy:
      vectorised<kCopy>(rows);
      break;
    case kNegate:
      vectorised<kNegate>(rows);
      break;
    case kAbs:
      vectorised<kAbs>(rows);
      break;
    case kIsPresent:
      vectorised<kIsPresent>(rows);
      break;
    case kSqrt:
      vectorised<kSqrt>(rows);
      break;
    case kExp:
      within_range<kExp>(rows, -87, 87);
      break;
    case kLog:
      within_range<kLog>(rows, 1e-37F, 1e38F);
      break;
    case kSin:
      within_range<kSin>(rows, -1e4F, 1e4F);
      break;
    case kCos:
      within_range<kCos>(rows, -1e4F, 1e4F);
      break;
    case kTanh:
      within_range<kTanh>(rows, -40, 40);
      break;
    default:
      for (int lane = 0; lane < kTile; ++lane) {
        rows.target[lane] = from_library(step.code, rows.left[lane], rows.right[lane]);
      }
  }
}

/// A program's slots for one tile of an operation's samples. Lanes beyond the batch repeat the
/// tile's first sample.
class Machine {
 public:
  Machine(const Program& program, Index samples, Range range, Scratch& scratch)
      : program_(program),
        samples_(samples),
        range_(range),
        slots_(scratch.take(Index{program.slots} * kTile)) {}

  float* slot(Index number) const { return slots_ + number * kTile; }
  float* output(Index number) const { return slot(program_.inputs + number); }

  HWY_NOINLINE void run() const {
    for (const Instruction& step : program_.code) {
      run_instruction(step, {slot(step.left), slot(step.right), slot(step.target)});
    }
  }

  /// The tile's part of a row of an array of shape […][samples].
  template <class T>
  T* part(T* array, Index row) const {
    return array + row * samples_ + range_.first;
  }

  void load_states(const float* states, int dimension) const {
    for (int i = 0; i < dimension; ++i) {
      std::copy_n(part(states, i), range_.size, slot(i));
      std::fill_n(slot(i) + range_.size, kTile - range_.size, *part(states, i));
    }
  }

  /// Writes consecutive rows of lanes to consecutive rows of an array.
  void store(const float* lanes, Index rows, float* array, Index first_row) const {
    for (Index i = 0; i < rows; ++i) {
      if (range_.size == kTile) {
        hwy::CopyBytes<kTile * sizeof(float)>(lanes + i * kTile, part(array, first_row + i));
      } else {
        std::copy_n(lanes + i * kTile, range_.size, part(array, first_row + i));
      }
    }
  }

  void add(const float* lanes, Index rows, float* array) const {
    for (Index i = 0; i < rows; ++i) {
      float* sums = part(array, i);
      for (Index lane = 0; lane < range_.size; ++lane) sums[lane] += lanes[i * kTile + lane];
    }
  }

 private:
  const Program& program_;
  Index samples_;
  Range range_;
  float* slots_;
};

/// Euler–Maruyama steps on the state in a machine's first slots.
class Stepper : public Machine {
 public:
  Stepper(const EulerSteps& euler, Range range, const float* start, Scratch& scratch)
      : Machine(formulas_of(euler.dynamics)->step, euler.samples, range, scratch),
        model_(*formulas_of(euler.dynamics)),
        stream_(euler.draws.now()),
        first_(range.first),
        step_(euler.step),
        normals_(scratch.take(Index{model_.channels} * kSubstepsPerDraw * kTile)) {
    load_states(start, model_.states);
  }

  /// (σ ΔW)ᵢ of the latest step.
  const float* noise(int i) const { return output(model_.states + i); }

  void advance(int substep, float limit) const {
    set_increments(substep);
    run();
    const float step = step_;
    float* x = slot(0);
    const float* drifts = output(0);
    const float* noises = noise(0);
    const int count = model_.states * kTile;
    DDF_LANES
    for (int k = 0; k < count; ++k) {
      x[k] = clamp_state(euler_sum(x[k], drifts[k], step, noises[k]), limit);
    }
  }

 private:
  void set_increments(int substep) const {
    const int channels = model_.channels;
    if (substep % kSubstepsPerDraw == 0) {
      fill_normals(stream_, first_, {increment_draw(substep, 0, channels), channels}, normals_);
    }
    const float deviation = std::sqrt(step_);
    for (Index j = 0; j < channels; ++j) {
      const float* normal = normals_ + (j * kSubstepsPerDraw + substep % kSubstepsPerDraw) * kTile;
      float* increment = slot(model_.states + j);
      DDF_LANES
      for (int lane = 0; lane < kTile; ++lane) increment[lane] = deviation * normal[lane];
    }
  }

  const Formulas& model_;
  Stream stream_;
  Index first_;
  float step_;
  float* normals_;
};

void interpret_propagate(const Propagate& op, Range range, Scratch& scratch) {
  const Stepper stepper(op.euler, range, op.states, scratch);
  for (int n = 0; n < op.euler.substeps; ++n) stepper.advance(n, op.clamp);
  stepper.store(stepper.slot(0), state_count(op.euler.dynamics), op.states, 0);
}

void store_terms(const SimulatePaths& op, const Stepper& stepper, const Machine& terms, Index n) {
  const int d = state_count(op.euler.dynamics);
  const PathKind kind = op.kind;
  const float step = op.euler.step;
  float slope[kTile];
  for (int i = 0; i < d; ++i) {
    const float* drift = terms.output(i);
    const float* divergence = terms.output(d + i);
    const float* noise = stepper.noise(i);
    DDF_LANES
    for (int lane = 0; lane < kTile; ++lane) {
      slope[lane] = path_slope(kind, {drift[lane], 0, divergence[lane], 0}, noise[lane], step);
    }
    terms.store(slope, 1, op.terms.slope, n * d + i);
  }
  terms.store(terms.output(Index{2} * d), 1, op.terms.potential, n);
  const Index rows = op.terms.coupled ? d * d : d;
  terms.store(terms.output(2 * d + 1), rows, op.terms.diffusion, n * rows);
}

void interpret_paths(const SimulatePaths& op, Range range, Scratch& scratch) {
  const Formulas& model = *formulas_of(op.euler.dynamics);
  const Stepper stepper(op.euler, range, op.points, scratch);
  const Machine terms(model.coefficients, op.euler.samples, range, scratch);
  const Index floats = Index{model.states} * kTile;
  for (int n = 0; n < op.euler.substeps; ++n) {
    if (!uses_right_end(op.kind)) std::copy_n(stepper.slot(0), floats, terms.slot(0));
    stepper.advance(n, std::numeric_limits<float>::infinity());
    if (uses_right_end(op.kind)) std::copy_n(stepper.slot(0), floats, terms.slot(0));
    stepper.store(stepper.slot(0), model.states, op.points, Index{n + 1} * model.states);
    terms.run();
    store_terms(op, stepper, terms, n);
  }
}

/// Gives each lane the entry of its sample's group.
void spread_groups(const float* entries, Index group_size, Range range, float* lanes) {
  for (Index lane = 0; lane < kTile;) {
    const Index group = (range.first + std::min(lane, range.size - 1)) / group_size;
    const Index end = lane < range.size ? (group + 1) * group_size - range.first : kTile;
    for (; lane < std::min<Index>(end, kTile); ++lane) lanes[lane] = entries[group];
  }
}

void interpret_program(const RunProgram& op, Range range, Scratch& scratch) {
  const Machine machine(*op.program, op.batch.samples(), range, scratch);
  machine.load_states(op.states, op.dimension);
  for (int j = 0; j < op.given_rows; ++j) {
    spread_groups(op.given + j * op.batch.groups, op.batch.group_size, range,
                  machine.slot(op.dimension + j));
  }
  if (op.normals > 0) {
    fill_normals(op.draws.now(), range.first, {0, op.normals / 4}, machine.output(-op.normals));
  }
  machine.run();
  if (op.accumulate) {
    machine.add(machine.output(0), op.value_rows, op.values);
  } else {
    machine.store(machine.output(0), op.value_rows, op.values, 0);
  }
  if (op.offsets != nullptr) {
    float offsets[kTile];
    spread_groups(op.offsets, op.batch.group_size, range, offsets);
    machine.add(offsets, 1, op.values);
  }
  if (op.gradient != nullptr) machine.add(machine.output(op.value_rows), op.dimension, op.gradient);
}

}  // namespace
}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddf::cpu {

HWY_EXPORT(interpret_propagate);
HWY_EXPORT(interpret_paths);
HWY_EXPORT(interpret_program);

void interpret(const Propagate& op, Workers& workers) {
  workers.for_ranges(op.euler.samples, kRandomTile, [&](Range range, Scratch& scratch) {
    HWY_DYNAMIC_DISPATCH(interpret_propagate)(op, range, scratch);
  });
}

void interpret(const SimulatePaths& op, Workers& workers) {
  workers.for_ranges(op.euler.samples, kRandomTile, [&](Range range, Scratch& scratch) {
    HWY_DYNAMIC_DISPATCH(interpret_paths)(op, range, scratch);
  });
}

void execute(const RunProgram& op, Workers& workers) {
  workers.for_ranges(op.batch.samples(), kRandomTile, [&](Range range, Scratch& scratch) {
    HWY_DYNAMIC_DISPATCH(interpret_program)(op, range, scratch);
  });
}

}  // namespace ddf::cpu
#endif
