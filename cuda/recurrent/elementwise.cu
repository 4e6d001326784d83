// Runs the formulas that the back ends share, with a thread for each column of each row.
#include "backend/elementwise/formulas.hpp"
#include "cuda/device/tasks.cuh"
#include "cuda/device/thread_lane.cuh"
#include "cuda/launch/operations.hpp"

namespace ddf::cuda {
namespace {

/// Scratch is [element][thread], so that a warp's accesses to it coalesce too. Threads run on from
/// one row into the next, since a row may have fewer columns than a block has threads.
template <class Op>
struct Formula {
  Op op;
  elementwise::Extent extent;
  float* floats;
  double* doubles;

  __device__ void operator()() const {
    const Index threads = extent.rows * extent.columns;
    const Index thread = grid_column();
    if (thread >= threads) return;
    elementwise::apply(op, thread / extent.columns,
                       ThreadLane{thread % extent.columns,
                                  {extent.floats > 0 ? floats + thread : nullptr, threads},
                                  {extent.doubles > 0 ? doubles + thread : nullptr, threads}});
  }
};

}  // namespace

void enqueue(Launcher& launcher, const ElementwiseOperation& operation) {
  const auto launch = [&]<class Op>(const Op& op) {
    const elementwise::Extent extent = elementwise::extent_of(op);
    const Index threads = extent.rows * extent.columns;
    const Formula<Op> task{op, extent, launcher.scratch<float>(extent.floats * threads),
                           launcher.scratch<double>(extent.doubles * threads)};
    // Few threads each run a long formula through their scratch, so they gain by having more
    // multiprocessors' caches and double units.
    const Index size = spread_share(threads, kSectorFloats, kBlockThreads);
    const Grid grid{blocks(ceil_div(threads, size)), static_cast<unsigned>(size)};
    if constexpr (kIsOneOf<Op, KalmanGain, LocalAnalysis, StretchMembers, ProposeNoise,
                           CopyWords>) {
      launch_task(launcher, grid, task);
    } else {
      launcher.launch(task_kernel<Formula<Op>>, grid, task);
    }
  };
  std::visit(launch, operation);
}

}  // namespace ddf::cuda
