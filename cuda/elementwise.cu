// Runs the formulas that the back ends share, with a thread for each column of each row.
#include "backend/elementwise/chain.hpp"
#include "backend/elementwise/mixture_loss.hpp"
#include "backend/elementwise/mixture_update.hpp"
#include "cuda/operations.hpp"
#include "cuda/threads.cuh"

namespace ddf::cuda {
namespace {

struct ThreadLane {
  static constexpr int kCount = 1;

  Index first;
  elementwise::Local<float> floats;
  elementwise::Local<double> doubles;

  template <class Body>
  DDF_HD static void each(const Body& body) {
    body(0);
  }
  DDF_HD static float exp(float value) { return expf(value); }
  DDF_HD static float log(float value) { return logf(value); }
};

}  // namespace

/// Scratch is [element][thread], so that a warp's accesses to it coalesce too. Threads run on from
/// one row into the next, since a row may have fewer columns than a block has threads.
template <class Op>
static __global__ void formula_kernel(const __grid_constant__ Op op,
                                      const elementwise::Extent extent, float* floats,
                                      double* doubles) {
  const Index threads = extent.rows * extent.columns;
  const Index thread = grid_column();
  if (thread >= threads) return;
  elementwise::apply(op, thread / extent.columns,
                     ThreadLane{thread % extent.columns,
                                {extent.floats > 0 ? floats + thread : nullptr, threads},
                                {extent.doubles > 0 ? doubles + thread : nullptr, threads}});
}

void enqueue(Launcher& launcher, const ElementwiseOperation& operation) {
  const auto launch = [&]<class Op>(const Op& op) {
    const elementwise::Extent extent = elementwise::extent_of(op);
    const Index threads = extent.rows * extent.columns;
    auto* floats = launcher.scratch<float>(extent.floats * threads);
    auto* doubles = launcher.scratch<double>(extent.doubles * threads);
    launcher.launch(formula_kernel<Op>, column_grid(threads), op, extent, floats, doubles);
  };
  std::visit(launch, operation);
}

}  // namespace ddf::cuda
