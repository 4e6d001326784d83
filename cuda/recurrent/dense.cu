// Dense layers as strided-batched cuBLAS products.
#include "cuda/device/reduce.cuh"
#include "cuda/launch/operations.hpp"

namespace ddf::cuda {

static __global__ void start_dense_kernel(const Dense op) {
  const DenseShape& shape = op.shape;
  for_each_row(shape.count * shape.outputs, shape.columns, [&](Index row, Index column) {
    const Index output = row % shape.outputs;
    const Index at = row / shape.outputs * op.output.stride + output * shape.columns + column;
    op.output.values[at] =
        (op.start == nullptr ? 0 : op.start[at]) + (op.bias == nullptr ? 0 : op.bias[output]);
  });
}

/// A thread for each weight; `products` is [count][outputs][inputs].
static __global__ void add_dense_products_kernel(const DenseGradient op, const float* products) {
  const Index weights = Index{op.shape.outputs} * op.shape.inputs;
  if (grid_column() >= weights) return;
  float sum = 0;
  for (Index i = 0; i < op.shape.count; ++i) sum += products[i * weights + grid_column()];
  op.weight_gradient[grid_column()] = sum;
}

/// A warp for each output.
static __global__ void dense_bias_gradient_kernel(const DenseGradient op) {
  const DenseShape& shape = op.shape;
  const Index output = grid_warp();
  if (output >= shape.outputs) return;
  const float sum = warp_sum_of(shape.count * shape.columns, [&](Index i) {
    return op.output_gradient[i / shape.columns][output * shape.columns + i % shape.columns];
  });
  if (lane_index() == 0) op.bias_gradient[output] = sum;
}

void enqueue(Launcher& launcher, const Dense& op) {
  const DenseShape& shape = op.shape;
  const bool from_zero = op.start == nullptr && op.bias == nullptr;
  const bool in_place = op.start == op.output.values && op.bias == nullptr;
  if (!from_zero && !in_place) {
    launcher.launch(start_dense_kernel, column_grid(shape.columns, shape.count * shape.outputs),
                    op);
  }
  launcher.multiply(
      {.count = shape.count,
       .rows = shape.outputs,
       .columns = shape.columns,
       .depth = shape.inputs,
       .left = {{op.weights, op.transposed ? shape.outputs : shape.inputs}, op.transposed},
       .right = plain({op.input.values, shape.columns, op.input.stride}),
       .result = {op.output.values, shape.columns, op.output.stride},
       .keep = from_zero ? 0.F : 1.F,
       .precision = launcher.queue().precision()});
}

void enqueue(Launcher& launcher, const DenseGradient& op) {
  const DenseShape& shape = op.shape;
  const Index weights = Index{shape.outputs} * shape.inputs;
  auto* products = launcher.scratch<float>(shape.count * weights);
  if (shape.count > 0) {
    launcher.multiply(
        {.count = shape.count,
         .rows = shape.outputs,
         .columns = shape.inputs,
         .depth = shape.columns,
         .left = plain({op.output_gradient.values, shape.columns, op.output_gradient.stride}),
         .right = transposed({op.input.values, shape.columns, op.input.stride}),
         .result = {products, shape.inputs, weights},
         .precision = launcher.queue().precision()});
  }
  launcher.launch(add_dense_products_kernel, column_grid(weights), op, products);
  if (op.bias_gradient != nullptr) {
    launcher.launch(dense_bias_gradient_kernel, warp_grid(shape.outputs), op);
  }
}

}  // namespace ddf::cuda
