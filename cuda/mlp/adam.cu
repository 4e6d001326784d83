// Adam over the flat parameter buffer, with the rate and the clipping worked out on the device.
#include "cuda/device/reduce.cuh"
#include "cuda/launch/operations.hpp"

namespace ddf::cuda {

/// Enough blocks to fill the largest GPU. Each sums all the partial norms and evaluates the rule's
/// powers and cosine, so more would only repeat that.
constexpr Index kAdamBlocks = 1024;

/// Sums the squares of the gradient by block. It also sets the clock's reading aside and advances
/// the clock, which the update could not do without a race between its blocks.
static __global__ void adam_prepare_kernel(const AdamUpdate op, TrainingClock* reading,
                                           double* squares) {
  __shared__ double partials[kBlockWarps];
  if (grid_column() == 0) {
    *reading = *op.clock;
    ++op.clock->step;
  }
  if (op.settings.clip <= 0) return;

  double sum = 0;  // The square of an exploding gradient overflows a float.
  for (Index i = grid_column(); i < op.count; i += Index{gridDim.x} * kBlockThreads) {
    const double gradient = op.gradient[i];
    sum += gradient * gradient;
  }
  sum = block_sum(sum, partials);
  if (thread_index() == 0) squares[blockIdx.x] = sum;
}

static __global__ void adam_update_kernel(const AdamUpdate op, const TrainingClock* reading,
                                          const double* squares) {
  __shared__ double partials[kBlockWarps];
  double sum = 0;
  if (op.settings.clip > 0) {
    for (unsigned block = threadIdx.x; block < gridDim.x; block += kBlockThreads) {
      sum += squares[block];
    }
    sum = block_sum(sum, partials);
  }

  const AdamRule rule(op.settings, *reading, static_cast<float>(sqrt(sum)));
  for (Index i = grid_column(); i < op.count; i += Index{gridDim.x} * kBlockThreads) {
    // Copies, since the compiler must assume that the arrays overlap and would order the accesses.
    float parameter = op.parameters[i];
    float first = op.first_moments[i];
    float second = op.second_moments[i];
    rule.apply(op.gradient[i], parameter, first, second);
    op.parameters[i] = parameter;
    op.first_moments[i] = first;
    op.second_moments[i] = second;
  }
}

void enqueue(Launcher& launcher, const AdamUpdate& op) {
  constexpr Index kLeastPerBlock = Index{4} * kBlockThreads;
  const Index count = smaller(ceil_div(op.count, kLeastPerBlock), kAdamBlocks);
  auto* reading = launcher.scratch<TrainingClock>(1);
  auto* squares = launcher.scratch<double>(count);
  launcher.launch(adam_prepare_kernel, {blocks(op.settings.clip > 0 ? count : 1), kBlockThreads},
                  op, reading, squares);
  launcher.launch(adam_update_kernel, {blocks(count), kBlockThreads}, op, reading, squares);
}

}  // namespace ddf::cuda
