// Queues of device work, and the capture of that work into a graph.
#pragma once

#include <driver_types.h>

#include <map>
#include <optional>
#include <set>
#include <vector>

#include "tests/emulator/device/graph.hpp"
#include "tests/emulator/device/handles.hpp"
#include "tests/emulator/device/memory.hpp"

namespace ddf::emulator {

/// Work runs only when the host waits for it, so a result that is read too early is not there yet.
/// Blocking streams share the default stream's queue; each non-blocking one has its own.
class Streams {
 public:
  explicit Streams(DeviceMemory& memory) : memory_(memory) {}

  cudaStream_t create(bool blocking) { return streams_.add({blocking}); }
  void destroy(cudaStream_t stream);

  /// Queues the work, or records it if the stream is being captured.
  void submit(cudaStream_t stream, Work work, std::size_t blocks = 0);
  void drain(cudaStream_t stream);
  void drain_all();

  void begin_capture(cudaStream_t stream, cudaStreamCaptureMode mode);
  Graph end_capture(cudaStream_t stream);
  cudaStreamCaptureStatus capture_status(cudaStream_t stream);
  bool is_capturing(cudaStream_t stream) const {
    return capture_ && capture_->ends.contains(stream);
  }
  /// What an event stands for, if it is recorded now in a stream that is being captured.
  std::set<std::size_t> captured_ends(cudaStream_t stream) const {
    return capture_->ends.at(stream);
  }
  /// Makes the stream's next work follow those nodes. That draws it into the capture.
  void await_captured(cudaStream_t stream, const std::set<std::size_t>& nodes);
  /// For calls such as cudaMalloc, which spoil any capture in progress that is not relaxed.
  void refuse_during_capture(bool even_if_relaxed = false);

 private:
  struct Stream {
    bool blocking;
    std::vector<Work> queue;
  };

  struct Capture {
    cudaStream_t stream;
    cudaStreamCaptureMode mode;
    Graph graph;
    /// For each stream in the capture, the nodes that its next work follows.
    std::map<cudaStream_t, std::set<std::size_t>> ends;
    bool invalidated = false;
  };

  std::vector<Work>& queue_of(cudaStream_t stream);
  void run(std::vector<Work>& queue);
  void refuse_implicit_dependency(cudaStream_t stream);
  [[noreturn]] void invalidate_capture(cudaError_t code);

  DeviceMemory& memory_;
  Handles<cudaStream_t, Stream> streams_;
  std::vector<Work> default_queue_;
  std::optional<Capture> capture_;
};

}  // namespace ddf::emulator
