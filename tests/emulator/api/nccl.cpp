// The part of NCCL that the back end uses. Settings::sum_over_processes stands for the wires, and
// all processes count as on one machine.

#include <nccl.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <set>
#include <vector>

#include "tests/emulator/api/call.hpp"

using namespace ddf::emulator;

namespace {

constexpr auto kWeightedSum = ncclNumOps;

template <class Body>
ncclResult_t nccl_call(Body body) {
  try {
    return body(device());
  } catch (const Refusal&) {
    return ncclInvalidArgument;
  }
}

/// The value of each rank.
std::vector<float> values_of_all(const Device& gpu, int ranks, int rank, int value) {
  std::vector<float> values(ranks);
  values[rank] = static_cast<float>(value);
  gpu.settings.sum_over_processes(values);
  return values;
}

std::size_t distinct(const std::vector<float>& values) {
  return std::set(values.begin(), values.end()).size();
}

}  // namespace

ncclResult_t ncclGetUniqueId(ncclUniqueId* id) {
  const int process = getpid();
  *id = {};
  std::memcpy(id->internal, &process, sizeof process);
  return ncclSuccess;
}

ncclResult_t ncclCommInitRank(ncclComm_t* communicator, int ranks, ncclUniqueId id, int rank) {
  return nccl_call([&](Device& gpu) {
    if (rank < 0 || rank >= ranks) return ncclInvalidArgument;
    int process = 0;
    std::memcpy(&process, id.internal, sizeof process);
    if (process == 0 || distinct(values_of_all(gpu, ranks, rank, process)) != 1)
      fault("the ranks do not share one NCCL id, and would wait for each other for ever");
    const std::vector<float> ordinals = values_of_all(gpu, ranks, rank, gpu.ordinal);
    if (distinct(ordinals) != ordinals.size()) return ncclInvalidUsage;
    *communicator = gpu.communicators.add({gpu.ordinal});
    return ncclSuccess;
  });
}

ncclResult_t ncclCommDestroy(ncclComm_t communicator) {
  return nccl_call([&](Device& gpu) {
    gpu.communicators.remove(communicator);
    return ncclSuccess;
  });
}

ncclResult_t ncclCommAbort(ncclComm_t communicator) { return ncclCommDestroy(communicator); }

ncclResult_t ncclRedOpCreatePreMulSum(ncclRedOp_t* op, void* scalar, ncclDataType_t type,
                                      ncclScalarResidence_t residence, ncclComm_t communicator) {
  return nccl_call([&](Device& gpu) {
    if (type != ncclFloat || residence != ncclScalarHostImmediate)
      fault("this sum is not emulated");
    gpu.communicators.at(communicator).weight = *static_cast<const float*>(scalar);
    *op = kWeightedSum;
    return ncclSuccess;
  });
}

ncclResult_t ncclAllReduce(const void* source, void* destination, size_t count, ncclDataType_t type,
                           ncclRedOp_t op, ncclComm_t communicator, cudaStream_t stream) {
  return nccl_call([&](Device& gpu) {
    const Communicator own = gpu.communicators.at(communicator);
    if (type != ncclFloat || op != kWeightedSum) fault("this reduction is not emulated");
    if (own.ordinal != gpu.ordinal) return ncclInvalidUsage;
    const std::size_t bytes = count * sizeof(float);
    if (!gpu.memory.holds(source, bytes) || !gpu.memory.holds(destination, bytes))
      fault("an NCCL buffer does not lie in one device allocation");
    submit_kernel(gpu, stream, [=, &gpu] {
      const auto* first = static_cast<const float*>(source);
      std::vector<float> values(first, first + count);
      for (float& value : values) value *= own.weight;
      gpu.settings.sum_over_processes(values);
      std::ranges::copy(values, static_cast<float*>(destination));
    });
    return ncclSuccess;
  });
}

const char* ncclGetErrorString(ncclResult_t result) {
  return result == ncclInvalidUsage ? "invalid usage" : "invalid argument";
}
