// The Cholesky factor of an analysis, by one block. A batch of sequences fills the GPU with them.
#include "cuda/device/reduce.cuh"
#include "cuda/device/tasks.cuh"
#include "cuda/launch/operations.hpp"

namespace ddf::cuda {
namespace {

struct InnovationFactor {
  FactorInnovations op;

  __device__ void operator()() const {
    const int m = op.observed;
    for (int q = 0; q < m; ++q) finish_column(q);
    for_block(m, [&](int j) {
      op.report[j] = op.entry(m, j);
      op.report[m + j] = op.entry(j, j);
    });
    if (warp_index() != 0) return;
    const double sum = warp_sum_of(m, [&](Index j) { return op.log_density(static_cast<int>(j)); });
    if (lane_index() == 0) op.report[Index{2} * m] = sum;
  }

  __device__ double* row(int p) const { return op.factor + Index{p} * op.observed; }

  /// A warp takes a row's product with row q, which both read along their lengths.
  __device__ void finish_column(int q) const {
    for (int p = q + warp_index(); p <= op.observed; p += kBlockWarps) {
      const double known = warp_sum_of(q, [&](Index k) { return row(p)[k] * row(q)[k]; });
      if (lane_index() == 0) row(p)[q] = op.entry(p, q) - known;
    }
    __syncthreads();
    const double pivot = FactorInnovations::root(row(q)[q]);
    __syncthreads();
    for_block(op.observed + 1, [&](int p) {
      const double entry = p > q ? row(p)[q] / pivot : 0;
      row(p)[q] = p == q ? pivot : entry;
    });
    __syncthreads();
  }
};

}  // namespace

void enqueue(Launcher& launcher, const FactorInnovations& op) {
  launch_task(launcher, {blocks(1), kBlockThreads}, InnovationFactor{op});
}

}  // namespace ddf::cuda
