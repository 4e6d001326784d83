#include "cuda/nccl/library.hpp"

#include "cuda/runtime/shared_library.hpp"

namespace ddf::cuda {

NcclLibrary load_nccl() {
  const SharedLibrary nccl("NCCL", fmt::format("libnccl.so.{}", NCCL_MAJOR), "nccl");
  return {DDF_FIND(nccl, ncclGetUniqueId),          DDF_FIND(nccl, ncclCommInitRank),
          DDF_FIND(nccl, ncclCommDestroy),          DDF_FIND(nccl, ncclCommAbort),
          DDF_FIND(nccl, ncclRedOpCreatePreMulSum), DDF_FIND(nccl, ncclAllReduce),
          DDF_FIND(nccl, ncclGetErrorString)};
}

}  // namespace ddf::cuda
