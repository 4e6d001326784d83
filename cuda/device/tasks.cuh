// Kernels that can run for many sequences in one launch.
//
// A task is a kernel's arguments, with its body as the call operator. It may use the x and y of its
// grid. Launched alone it lies in the constant bank, like any parameter. Tasks of one type and grid
// from several lists lie in a table, which the grid's z indexes.
#pragma once

#include <cstring>

#include "cuda/device/threads.cuh"

namespace ddf::cuda {

// __grid_constant__ lets a task be indexed in the constant bank. Without it, every thread would
// first copy the task to local memory.
template <class Task>
static __global__ void task_kernel(const __grid_constant__ Task task) {
  task();
}

template <class Task>
static __global__ void task_table_kernel(const Task* __restrict__ tasks) {
  tasks[blockIdx.z]();
}

template <class Task>
void launch_table(Launcher& launcher, const Grid& grid, const void* table) {
  launcher.launch(task_table_kernel<Task>, grid, static_cast<const Task*>(table));
}

template <class Task>
void launch_task(Launcher& launcher, const Grid& grid, const Task& task) {
  if (launcher.place().held == nullptr) {
    launcher.launch(task_kernel<Task>, grid, task);
  } else if (!launcher.is_dry_run()) {
    HeldTask& held = launcher.place().held->emplace_back(
        HeldTask{launch_table<Task>, grid, std::vector<std::byte>(sizeof task)});
    std::memcpy(held.bytes.data(), &task, sizeof task);
  }
}

}  // namespace ddf::cuda
