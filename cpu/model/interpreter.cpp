// A user's model, on a tile of samples whose slots stay in cache.
#include <algorithm>
#include <limits>

#include "cpu/kernels.hpp"
#include "cpu/random.hpp"
#include "models/step_program.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/model/interpreter.cpp"
// clang-format off: foreach_target.h must precede the others
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
#include "cpu/model/instructions-inl.hpp"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace ddf::cpu::HWY_NAMESPACE {
namespace {

double entry_or_zero(const double* origins, Index at) {
  return origins == nullptr ? 0 : origins[at];
}

/// Gives each lane the entry of its sample's group, where the groups' entries lie `stride` apart.
template <class From, class T>
void spread_groups(const From* entries, Index stride, Index group_size, Range range, T* lanes) {
  for (Index lane = 0; lane < kTile;) {
    const Index group = (range.first + std::min(lane, range.size - 1)) / group_size;
    const Index end = lane < range.size ? (group + 1) * group_size - range.first : kTile;
    for (; lane < std::min<Index>(end, kTile); ++lane)
      lanes[lane] = static_cast<T>(entries[group * stride]);
  }
}

/// A program's slots for one tile of an operation's samples. Lanes beyond the batch repeat the
/// tile's first sample.
template <class T>
class Machine {
 public:
  Machine(const Program& program, const ChainedCode& code, const Uniforms& uniforms, Index samples,
          Range range, Scratch& scratch)
      : program_(program),
        code_(code),
        uniforms_(uniforms),
        samples_(samples),
        range_(range),
        shared_(range.first / uniforms.group_size == (range.end() - 1) / uniforms.group_size
                    ? uniforms.of(range.first)
                    : nullptr),
        slots_(scratch.take<T>(Index{program.slots} * kTile)),
        scalars_(scratch.take<T>(program.prelude.outputs + std::ssize(code.constants))) {
    std::ranges::copy(code.constants, scalars_ + program.prelude.outputs);
    if (shared_ != nullptr) std::copy_n(shared_, program.prelude.outputs, scalars_);
  }

  T* slot(Index number) const { return slots_ + number * kTile; }
  T* output(Index number) const { return slot(program_.inputs + number); }

  void run(int substep) const {
    const Index first_uniform = substep * uniforms_.substep_stride;
    if (shared_ == nullptr && program_.prelude.outputs > 0) {
      run_each(program_.code, first_uniform);  // The uniforms are no scalars here.
      return;
    }
    if (first_uniform > 0) std::copy_n(shared_ + first_uniform, program_.prelude.outputs, scalars_);
    for (const Passage& passage : code_.passages) {
      if (const auto routine = std::get<Routine<T>>(passage.routines)) {
        routine(scalars_, slots_);
      } else {
        run_links(passage.links, scalars_, slots_);
      }
      if (!passage.instructions.empty()) run_each(passage.instructions, first_uniform);
    }
  }

  HWY_NOINLINE void load_states(const float* states, int dimension,
                                const double* origins = nullptr) const {
    for (int i = 0; i < dimension; ++i)
      load_row(states, i, slot(i), static_cast<T>(entry_or_zero(origins, i)));
  }

  template <class To>
  void load_row(const float* array, Index number, To* lanes, To origin = 0) const {
    const float* row = part(array, number);
    DDF_LANES
    for (Index lane = 0; lane < range_.size; ++lane) lanes[lane] = origin + row[lane];
    std::fill_n(lanes + range_.size, kTile - range_.size, lanes[0]);
  }

  /// Writes consecutive rows of lanes to consecutive rows of an array, or adds them.
  template <class From>
  HWY_NOINLINE void store(const From* lanes, Index rows, float* array, bool add = false,
                          const double* origins = nullptr) const {
    for (Index i = 0; i < rows; ++i, lanes += kTile) {
      float* row = part(array, i);
      const auto origin = static_cast<From>(entry_or_zero(origins, i));
      DDF_LANES
      for (Index lane = 0; lane < range_.size; ++lane)
        row[lane] = (add ? row[lane] : 0) + static_cast<float>(lanes[lane] - origin);
    }
  }

 private:
  HWY_NOINLINE void run_each(std::span<const Instruction> code, Index first_uniform) const {
    for (const Instruction& step : code) {
      if (step.code != Opcode::kUniform) {
        run_instruction<T>(
            step, {slot(step.left), slot(step.right), slot(step.third), slot(step.target)});
      } else if (shared_ != nullptr) {
        fill_row(slot(step.target), shared_[first_uniform + step.third]);
      } else {
        spread_groups(uniforms_.values + first_uniform + step.third, uniforms_.count,
                      uniforms_.group_size, range_, slot(step.target));
      }
    }
  }

  /// The tile's part of a row of an array of shape […][samples].
  template <class Value>
  Value* part(Value* array, Index row) const {
    return array + row * samples_ + range_.first;
  }

  const Program& program_;
  const ChainedCode& code_;
  Uniforms uniforms_;
  Index samples_;
  Range range_;
  const double* shared_;  ///< The uniforms, if the whole tile has the same.
  T* slots_;
  T* scalars_;
};

/// Steps in time of the state in a machine's first slots.
template <class T>
class Stepper : public Machine<T> {
 public:
  Stepper(const Substeps& steps, const ChainedCode& code, Range range, Scratch& scratch)
      : Machine<T>(steps.program->program, code, steps.uniforms, steps.samples, range, scratch),
        program_(*steps.program),
        states_(steps.dimension),
        stream_(steps.draws.now()),
        given_(steps.normals),
        first_sample_(range.first),
        first_substep_(steps.first),
        step_(static_cast<T>(steps.step)),
        deviation_(std::sqrt(step_)),
        normals_(scratch.take(Index{program_.channels} * kSubstepsPerDraw * kTile)) {}

  /// (σ ΔW)ᵢ of the latest step of Euler's scheme.
  const T* noise(int i) const { return this->output(states_ + i); }

  HWY_NOINLINE void advance(int substep, T limit) const {
    set_increments(substep);
    this->run(substep);
    T* x = this->slot(0);
    if (program_.is_euler) {
      for (int i = 0; i < states_; ++i) add_euler_step(this->slot(i), this->output(i), noise(i));
    } else {
      copy_rows(this->output(0), states_, x);
    }
    if (std::isinf(limit)) return;
    for (int k = 0; k < states_ * kTile; ++k) x[k] = clamp_state(x[k], limit);
  }

 private:
  void add_euler_step(T* x, const T* drift, const T* noise) const {
    const T step = step_;
    DDF_LANES
    for (int lane = 0; lane < kTile; ++lane)
      x[lane] = euler_sum(x[lane], drift[lane], step, noise[lane]);
  }

  void set_increments(int substep) const {
    const int channels = program_.channels;
    if (given_ != nullptr) {
      for (Index j = 0; j < channels; ++j)
        this->load_row(given_, j, normals_ + j * kSubstepsPerDraw * kTile);
    } else if (substep % kSubstepsPerDraw == 0) {
      fill_normals(stream_, first_sample_,
                   {increment_draw(first_substep_ + substep, 0, channels), channels}, normals_);
    }
    const T deviation = deviation_;
    for (Index j = 0; j < channels; ++j) {
      const float* normal = normals_ + (j * kSubstepsPerDraw + substep % kSubstepsPerDraw) * kTile;
      T* increment = this->slot(states_ + j);
      DDF_LANES
      for (int lane = 0; lane < kTile; ++lane) increment[lane] = deviation * normal[lane];
    }
  }

  const StepProgram& program_;
  int states_;
  Stream stream_;
  const float* given_;
  Index first_sample_;
  int first_substep_;
  T step_, deviation_;
  float* normals_;
};

template <class T>
void propagate_in(const Propagate& op, const ChainedCode& code, Range range, Scratch& scratch) {
  const int d = op.steps.dimension;
  const Stepper<T> stepper(op.steps, code, range, scratch);
  stepper.load_states(op.states, d, op.origins);
  for (int n = 0; n < op.steps.substeps; ++n) stepper.advance(n, op.clamp);
  stepper.store(stepper.slot(0), d, op.states, false,
                op.origins == nullptr ? nullptr : op.origins + d);
}

template <class T>
void store_terms(const SimulatePaths& op, const Stepper<T>& stepper, const Machine<T>& terms,
                 Index n) {
  const int d = op.steps.dimension;
  const Index samples = op.steps.samples;
  const PathKind kind = op.kind;
  const auto step = static_cast<float>(op.steps.step);
  float slope[kTile];
  for (int i = 0; i < d; ++i) {
    const T* drift = terms.output(i);
    const T* divergence = terms.output(d + i);
    const T* noise = stepper.noise(i);
    DDF_LANES
    for (int lane = 0; lane < kTile; ++lane) {
      const ForwardCoefficients<float> at{static_cast<float>(drift[lane]), 0,
                                          static_cast<float>(divergence[lane]), 0};
      slope[lane] = path_slope(kind, at, static_cast<float>(noise[lane]), step);
    }
    terms.store(slope, 1, op.terms.slope + (n * d + i) * samples);
  }
  terms.store(terms.output(Index{2} * d), 1, op.terms.potential + n * samples);
  const Index rows = op.terms.coupled ? d * d : d;
  terms.store(terms.output(2 * d + 1), rows, op.terms.diffusion + n * rows * samples);
}

template <class T>
void paths_in(const SimulatePaths& op, const ChainedCode& code, const ChainedCode& term_code,
              Range range, Scratch& scratch) {
  const Stepper<T> stepper(op.steps, code, range, scratch);
  const Machine<T> terms(*op.coefficients, term_code, op.term_uniforms, op.steps.samples, range,
                         scratch);
  const Index values = Index{op.steps.dimension} * kTile;
  stepper.load_states(op.points, op.steps.dimension);
  for (int n = 0; n < op.steps.substeps; ++n) {
    if (!uses_right_end(op.kind)) std::copy_n(stepper.slot(0), values, terms.slot(0));
    stepper.advance(n, std::numeric_limits<T>::infinity());
    if (uses_right_end(op.kind)) std::copy_n(stepper.slot(0), values, terms.slot(0));
    stepper.store(stepper.slot(0), op.steps.dimension,
                  op.points + Index{n + 1} * op.steps.dimension * op.steps.samples);
    terms.run(n);
    store_terms(op, stepper, terms, n);
  }
}

template <class T>
void program_in(const RunProgram& op, const ChainedCode& code, Range range, Scratch& scratch) {
  const Machine<T> machine(*op.program, code, op.uniforms, op.batch.samples(), range, scratch);
  machine.load_states(op.states, op.dimension, op.origins);
  for (int j = 0; j < op.given_rows; ++j) {
    T* lanes = machine.slot(op.dimension + j);
    spread_groups(op.given + j * op.batch.groups, 1, op.batch.group_size, range, lanes);
    const auto origin = static_cast<T>(entry_or_zero(op.origins, op.dimension + j));
    for (int lane = 0; lane < kTile; ++lane) lanes[lane] += origin;
  }
  if (op.normals > 0) {
    float* normals = scratch.take(Index{op.normals} * kTile);
    fill_normals(op.draws.now(), range.first, {0, op.normals / 4}, normals);
    std::copy_n(normals, op.normals * kTile, machine.output(-op.normals));
  }
  machine.run(0);
  machine.store(machine.output(0), op.value_rows, op.values, op.accumulate,
                op.origins == nullptr ? nullptr : op.origins + op.dimension + op.given_rows);
  if (op.offsets != nullptr) {
    float offsets[kTile];
    spread_groups(op.offsets, 1, op.batch.group_size, range, offsets);
    machine.store(offsets, 1, op.values, true);
  }
  if (op.gradient != nullptr)
    machine.store(machine.output(op.value_rows), op.dimension, op.gradient, true);
}

void interpret_propagate(const Propagate& op, const ChainedCode& code, Range range,
                         Scratch& scratch) {
  (op.steps.uniforms.precise ? propagate_in<double> : propagate_in<float>)(op, code, range,
                                                                           scratch);
}

void interpret_paths(const SimulatePaths& op, bool precise, const ChainedCode& code,
                     const ChainedCode& term_code, Range range, Scratch& scratch) {
  (precise ? paths_in<double> : paths_in<float>)(op, code, term_code, range, scratch);
}

void interpret_program(const RunProgram& op, const ChainedCode& code, Range range,
                       Scratch& scratch) {
  (op.uniforms.precise ? program_in<double> : program_in<float>)(op, code, range, scratch);
}

}  // namespace
}  // namespace ddf::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ddf::cpu {

HWY_EXPORT(interpret_propagate);
HWY_EXPORT(interpret_paths);
HWY_EXPORT(interpret_program);

namespace {

Index runs_of(const Substeps& steps) {
  return ceil_div(steps.samples, kRandomTile) * steps.substeps;
}

}  // namespace

void execute(const Propagate& op, Workers& workers) {
  const ChainedCode& code =
      workers.codes().of(op.steps.program->program, runs_of(op.steps), op.steps.uniforms.precise);
  workers.for_ranges(op.steps.samples, kRandomTile, [&](Range range, Scratch& scratch) {
    HWY_DYNAMIC_DISPATCH(interpret_propagate)(op, code, range, scratch);
  });
}

void execute(const SimulatePaths& op, Workers& workers) {
  const bool precise = op.steps.uniforms.precise || op.term_uniforms.precise;
  const Index runs = runs_of(op.steps);
  const ChainedCode& code = workers.codes().of(op.steps.program->program, runs, precise);
  const ChainedCode& term_code = workers.codes().of(*op.coefficients, runs, precise);
  workers.for_ranges(op.steps.samples, kRandomTile, [&](Range range, Scratch& scratch) {
    HWY_DYNAMIC_DISPATCH(interpret_paths)(op, precise, code, term_code, range, scratch);
  });
}

void execute(const RunProgram& op, Workers& workers) {
  const ChainedCode& code = workers.codes().of(
      *op.program, ceil_div(op.batch.samples(), kRandomTile), op.uniforms.precise);
  workers.for_ranges(op.batch.samples(), kRandomTile, [&](Range range, Scratch& scratch) {
    HWY_DYNAMIC_DISPATCH(interpret_program)(op, code, range, scratch);
  });
}

}  // namespace ddf::cpu
#endif
