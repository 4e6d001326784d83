// Resampling of a large ensemble, by Thrust's scan and vectorised binary search.
//
// Thrust's scan groups its additions by whichever blocks finish first, so in floating point it
// repeats exactly only on a WeightGrid.
#include <thrust/binary_search.h>
#include <thrust/execution_policy.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/iterator/transform_iterator.h>
#include <thrust/scan.h>
#include <thrust/system/cuda/execution_policy.h>
#include <thrust/system_error.h>

#include <cstddef>
#include <string>

#include "cuda/device/threads.cuh"
#include "cuda/ensemble/small_ensembles.hpp"
#include "cuda/ensemble/weight_grid.cuh"
#include "cuda/launch/operations.hpp"

namespace ddf::cuda {
namespace {

/// Gives Thrust the operation's scratch, so that it allocates nothing under capture.
struct ScratchAllocator {
  using value_type = char;
  Launcher* launcher;

  char* allocate(std::ptrdiff_t bytes) const { return launcher->scratch<char>(bytes); }
  void deallocate(char* /*memory*/, std::size_t /*bytes*/) const {}
};

struct Threshold {
  Resample op;
  const double* total;

  DDF_HD double operator()(Index j) const { return resampling_position(op, j) * *total; }
};

}  // namespace

static __global__ void round_weights_kernel(const Resample op, const double* mean,
                                            double* rounded) {
  const Index sample = grid_column();
  if (sample >= op.samples) return;
  rounded[sample] = WeightGrid(*mean * static_cast<double>(op.samples)).round(op.weights[sample]);
}

void enqueue(Launcher& launcher, const Resample& op) {
  if (small::fits(op)) {
    small::enqueue(launcher, op);
    return;
  }
  auto* moments = launcher.scratch<double>(2);
  auto* cumulative = launcher.scratch<double>(op.samples);
  enqueue(launcher, Moments{.batch = {1, op.samples},
                            .values = op.weights,
                            .means = moments,
                            .variances = moments + 1});
  launcher.launch(round_weights_kernel, column_grid(op.samples), op, moments, cumulative);

  ScratchAllocator allocator{&launcher};
  const auto policy = thrust::cuda::par_nosync(allocator).on(
      launcher.is_dry_run() ? launcher.queue().stream() : launcher.stream());
  // Leaving the last sum out of the search keeps ancestors in range even if the weights are NaN.
  double* last = cumulative + op.samples - 1;
  const auto thresholds =
      thrust::make_transform_iterator(thrust::counting_iterator<Index>(0), Threshold{op, last});
  try {
    // Only a call tells how much memory the scan wants. It writes nothing but scratch, so it runs
    // in a dry run too, and on the main stream, in whose order memory is handed on.
    thrust::inclusive_scan(policy, cumulative, cumulative + op.samples, cumulative);
    if (launcher.is_dry_run()) return;
    thrust::upper_bound(policy, cumulative, last, thresholds, thresholds + op.count, op.ancestors);
  } catch (const thrust::system_error& error) {
    throw Error(std::string("CUDA failed in resampling: ") + error.what());
  }
}

}  // namespace ddf::cuda
