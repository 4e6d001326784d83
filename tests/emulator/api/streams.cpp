// Streams and events.

#include <chrono>
#include <memory>

#include "tests/emulator/api/call.hpp"

using namespace ddf::emulator;

namespace {

/// Runs the event's stream if it has not reached the event. One never recorded counts as reached.
void reach(Device& gpu, cudaEvent_t event) {
  const auto recording = gpu.events.at(event).recording;
  if (!recording) return;
  require(!recording->captured, cudaErrorCapturedEvent);
  if (!recording->time) gpu.streams.drain(recording->stream);
}

std::chrono::steady_clock::time_point time_of(const Event& event) {
  require(event.timed && event.recording, cudaErrorInvalidResourceHandle);
  require(!event.recording->captured, cudaErrorCapturedEvent);
  require(event.recording->time.has_value(), cudaErrorNotReady);
  return *event.recording->time;
}

}  // namespace

cudaError_t cudaStreamCreate(cudaStream_t* stream) {
  return cudaStreamCreateWithFlags(stream, cudaStreamDefault);
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags) {
  return runtime_call([&](Device& gpu) {
    require(flags == cudaStreamDefault || flags == cudaStreamNonBlocking, cudaErrorInvalidValue);
    output(stream) = gpu.streams.create(flags == cudaStreamDefault);
  });
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  return runtime_call([&](Device& gpu) { gpu.streams.destroy(stream); });
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  return runtime_call([&](Device& gpu) { wait_for(gpu, stream); });
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned /*flags*/) {
  return runtime_call([&](Device& gpu) {
    const auto& recording = gpu.events.at(event).recording;
    if (recording && recording->captured) {
      gpu.streams.await_captured(stream, recording->nodes);
      return;
    }
    require(!recording || !gpu.streams.is_capturing(stream), cudaErrorStreamCaptureIsolation);
    reach(gpu, event);
  });
}

cudaError_t cudaEventCreate(cudaEvent_t* event) {
  return cudaEventCreateWithFlags(event, cudaEventDefault);
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned flags) {
  return runtime_call([&](Device& gpu) {
    output(event) = gpu.events.add({.timed = (flags & cudaEventDisableTiming) == 0});
  });
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  return runtime_call([&](Device& gpu) { gpu.events.remove(event); });
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  return runtime_call([&](Device& gpu) {
    const auto recording =
        std::make_shared<Recording>(Recording{stream, gpu.streams.is_capturing(stream)});
    if (recording->captured) {
      recording->nodes = gpu.streams.captured_ends(stream);
    } else {
      gpu.streams.submit(stream, [=] { recording->time = std::chrono::steady_clock::now(); });
    }
    gpu.events.at(event).recording = recording;
  });
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  return runtime_call([&](Device& gpu) {
    gpu.streams.refuse_during_capture();
    reach(gpu, event);
    ++gpu.counters.synchronisations;
  });
}

cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t end) {
  return runtime_call([&](Device& gpu) {
    const auto elapsed = time_of(gpu.events.at(end)) - time_of(gpu.events.at(start));
    output(milliseconds) = std::chrono::duration<float, std::milli>(elapsed).count();
  });
}
