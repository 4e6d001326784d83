// Takes the place of cuda/nccl/library.cpp, whose dlopen would find NVIDIA's library.
#include "cuda/nccl/library.hpp"

namespace ddf::cuda {

NcclLibrary load_nccl() {
  return {ncclGetUniqueId,          ncclCommInitRank, ncclCommDestroy,   ncclCommAbort,
          ncclRedOpCreatePreMulSum, ncclAllReduce,    ncclGetErrorString};
}

}  // namespace ddf::cuda
