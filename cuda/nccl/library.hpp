#pragma once

#include <nccl.h>

namespace ddf::cuda {

/// The entry points of NCCL that the back end uses.
struct NcclLibrary {
  decltype(&ncclGetUniqueId) unique_id;
  decltype(&ncclCommInitRank) join;
  decltype(&ncclCommDestroy) leave;
  decltype(&ncclCommAbort) abort;
  decltype(&ncclRedOpCreatePreMulSum) make_weighted_sum;
  decltype(&ncclAllReduce) all_reduce;
  decltype(&ncclGetErrorString) error_string;
};

NcclLibrary load_nccl();

}  // namespace ddf::cuda
