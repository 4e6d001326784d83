// Checked calls and owning handles for the CUDA runtime.
#pragma once

#include <cuda_runtime_api.h>

#include <memory>
#include <mutex>
#include <type_traits>

namespace ddf::cuda {

/// Throws an Error that names the call and its failure. Work is asynchronous, so the
/// fault may lie with an earlier launch.
void check(cudaError_t status, const char* call);

/// A destructor cannot throw. A fault that it meets is sticky, and the next checked call reports
/// it.
template <auto Destroy>
struct Destroyer {
  template <class Pointer>
  void operator()(Pointer handle) const noexcept {
    static_cast<void>(Destroy(handle));
  }
};

template <class Pointer, auto Destroy>
using Handle = std::unique_ptr<std::remove_pointer_t<Pointer>, Destroyer<Destroy>>;

using StreamHandle = Handle<cudaStream_t, cudaStreamDestroy>;
using EventHandle = Handle<cudaEvent_t, cudaEventDestroy>;
using GraphHandle = Handle<cudaGraph_t, cudaGraphDestroy>;
using GraphExecHandle = Handle<cudaGraphExec_t, cudaGraphExecDestroy>;

/// A stream on the device that does not synchronise with the legacy default stream, which would
/// break a capture in another host thread.
StreamHandle make_stream(int device);
EventHandle make_event();

/// While it is held no other thread captures. CUDA invalidates every open capture when any thread
/// synchronises the whole device, so a call that does so takes this first.
[[nodiscard]] std::unique_lock<std::mutex> exclude_captures();

/// Collects the work sent to a stream, instead of running it. An exception ends the capture.
class Capture {
 public:
  explicit Capture(cudaStream_t stream);
  Capture(const Capture&) = delete;
  Capture& operator=(const Capture&) = delete;
  ~Capture();

  GraphExecHandle instantiate();

 private:
  std::unique_lock<std::mutex> turn_ = exclude_captures();
  cudaStream_t stream_;
  bool open_ = true;
};

}  // namespace ddf::cuda
