// Resampling of many small groups in one launch.
#include "cuda/device/threads.cuh"
#include "cuda/launch/operations.hpp"

namespace ddf::cuda {

/// A block for each group, and a run of consecutive samples for each thread. Every thread adds up
/// the runs in the same order, so neighbours agree on where one's offspring end and the other's
/// begin.
static __global__ void resample_groups_kernel(const ResampleGroups op) {
  __shared__ double run_sums[kBlockThreads];
  const Index size = op.size();
  const Index base = Index{blockIdx.x} * size;
  const bool resamples = op.resamples(blockIdx.x);
  for (Index s = base + thread_index(); s < base + size; s += kBlockThreads) {
    if (resamples) {
      op.weighed.energies[s] = logf(static_cast<float>(size));
    } else {
      op.ancestors[s] = static_cast<std::int32_t>(s);
    }
  }
  if (!resamples) return;

  const float* weights = op.weighed.weights + base;
  const Index length = ceil_div(size, kBlockThreads);
  const Index first = smaller(thread_index() * length, size);
  const Index end = smaller(first + length, size);
  double own = 0;
  for (Index s = first; s < end; ++s) own += weights[s];
  run_sums[thread_index()] = own;
  __syncthreads();

  double before = 0;
  double total = 0;
  for (int run = 0; run < kBlockThreads; ++run) {
    if (run == thread_index()) before = total;
    total += run_sums[run];
  }
  const double offset = op.offset(blockIdx.x);
  Index next = first == 0 ? 0 : op.offspring(before / total, offset);
  double within_run = 0;
  for (Index s = first; s < end; ++s) {
    within_run += weights[s];
    const Index last = s + 1 == size ? size : op.offspring((before + within_run) / total, offset);
    for (; next < last; ++next) op.ancestors[base + next] = static_cast<std::int32_t>(base + s);
  }
}

void enqueue(Launcher& launcher, const ResampleGroups& op) {
  launcher.launch(resample_groups_kernel, Grid{blocks(op.weighed.batch.groups), kBlockThreads}, op);
}

}  // namespace ddf::cuda
