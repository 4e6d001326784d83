#include "cuda/nccl/all_reduce.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <exception>
#include <string>

#include "cuda/nccl/library.hpp"

namespace ddf::cuda {
namespace {

class NcclAllReduce final : public AllReduce {
 public:
  explicit NcclAllReduce(const Queue& queue) : queue_(queue), nccl_(load_nccl()) {}

  /// An orderly exit waits for the other ranks, which know nothing of an error in this one. Either
  /// way the weighted sum goes with its communicator.
  ~NcclAllReduce() override {
    if (communicator_ == nullptr) return;
    static_cast<void>((std::uncaught_exceptions() > 0 ? nccl_.abort : nccl_.leave)(communicator_));
  }

  void join(const Ranks& ranks, float weight) {
    const ncclUniqueId id = agree_on_id(ranks);
    const auto [rank, count] = ranks.in_job();
    queue_.make_current();
    require(nccl_.join(&communicator_, count, id, rank),
            "ncclCommInitRank, for which each rank needs a GPU of its own,");
    require(nccl_.make_weighted_sum(&weighted_sum_, &weight, ncclFloat, ncclScalarHostImmediate,
                                    communicator_),
            "ncclRedOpCreatePreMulSum");
  }

  void run(float* values, Index count) override {
    const Phase range(queue_.memory(), "all_reduce");
    queue_.make_current();
    require(nccl_.all_reduce(values, values, count, ncclFloat, weighted_sum_, communicator_,
                             queue_.stream()),
            "ncclAllReduce");
  }

 private:
  void require(ncclResult_t result, const char* call) const {
    if (result == ncclSuccess) return;
    throw Error(fmt::format("{} failed: {}; set NCCL_DEBUG=WARN for the cause", call,
                            nccl_.error_string(result)));
  }

  ncclUniqueId agree_on_id(const Ranks& ranks) const {
    ncclUniqueId id{};
    const std::string bytes = ranks.from_leader([&] {
      require(nccl_.unique_id(&id), "ncclGetUniqueId");
      return std::string(id.internal, sizeof id.internal);
    });
    std::ranges::copy(bytes, id.internal);
    return id;
  }

  const Queue& queue_;
  NcclLibrary nccl_;
  ncclComm_t communicator_ = nullptr;
  ncclRedOp_t weighted_sum_ = ncclSum;
};

}  // namespace

std::unique_ptr<AllReduce> connect_gpus(const Queue& queue, const Ranks& ranks, float weight) {
  auto all_reduce = std::make_unique<NcclAllReduce>(queue);
  all_reduce->join(ranks, weight);
  return all_reduce;
}

}  // namespace ddf::cuda
