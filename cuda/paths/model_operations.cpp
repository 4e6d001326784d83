// Launches the operations that run a model, each by a kernel that is compiled at its first use.
#include <algorithm>

#include "cuda/launch/operations.hpp"
#include "cuda/paths/kernel_source.hpp"
#include "models/step_program.hpp"

namespace ddf::cuda {
namespace {

/// Bounds the grid of a model whose planes are in scratch memory. Blocks then take several tiles.
constexpr Index kMostScratchDoubles = Index{1} << 25;

template <class... Facts>
KernelKey key_of(Facts... facts) {
  return {static_cast<std::uint64_t>(facts)...};
}

/// `key` lists all that the source of the operation's kernel depends on.
template <class Op>
void launch_model(Launcher& launcher, const Op& op, Index samples, KernelKey key) {
  const KernelTarget target{launcher.queue().gpu().shared_memory, launcher.place().held != nullptr};
  key.push_back(target.takes_table ? 1 : 0);
  const JitKernel& kernel = launcher.compiled(key, [&] { return kernel_source(op, target); });
  const BlockShape& block = kernel.block();
  Index count = ceil_div(samples, block.samples);
  ModelTask<Op> task{op};
  if (block.scratch > 0) {
    count =
        std::min(count, ceil_div(kMostScratchDoubles, block.scratch * launcher.place().sharers));
    task.scratch = launcher.scratch<double>(count * block.scratch);
  }
  launcher.launch(kernel, blocks(count), std::as_bytes(std::span(&task, 1)));
}

}  // namespace

void enqueue(Launcher& launcher, const Propagate& op) {
  const Substeps& steps = op.steps;
  launch_model(launcher, op, steps.samples,
               key_of(steps.program->program.fingerprint, steps.dimension, steps.program->channels,
                      steps.program->is_euler, steps.uniforms.precise));
}

void enqueue(Launcher& launcher, const SimulatePaths& op) { enqueue(launcher, DrawColumns{}, op); }

void enqueue(Launcher& launcher, const DrawColumns& starts, const SimulatePaths& op) {
  const Substeps& steps = op.steps;
  launch_model(launcher, DrawnPaths{op, starts.pool, starts.pool_size, starts.draws}, steps.samples,
               key_of(steps.program->program.fingerprint, op.coefficients->fingerprint,
                      steps.dimension, steps.program->channels, op.terms.coupled,
                      steps.uniforms.precise || op.term_uniforms.precise));
}

void enqueue(Launcher& launcher, const RunProgram& op) {
  launch_model(launcher, op, op.batch.samples(),
               key_of(op.program->fingerprint, op.program->inputs, op.dimension, op.given_rows,
                      op.normals, op.value_rows, op.gradient != nullptr, op.uniforms.precise));
}

}  // namespace ddf::cuda
