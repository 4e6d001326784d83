// A user's model, with a thread for each sample. All threads run the same instruction, so a warp
// never diverges on the opcode and reads the code by broadcast.
//
// Slots are indexed at run time, which registers do not allow. They are [slot][thread] in shared
// memory, or for a large model in scratch memory, where a warp's accesses still coalesce.
#include "cuda/dynamic_shared.cuh"
#include "cuda/operations.hpp"
#include "cuda/random.cuh"
#include "cuda/reduce.cuh"
#include "models/formulas.hpp"

namespace ddf::cuda {
namespace {

/// Small blocks spread a training batch over more multiprocessors, and leave each thread 192 slots.
constexpr int kInterpreterThreads = 64;
/// Bounds the grid where the slots are in scratch memory; threads then take several samples.
constexpr Index kMostScratchSlots = Index{1} << 26;

/// A Program in the GPU's memory.
struct Code {
  const Instruction* steps;
  int length, inputs, slots;
};

/// One thread's slots.
struct Slots {
  float* first;
  int stride;

  /// In shared memory if `scratch` is null.
  __device__ static Slots own(float* scratch) {
    if (scratch == nullptr) return {dynamic_shared<float>() + thread_index(), kInterpreterThreads};
    return {scratch + grid_column(), static_cast<int>(gridDim.x) * kInterpreterThreads};
  }

  __device__ float& operator[](int slot) const { return first[slot * stride]; }
  __device__ Slots from(int slot) const { return {&(*this)[slot], stride}; }

  __device__ void load(int count, Column<float> values) const {
    for (int i = 0; i < count; ++i) (*this)[i] = values[i];
  }
  __device__ Column<float> column() const { return {first, stride}; }

  /// To or onto a column of a [count][samples] array.
  __device__ void store(int count, float* column, Index samples, bool add = false) const {
    for (int i = 0; i < count; ++i) {
      column[i * samples] = add ? column[i * samples] + (*this)[i] : (*this)[i];
    }
  }

  __device__ void put_normals(float4 normals, float factor) const {
    (*this)[0] = factor * normals.x;
    (*this)[1] = factor * normals.y;
    (*this)[2] = factor * normals.z;
    (*this)[3] = factor * normals.w;
  }
};

template <class Body>
__device__ void for_own_samples(Index samples, Body body) {
  const Index threads = Index{gridDim.x} * kInterpreterThreads;
  for (Index sample = grid_column(); sample < samples; sample += threads) body(sample);
}

/// Returns the outputs.
__device__ Slots run_code(const Code& code, Slots slots) {
#pragma unroll 1
  for (int k = 0; k < code.length; ++k) {
    const Instruction& step = code.steps[k];
    slots[step.target] = step.code == Opcode::kConstant
                             ? static_cast<float>(step.constant)
                             : apply_opcode(step.code, slots[step.left], slots[step.right]);
  }
  return slots.from(code.inputs);
}

/// Euler–Maruyama steps on the state in the first slots. A draw's increments follow the program's.
struct Stepper {
  Code code;
  int states, channels;
  float step;
  Draws draws;

  DDF_HD int slots() const { return code.slots + kSubstepsPerDraw * channels; }

  /// Returns σ ΔW.
  __device__ Slots advance(Slots x, Index sample, int n, float limit) const {
    for (int j = 0; j < channels; ++j) {
      const Slots increments = x.from(code.slots + kSubstepsPerDraw * j);
      if (n % kSubstepsPerDraw == 0) {
        increments.put_normals(four_normals(draws.now(), sample, increment_draw(n, j, channels)),
                               sqrtf(step));
      }
      x[states + j] = increments[n % kSubstepsPerDraw];
    }
    const Slots change = run_code(code, x);
    for (int i = 0; i < states; ++i) {
      x[i] = clamp_state(euler_sum(x[i], change[i], step, change[states + i]), limit);
    }
    return change.from(states);
  }
};

Code code_of(Launcher& launcher, const Program& program) {
  return {launcher.resident(program), static_cast<int>(program.code.size()), program.inputs,
          program.slots};
}

Stepper stepper_of(Launcher& launcher, const EulerSteps& euler) {
  const Formulas& model = *formulas_of(euler.dynamics);
  return {code_of(launcher, model.step), model.states, model.channels, euler.step, euler.draws};
}

/// The kernel's last parameter is the scratch memory, if its slots need any.
template <class Kernel, class... Arguments>
void launch_with_slots(Launcher& launcher, Kernel kernel, Index samples, Index slots,
                       const Arguments&... arguments) {
  Index count = ceil_div(samples, kInterpreterThreads);
  const Index per_block = slots * kInterpreterThreads;
  std::size_t shared_bytes = per_block * sizeof(float);
  float* scratch = nullptr;
  if (shared_bytes > Launcher::kDefaultSharedBytes) {
    count = smaller(count, ceil_div(kMostScratchSlots, per_block));
    scratch = launcher.scratch<float>(count * per_block);
    shared_bytes = 0;
  }
  launcher.launch(kernel, {blocks(count), kInterpreterThreads, shared_bytes}, arguments...,
                  scratch);
}

}  // namespace

static __global__ void interpret_propagate_kernel(const Propagate op, const Stepper stepper,
                                                  float* scratch) {
  const Slots x = Slots::own(scratch);
  const Index samples = op.euler.samples;
  for_own_samples(samples, [&](Index sample) {
    x.load(stepper.states, {op.states + sample, samples});
    for (int n = 0; n < op.euler.substeps; ++n) stepper.advance(x, sample, n, op.clamp);
    x.store(stepper.states, op.states + sample, samples);
  });
}

static __global__ void interpret_paths_kernel(const SimulatePaths op, const Stepper stepper,
                                              const Code coefficients, float* scratch) {
  const Slots x = Slots::own(scratch);
  const Slots end = x.from(stepper.slots());
  const Index samples = op.euler.samples;
  const int d = stepper.states;
  const int rows = op.terms.coupled ? d * d : d;
  for_own_samples(samples, [&](Index sample) {
    x.load(d, {op.points + sample, samples});
    for (int n = 0; n < op.euler.substeps; ++n) {
      if (!uses_right_end(op.kind)) end.load(d, x.column());
      const Slots noise = stepper.advance(x, sample, n, kInfinity);
      if (uses_right_end(op.kind)) end.load(d, x.column());
      const Slots terms = run_code(coefficients, end);
      const Index first = n * samples;
      x.store(d, op.points + (first + samples) * d + sample, samples);
      for (int i = 0; i < d; ++i) {
        op.terms.slope[first * d + i * samples + sample] =
            path_slope(op.kind, {terms[i], 0, terms[d + i], 0}, noise[i], stepper.step);
      }
      op.terms.potential[first + sample] = terms[2 * d];
      terms.from(2 * d + 1).store(rows, op.terms.diffusion + first * rows + sample, samples);
    }
  });
}

static __global__ void run_program_kernel(const RunProgram op, const Code code, float* scratch) {
  const Slots slots = Slots::own(scratch);
  const Index samples = op.batch.samples();
  for_own_samples(samples, [&](Index sample) {
    const Index group = sample / op.batch.group_size;
    slots.load(op.dimension, {op.states + sample, samples});
    if (op.given_rows > 0) {
      slots.from(op.dimension).load(op.given_rows, {op.given + group, op.batch.groups});
    }
    for (int j = 0; j < op.normals; j += 4) {
      slots.from(code.inputs - op.normals + j)
          .put_normals(four_normals(op.draws.now(), sample, j / 4), 1);
    }
    const Slots outputs = run_code(code, slots);
    if (op.offsets != nullptr) outputs[0] += op.offsets[group];
    if (op.value_rows > 0) outputs.store(op.value_rows, op.values + sample, samples, op.accumulate);
    if (op.gradient != nullptr) {
      outputs.from(op.value_rows).store(op.dimension, op.gradient + sample, samples, true);
    }
  });
}

void interpret(Launcher& launcher, const Propagate& op) {
  const Stepper stepper = stepper_of(launcher, op.euler);
  launch_with_slots(launcher, interpret_propagate_kernel, op.euler.samples, stepper.slots(), op,
                    stepper);
}

void interpret(Launcher& launcher, const SimulatePaths& op) {
  const Stepper stepper = stepper_of(launcher, op.euler);
  const Code coefficients = code_of(launcher, formulas_of(op.euler.dynamics)->coefficients);
  launch_with_slots(launcher, interpret_paths_kernel, op.euler.samples,
                    stepper.slots() + coefficients.slots, op, stepper, coefficients);
}

void enqueue(Launcher& launcher, const RunProgram& op) {
  const Code code = code_of(launcher, *op.program);
  launch_with_slots(launcher, run_program_kernel, op.batch.samples(), code.slots, op, code);
}

}  // namespace ddf::cuda
