#include "cuda/runtime/runtime.hpp"

#include <fmt/core.h>

#include "core/base/error.hpp"

namespace ddf::cuda {

void check(cudaError_t status, const char* call) {
  if (status == cudaSuccess) return;
  // The runtime also keeps the error for the next cudaGetLastError, which Thrust would take for
  // its own.
  static_cast<void>(cudaGetLastError());
  throw Error(fmt::format("CUDA failed in {}: {} ({})", call, cudaGetErrorString(status),
                          cudaGetErrorName(status)));
}

StreamHandle make_stream(int device) {
  check(cudaSetDevice(device), "cudaSetDevice");
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "cudaStreamCreateWithFlags");
  return StreamHandle(stream);
}

EventHandle make_event() {
  cudaEvent_t event = nullptr;
  check(cudaEventCreate(&event), "cudaEventCreate");
  return EventHandle(event);
}

std::unique_lock<std::mutex> exclude_captures() {
  static std::mutex mutex;  // There is one for the process, as there is one CUDA runtime.
  return std::unique_lock(mutex);
}

Capture::Capture(cudaStream_t stream) : stream_(stream) {
  // The global mode would forbid other host threads to allocate while this one captures.
  check(cudaStreamBeginCapture(stream, cudaStreamCaptureModeThreadLocal), "cudaStreamBeginCapture");
}

Capture::~Capture() {
  if (!open_) return;
  cudaGraph_t graph = nullptr;
  if (cudaStreamEndCapture(stream_, &graph) != cudaSuccess) static_cast<void>(cudaGetLastError());
  const GraphHandle abandoned(graph);
}

GraphExecHandle Capture::instantiate() {
  open_ = false;
  cudaGraph_t captured = nullptr;
  check(cudaStreamEndCapture(stream_, &captured), "cudaStreamEndCapture");
  const GraphHandle graph(captured);
  cudaGraphExec_t executable = nullptr;
  check(cudaGraphInstantiate(&executable, graph.get(), 0), "cudaGraphInstantiate");
  return GraphExecHandle(executable);
}

}  // namespace ddf::cuda
