// Stands in for the back end's header of this name, whose `extern __shared__` only nvcc can link.
#pragma once

#include <cuda_runtime.h>

namespace ddf::cuda {

template <class T>
__device__ T* dynamic_shared() {
  return static_cast<T*>(emulator::dynamic_shared_memory());
}

}  // namespace ddf::cuda
