#include "cuda/runtime/gpu.hpp"
#include "tests/cuda/gpus.hpp"
#include "tests/emulator/control.hpp"

namespace ddf::cuda {

void with_gpu(const GpuTest& test) {
  emulator::reset();
  test(*make_backend(find_gpu().gpu, Precision::kFp32));
}

void with_both_schedules(Precision precision, const GpuTest& test) {
  for (const auto order : {emulator::Order::kForward, emulator::Order::kReverse}) {
    emulator::reset({.order = order});
    test(*make_backend(find_gpu().gpu, precision));
  }
}

}  // namespace ddf::cuda
