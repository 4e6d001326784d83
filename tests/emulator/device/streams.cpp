#include "tests/emulator/device/streams.hpp"

#include <cstddef>
#include <utility>

namespace ddf::emulator {
namespace {

// Bounds the memory of a program that never waits, as the driver's finite queue does.
constexpr std::size_t kMaxQueued = 1024;

bool is_default(cudaStream_t stream) { return stream == nullptr || stream == cudaStreamLegacy; }

}  // namespace

void Streams::destroy(cudaStream_t stream) {
  if (is_capturing(stream)) capture_.reset();
  run(queue_of(stream));
  streams_.remove(stream);
}

void Streams::submit(cudaStream_t stream, Work work, std::size_t blocks) {
  if (is_capturing(stream)) {
    require(!capture_->invalidated, cudaErrorStreamCaptureInvalidated);
    const std::set own{capture_->graph.size()};
    capture_->graph.push_back(
        {std::move(work), blocks, std::exchange(capture_->ends[stream], own)});
    return;
  }
  refuse_implicit_dependency(stream);
  std::vector<Work>& queue = queue_of(stream);
  if (queue.size() == kMaxQueued) run(queue);
  queue.push_back(std::move(work));
}

void Streams::drain(cudaStream_t stream) {
  if (is_capturing(stream)) invalidate_capture(cudaErrorStreamCaptureUnsupported);
  refuse_implicit_dependency(stream);
  run(queue_of(stream));
}

void Streams::drain_all() {
  run(default_queue_);
  for (auto& [handle, stream] : streams_) run(stream.queue);
}

void Streams::begin_capture(cudaStream_t stream, cudaStreamCaptureMode mode) {
  require(!is_default(stream), cudaErrorStreamCaptureUnsupported);
  require(streams_.contains(stream), cudaErrorInvalidResourceHandle);
  require(!is_capturing(stream), cudaErrorIllegalState);
  if (capture_) fault("capturing two streams at once is not emulated");
  capture_ = {stream, mode};
  capture_->ends[stream] = {};
}

void Streams::await_captured(cudaStream_t stream, const std::set<std::size_t>& nodes) {
  require(capture_.has_value(), cudaErrorInvalidValue);
  if (is_default(stream)) invalidate_capture(cudaErrorStreamCaptureImplicit);
  capture_->ends[stream].insert(nodes.begin(), nodes.end());
}

Graph Streams::end_capture(cudaStream_t stream) {
  require(is_capturing(stream), cudaErrorIllegalState);
  require(capture_->stream == stream, cudaErrorStreamCaptureUnmatched);
  Capture capture = *std::exchange(capture_, std::nullopt);
  require(!capture.invalidated, cudaErrorStreamCaptureInvalidated);
  require(all_lead_to(capture.graph, capture.ends[stream]), cudaErrorStreamCaptureUnjoined);
  return std::move(capture.graph);
}

cudaStreamCaptureStatus Streams::capture_status(cudaStream_t stream) {
  require(is_default(stream) || streams_.contains(stream), cudaErrorInvalidResourceHandle);
  if (!is_capturing(stream)) return cudaStreamCaptureStatusNone;
  return capture_->invalidated ? cudaStreamCaptureStatusInvalidated : cudaStreamCaptureStatusActive;
}

void Streams::refuse_during_capture(bool even_if_relaxed) {
  if (capture_ && (even_if_relaxed || capture_->mode != cudaStreamCaptureModeRelaxed))
    invalidate_capture(cudaErrorStreamCaptureUnsupported);
}

std::vector<Work>& Streams::queue_of(cudaStream_t stream) {
  if (is_default(stream) || streams_.at(stream).blocking) return default_queue_;
  return streams_.at(stream).queue;
}

void Streams::run(std::vector<Work>& queue) {
  if (queue.empty()) return;
  explain_segmentation_faults();
  for (const Work& work : std::exchange(queue, {})) memory_.run(work);
}

/// The default stream waits for every blocking stream, which it cannot do for a captured one.
void Streams::refuse_implicit_dependency(cudaStream_t stream) {
  if (capture_ && is_default(stream) && streams_.at(capture_->stream).blocking)
    invalidate_capture(cudaErrorStreamCaptureImplicit);
}

void Streams::invalidate_capture(cudaError_t code) {
  capture_->invalidated = true;
  throw Refusal{code};
}

}  // namespace ddf::emulator
