// Takes the place of all_reduce.cpp in a build without NCCL's header.
#include "cuda/nccl/all_reduce.hpp"

namespace ddf::cuda {

std::unique_ptr<AllReduce> connect_gpus(const Queue& /*queue*/, const Ranks& /*ranks*/,
                                        float /*weight*/) {
  throw InputError("training on several GPUs needs NCCL; install it and build ddf again");
}

}  // namespace ddf::cuda
