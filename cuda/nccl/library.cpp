#include "cuda/nccl/library.hpp"

#include "cuda/runtime/shared_library.hpp"

namespace ddf::cuda {

NcclLibrary load_nccl() {
  const SharedLibrary library("NCCL", fmt::format("libnccl.so.{}", NCCL_MAJOR), "nccl");
  NcclLibrary nccl{};
  library.resolve("ncclGetUniqueId", nccl.unique_id);
  library.resolve("ncclCommInitRank", nccl.join);
  library.resolve("ncclCommDestroy", nccl.leave);
  library.resolve("ncclCommAbort", nccl.abort);
  library.resolve("ncclRedOpCreatePreMulSum", nccl.make_weighted_sum);
  library.resolve("ncclAllReduce", nccl.all_reduce);
  library.resolve("ncclGetErrorString", nccl.error_string);
  return nccl;
}

}  // namespace ddf::cuda
