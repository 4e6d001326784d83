#pragma once

namespace ddf::cuda {

/// The block's dynamic shared memory. Every kernel reaches it through here,
/// since all `extern __shared__` arrays of one name must have one type.
template <class T>
__device__ T* dynamic_shared() {
  extern __shared__ __align__(128) unsigned char block_memory[];
  return reinterpret_cast<T*>(block_memory);
}

}  // namespace ddf::cuda
