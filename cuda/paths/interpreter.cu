// A user's model, with a thread for each sample. All threads run the same instruction, so a warp
// never diverges on the opcode and reads the code by broadcast.
//
// Slots are indexed at run time, which registers do not allow. They are [slot][thread] in shared
// memory, or for a large model in scratch memory, where a warp's accesses still coalesce.
#include <cmath>
#include "cuda/device/dynamic_shared.cuh"
#include "cuda/device/random.cuh"
#include "cuda/device/reduce.cuh"
#include "cuda/mlp/columns.cuh"
#include "cuda/runtime/operations.hpp"
#include "cuda/runtime/tasks.cuh"
#include "models/formulas.hpp"

namespace ddf::cuda {
namespace {

/// Small blocks spread a training batch over more multiprocessors, and leave each thread 192 slots.
constexpr int kInterpreterThreads = 64;
/// Bounds the grid where the slots are in scratch memory; threads then take several samples.
constexpr Index kMostScratchSlots = Index{1} << 26;

/// A Program in the GPU's memory.
struct Resident {
  const Instruction* steps;
  int length, inputs, slots;
};

/// One thread's slots.
template <class T>
struct Slots {
  T* first;
  int stride;

  /// In shared memory if `scratch` is null.
  __device__ static Slots own(T* scratch) {
    if (scratch == nullptr) return {dynamic_shared<T>() + thread_index(), kInterpreterThreads};
    return {scratch + grid_column(), static_cast<int>(gridDim.x) * kInterpreterThreads};
  }

  __device__ T& operator[](int slot) const { return first[slot * stride]; }
  __device__ Slots from(int slot) const { return {&(*this)[slot], stride}; }

  template <class Values>
  __device__ void load(int count, Values values, const double* origins = nullptr) const {
    for (int i = 0; i < count; ++i)
      (*this)[i] = values[i] + (origins == nullptr ? 0 : static_cast<T>(origins[i]));
  }

  /// To or onto a column of a [count][samples] array.
  __device__ void store(int count, float* column, Index samples, bool add = false,
                        const double* origins = nullptr) const {
    for (int i = 0; i < count; ++i) {
      const auto value =
          static_cast<float>((*this)[i] - (origins == nullptr ? 0 : static_cast<T>(origins[i])));
      column[i * samples] = add ? column[i * samples] + value : value;
    }
  }

  __device__ void put_normals(float4 normals, T factor) const {
    (*this)[0] = factor * normals.x;
    (*this)[1] = factor * normals.y;
    (*this)[2] = factor * normals.z;
    (*this)[3] = factor * normals.w;
  }
};

__device__ const double* after(const double* origins, int count) {
  return origins == nullptr ? nullptr : origins + count;
}

template <class Body>
__device__ void for_own_samples(Index samples, Body body) {
  const Index threads = Index{gridDim.x} * kInterpreterThreads;
  for (Index sample = grid_column(); sample < samples; sample += threads) body(sample);
}

/// The library's functions are long, so all kernels share one copy of them.
template <class T>
__device__ __attribute__((noinline)) T from_library(Opcode code, T a, T b, T c) {
  return apply_opcode(code, a, b, c);
}

/// Returns the outputs.
template <class T>
__device__ Slots<T> run_code(const Resident& code, const double* uniforms, Slots<T> slots) {
#pragma unroll 1
  for (int k = 0; k < code.length; ++k) {
    const Instruction& step = code.steps[k];
    if (step.code <= Opcode::kUniform) {
      slots[step.target] =
          static_cast<T>(step.code == Opcode::kConstant ? step.constant : uniforms[step.third]);
    } else if (is_arithmetic(step.code)) {
      slots[step.target] = apply_arithmetic(step.code, slots[step.left], slots[step.right]);
    } else {
      slots[step.target] =
          from_library(step.code, slots[step.left], slots[step.right], slots[step.third]);
    }
  }
  return slots.from(code.inputs);
}

/// Steps in time of the state in the first slots. A draw's increments follow the program's slots.
struct Stepper {
  Resident code;
  int states, channels, first;
  bool is_euler;
  double step;
  Draws draws;
  Uniforms uniforms;
  Stack<const float> normals;  ///< Given ones, by channel.

  DDF_HD int slots() const { return code.slots + kSubstepsPerDraw * channels; }

  /// Returns σ ΔW, if the scheme is Euler's.
  template <class T>
  __device__ Slots<T> advance(Slots<T> x, Index sample, int n, T limit) const {
    const auto h = static_cast<T>(step);
    for (int j = 0; j < channels; ++j) {
      const Slots<T> increments = x.from(code.slots + kSubstepsPerDraw * j);
      if (normals.values != nullptr) {
        increments[0] = std::sqrt(h) * normals[j][sample];
      } else if (n % kSubstepsPerDraw == 0) {
        increments.put_normals(
            four_normals(draws.now(), sample, increment_draw(first + n, j, channels)),
            std::sqrt(h));
      }
      x[states + j] = increments[n % kSubstepsPerDraw];
    }
    const Slots<T> result = run_code(code, uniforms.of(sample, n), x);
    for (int i = 0; i < states; ++i) {
      x[i] = clamp_state(is_euler ? euler_sum(x[i], result[i], h, result[states + i]) : result[i],
                         limit);
    }
    return is_euler ? result.from(states) : result;
  }
};

Resident code_of(Launcher& launcher, const Program& program) {
  return {launcher.resident(program), static_cast<int>(program.code.size()), program.inputs,
          program.slots};
}

Stepper stepper_of(Launcher& launcher, const Substeps& steps) {
  const StepProgram& step = program_of(steps);
  return {code_of(launcher, step.program),
          state_count(steps.dynamics),
          step.channels,
          steps.first,
          step.is_euler,
          steps.step,
          steps.draws,
          steps.uniforms,
          {steps.normals, steps.samples}};
}

/// A grid, and the scratch memory of its slots if they do not fit in shared memory.
template <class T>
struct SlotGrid {
  Grid grid;
  T* scratch = nullptr;

  SlotGrid(Launcher& launcher, Index samples, Index slots) {
    const Index count = ceil_div(samples, kInterpreterThreads);
    const Index per_block = slots * kInterpreterThreads;
    grid = {blocks(count), kInterpreterThreads, per_block * sizeof(T)};
    if (grid.shared_bytes <= Launcher::kDefaultSharedBytes) return;
    const Index most = ceil_div(kMostScratchSlots, per_block * launcher.place().sharers);
    grid = {blocks(smaller(count, most)), kInterpreterThreads};
    scratch = launcher.scratch<T>(grid.blocks.x * per_block);
  }
};

template <class T>
struct InterpretedPropagation {
  T* scratch;
  Propagate op;
  Stepper stepper;

  __device__ void operator()() const {
    const auto x = Slots<T>::own(scratch);
    const Index samples = op.steps.samples;
    for_own_samples(samples, [&](Index sample) {
      x.load(stepper.states, Column<float>{op.states + sample, samples}, op.origins);
      for (int n = 0; n < op.steps.substeps; ++n) stepper.advance<T>(x, sample, n, op.clamp);
      x.store(stepper.states, op.states + sample, samples, false,
              after(op.origins, stepper.states));
    });
  }
};

template <class T>
struct InterpretedProgram {
  T* scratch;
  RunProgram op;
  Resident code;

  __device__ void operator()() const {
    for_own_samples(op.batch.samples(), [&](Index sample) { run(Slots<T>::own(scratch), sample); });
  }

  __device__ void run(Slots<T> slots, Index sample) const {
    const Index samples = op.batch.samples();
    const Index group = sample / op.batch.group_size;
    slots.load(op.dimension, Column<float>{op.states + sample, samples}, op.origins);
    if (op.given_rows > 0) {
      slots.from(op.dimension)
          .load(op.given_rows, Column<float>{op.given + group, op.batch.groups},
                after(op.origins, op.dimension));
    }
    for (int j = 0; j < op.normals; j += 4) {
      slots.from(code.inputs - op.normals + j)
          .put_normals(four_normals(op.draws.now(), sample, j / 4), 1);
    }
    const Slots<T> outputs = run_code(code, op.uniforms.of(sample), slots);
    if (op.offsets != nullptr) outputs[0] += op.offsets[group];
    if (op.value_rows > 0) {
      outputs.store(op.value_rows, op.values + sample, samples, op.accumulate,
                    after(op.origins, op.dimension + op.given_rows));
    }
    if (op.gradient != nullptr)
      outputs.from(op.value_rows).store(op.dimension, op.gradient + sample, samples, true);
  }
};

/// Calls launch(zero) with a zero of the type that the slots have.
template <class Launch>
void in_precision(bool precise, const Launch& launch) {
  precise ? launch(0.0) : launch(0.F);
}

}  // namespace

template <class T>
static __global__ void interpret_paths_kernel(T* scratch, const DrawColumns starts,
                                              const SimulatePaths op, const Stepper stepper,
                                              const Resident coefficients) {
  const auto x = Slots<T>::own(scratch);
  const Slots<T> end = x.from(stepper.slots());
  const Index samples = op.steps.samples;
  const int d = stepper.states;
  const int rows = op.terms.coupled ? d * d : d;
  for_own_samples(samples, [&](Index sample) {
    x.load(d, start_of(starts, op, sample));
    if (starts.pool != nullptr) x.store(d, op.points + sample, samples);
    for (int n = 0; n < op.steps.substeps; ++n) {
      if (!uses_right_end(op.kind)) end.load(d, x);
      const Slots<T> noise = stepper.advance<T>(x, sample, n, kInfinity);
      if (uses_right_end(op.kind)) end.load(d, x);
      const Slots<T> terms = run_code(coefficients, op.term_uniforms.of(sample, n), end);
      const Index first = n * samples;
      x.store(d, op.points + (first + samples) * d + sample, samples);
      for (int i = 0; i < d; ++i) {
        const ForwardCoefficients<float> at{static_cast<float>(terms[i]), 0,
                                            static_cast<float>(terms[d + i]), 0};
        op.terms.slope[first * d + i * samples + sample] =
            path_slope(op.kind, at, static_cast<float>(noise[i]), static_cast<float>(stepper.step));
      }
      terms.from(2 * d).store(1, op.terms.potential + first + sample, samples);
      terms.from(2 * d + 1).store(rows, op.terms.diffusion + first * rows + sample, samples);
    }
  });
}

void interpret(Launcher& launcher, const Propagate& op) {
  const Stepper stepper = stepper_of(launcher, op.steps);
  in_precision(op.steps.uniforms.precise, [&]<class T>(T /*zero*/) {
    const SlotGrid<T> slots(launcher, op.steps.samples, stepper.slots());
    launch_task(launcher, slots.grid, InterpretedPropagation<T>{slots.scratch, op, stepper});
  });
}

void interpret(Launcher& launcher, const DrawColumns& starts, const SimulatePaths& op) {
  const Stepper stepper = stepper_of(launcher, op.steps);
  const Resident coefficients = code_of(launcher, formulas_of(op.steps.dynamics)->coefficients);
  in_precision(op.steps.uniforms.precise || op.term_uniforms.precise, [&]<class T>(T /*zero*/) {
    const SlotGrid<T> slots(launcher, op.steps.samples, stepper.slots() + coefficients.slots);
    launcher.launch(interpret_paths_kernel<T>, slots.grid, slots.scratch, starts, op, stepper,
                    coefficients);
  });
}

void enqueue(Launcher& launcher, const RunProgram& op) {
  const Resident code = code_of(launcher, *op.program);
  in_precision(op.uniforms.precise, [&]<class T>(T /*zero*/) {
    const SlotGrid<T> slots(launcher, op.batch.samples(), code.slots);
    launch_task(launcher, slots.grid, InterpretedProgram<T>{slots.scratch, op, code});
  });
}

}  // namespace ddf::cuda
