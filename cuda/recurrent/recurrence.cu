// All times of a recurrent network in one launch. A block takes a few sequences through a table of
// operations, with a barrier after each, where a graph would have a launch or two.
#include <cstring>
#include <memory>

#include "backend/elementwise/guide.hpp"
#include "backend/elementwise/mixture_inputs.hpp"
#include "cuda/device/block_product.cuh"
#include "cuda/device/thread_lane.cuh"
#include "cuda/launch/operations.hpp"

namespace ddf::cuda {
namespace {

/// A layer with more weights, or more multiply-adds for one sequence, is better left to cuBLAS.
constexpr Index kMostLayerWeights = Index{1} << 16;
constexpr Index kMostLayerProducts = Index{1} << 20;

/// An operation of the recurrence, in a form that device code can read.
template <class... Ops>
struct OneOf {
  alignas(Ops...) std::byte bytes[std::max({sizeof(Ops)...})] = {};
  int kind = 0;
  elementwise::Extent extent;

  /// Returns false for any other operation.
  bool assign(const Operation& operation) { return (take<Ops>(operation) || ...); }

  template <class Visit>
  __device__ void visit(Visit call) const {
    int number = 0;
    ((kind == number++ ? call(*reinterpret_cast<const Ops*>(bytes)) : void()), ...);
  }

 private:
  template <class Op>
  bool take(const Operation& operation) {
    const Op* op = std::get_if<Op>(&operation);
    if (op == nullptr) {
      ++kind;
      return false;
    }
    std::memcpy(bytes, op, sizeof(Op));
    if constexpr (!std::is_same_v<Op, Dense>) extent = elementwise::extent_of(*op);
    return true;
  }
};

using RecurrentStep = OneOf<Dense, RmsNorm, RmsNormBackward, Gate, GateBackward, MixtureInputs,
                            MixtureInputsBackward, CorrectSummary, CorrectSummaryBackward>;

struct StepRunner {
  OwnColumns own;
  elementwise::Extent extent;
  /// [element][row][cell][sequence], so that blocks at different steps keep apart.
  float* scratch;

  __device__ void operator()(const Dense& op) const {
    for (int column = 0; column < own.count(op.shape.columns); column += BlockProduct::kSide) {
      for (int row = 0; row < op.shape.outputs; row += BlockProduct::kSide)
        BlockProduct(op, own, row, column).run();
    }
  }

  template <class Op>
  __device__ void operator()(const Op& op) const {
    const int columns = own.count(extent.columns);
    for_block(static_cast<int>(extent.rows) * columns, [&](int task) {
      const Index row = task / columns;
      const Index column = own[task % columns];
      float* floats = extent.floats > 0 ? scratch + row * extent.columns + column : nullptr;
      elementwise::apply(op, row, ThreadLane{column, {floats, extent.rows * extent.columns}});
    });
  }
};

bool suits_a_block(const Operation& operation, Index sequences) {
  const auto* dense = std::get_if<Dense>(&operation);
  if (dense == nullptr) return true;
  const Index weights = Index{dense->shape.inputs} * dense->shape.outputs;
  return dense->shape.count == 1 && weights <= kMostLayerWeights &&
         weights * (dense->shape.columns / sequences) <= kMostLayerProducts;
}

}  // namespace

static __global__ void __launch_bounds__(kBlockThreads)
    recurrence_kernel(const RecurrentStep* __restrict__ steps, const Recurrence hint, int width,
                      float* scratch) {
  const Index first = Index{blockIdx.x} * width;
  const OwnColumns own{hint.sequences, first,
                       static_cast<int>(smaller<Index>(width, hint.sequences - first))};
  for (Index k = 0; k < hint.length; ++k) {
    steps[k].visit(StepRunner{own, steps[k].extent, scratch});
    __syncthreads();
  }
}

Enqueue fuse_recurrence(Backend& memory, const Recurrence& hint,
                        std::span<const Operation> marked) {
  std::vector<RecurrentStep> steps;
  Index floats = 0;
  for (const Operation& operation : marked) {
    RecurrentStep& step = steps.emplace_back();
    if (!step.assign(operation) || !suits_a_block(operation, hint.sequences)) return {};
    floats = larger(floats, step.extent.floats * step.extent.rows * step.extent.columns);
  }
  const auto table = std::make_shared<Buffer<RecurrentStep>>(memory, steps);
  return [table, hint, floats](Launcher& launcher) {
    const Index width = spread_share(hint.sequences, 1, kSectorFloats);
    launcher.launch(recurrence_kernel, {blocks(ceil_div(hint.sequences, width)), kBlockThreads},
                    table->data(), hint, static_cast<int>(width), launcher.scratch<float>(floats));
  };
}

}  // namespace ddf::cuda
