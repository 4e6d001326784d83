// Copies chosen columns of a matrix. Reads are scattered by nature; writes coalesce.
#include "cuda/device/random.cuh"
#include "cuda/device/tasks.cuh"
#include "cuda/launch/operations.hpp"

namespace ddf::cuda {

/// Rows that a thread copies, so that finding its column is paid for once in so many.
constexpr int kRowsPerCopy = 8;

namespace {

/// Copies the thread's rows of a column to column grid_column().
__device__ void copy_column(int rows, Column from, float* result, Index count) {
  for_each_row(rows, count, [&](Index row, Index column) {
    result[row * count + column] = from[static_cast<int>(row)];
  });
}

struct Gathering {
  GatherColumns op;

  __device__ void operator()() const {
    if (grid_column() >= op.count) return;
    copy_column(op.rows, {op.source + op.columns[grid_column()], op.source_size}, op.gathered,
                op.count);
  }
};

Grid copy_grid(int rows, Index count) {
  return column_grid(count, larger<Index>(1, ceil_div(rows, kRowsPerCopy)));
}

}  // namespace

static __global__ void draw_columns_kernel(const DrawColumns op) {
  const Index column = drawn_index(op.draws.now(), grid_column(), op.pool_size);
  copy_column(op.rows, {op.pool + column, op.pool_size}, op.drawn, op.count);
}

void enqueue(Launcher& launcher, const DrawColumns& op) {
  launcher.launch(draw_columns_kernel, copy_grid(op.rows, op.count), op);
}

void enqueue(Launcher& launcher, const GatherColumns& op) {
  launch_task(launcher, copy_grid(op.rows, op.count), Gathering{op});
}

}  // namespace ddf::cuda
