// Asynchrony, events and graphs.

#include "tests/emulator/checks/support.hpp"

namespace ddf::emulator {

struct Increment {
  float* total;
  float amount;
};

static __global__ void add(Increment increment) { *increment.total += increment.amount; }

TEST_CASE("a result reaches pinned memory only when the host waits") {
  reset();
  cudaStream_t stream = make_stream();
  float* data = allocate(1);
  float* pinned = nullptr;
  REQUIRE(cudaMallocHost(&pinned, sizeof(float)) == cudaSuccess);
  float pageable = 3;
  cudaMemcpyAsync(data, &pageable, sizeof(float), cudaMemcpyHostToDevice, stream);
  pageable = 0;
  run({1, 1, 0, stream}, add, Increment{data, 2});
  cudaMemcpyAsync(pinned, data, sizeof(float), cudaMemcpyDeviceToHost, stream);
  CHECK(std::isnan(*pinned));
  CHECK(counters().synchronisations == 0);
  CHECK(cudaStreamSynchronize(stream) == cudaSuccess);
  CHECK(*pinned == 5);
  CHECK(counters().synchronisations == 1);
  CHECK(cudaFreeHost(pinned) == cudaSuccess);
  CHECK(cudaStreamDestroy(stream) == cudaSuccess);
  CHECK(cudaStreamSynchronize(stream) == cudaErrorInvalidResourceHandle);
}

TEST_CASE("the default stream waits for a non-blocking one only through an event") {
  reset();
  cudaStream_t stream = make_stream();
  auto* data = upload<float>({0});
  cudaEvent_t added = nullptr;
  REQUIRE(cudaEventCreateWithFlags(&added, cudaEventDisableTiming) == cudaSuccess);
  run({1, 1, 0, stream}, add, Increment{data, 1});
  cudaEventRecord(added, stream);
  float seen = -1;
  cudaMemcpy(&seen, data, sizeof seen, cudaMemcpyDeviceToHost);
  CHECK(seen == 0);
  cudaStreamWaitEvent(nullptr, added);
  cudaMemcpy(&seen, data, sizeof seen, cudaMemcpyDeviceToHost);
  CHECK(seen == 1);
}

TEST_CASE("events have a time once they are reached") {
  reset();
  cudaEvent_t start = nullptr;
  cudaEvent_t end = nullptr;
  cudaEventCreate(&start);
  cudaEventCreate(&end);
  float milliseconds = 0;
  CHECK(cudaEventElapsedTime(&milliseconds, start, end) == cudaErrorInvalidResourceHandle);
  cudaEventRecord(start);
  run({8, 256}, add, Increment{allocate(1), 1});
  cudaEventRecord(end);
  CHECK(cudaEventElapsedTime(&milliseconds, start, end) == cudaErrorNotReady);
  cudaEventSynchronize(end);
  CHECK(cudaEventElapsedTime(&milliseconds, start, end) == cudaSuccess);
  CHECK(milliseconds > 0);
}

TEST_CASE("a graph replays the arguments it was captured with") {
  reset();
  cudaStream_t stream = make_stream();
  Increment increment{upload<float>({0}), 2};
  float* copy = allocate(1);
  cudaGraphExec_t graph = capture(stream, [&] {
    const cudaLaunchConfig_t config{1, 1, 0, stream};
    cudaLaunchKernelEx(&config, add, increment);
    cudaMemcpyAsync(copy, increment.total, sizeof(float), cudaMemcpyDeviceToDevice, stream);
  });
  increment.amount = 100;
  CHECK(download(increment.total, 1)[0] == 0);
  for (int replay = 0; replay < 1000; ++replay) cudaGraphLaunch(graph, stream);
  CHECK(cudaGraphExecDestroy(graph) == cudaSuccess);
  CHECK(download(copy, 1)[0] == 2000);
  CHECK(counters().last_graph_nodes == 2);
  CHECK(counters().graph_launches == 1000);
  CHECK(counters().launches == 0);
}

static __global__ void scale(Increment increment) { *increment.total *= increment.amount; }

TEST_CASE("strands of a graph run in either order, and must be joined") {
  for (const Order order : {Order::kForward, Order::kReverse}) {
    reset({.order = order});
    cudaStream_t first = make_stream();
    cudaStream_t second = make_stream();
    cudaEvent_t event = nullptr;
    cudaEventCreate(&event);
    auto* total = upload<float>({0});
    const auto fork = [&] {
      run({108, 1, 0, first}, add, Increment{total, 1});
      cudaEventRecord(event, first);
      cudaStreamWaitEvent(second, event);
      run({1, 1, 0, first}, add, Increment{total, 2});
      run({1, 1, 0, second}, scale, Increment{total, 10});
    };
    cudaGraphExec_t graph = capture(first, [&] {
      fork();
      cudaEventRecord(event, second);
      cudaStreamWaitEvent(first, event);
      run({1, 1, 0, first}, scale, Increment{total, -1});
    });
    const Counters before = counters();
    cudaGraphLaunch(graph, first);
    CHECK(counters().calls - before.calls == 4);
    CHECK(counters().depth - before.depth == 3);
    CHECK(counters().starved == 3);
    CHECK(download(total, 1)[0] == (order == Order::kForward ? -1100 : -1082));

    cudaGraph_t unjoined = nullptr;
    cudaStreamBeginCapture(first, cudaStreamCaptureModeGlobal);
    fork();
    CHECK(cudaStreamEndCapture(first, &unjoined) == cudaErrorStreamCaptureUnjoined);
  }
}

TEST_CASE("allocating or waiting spoils a capture") {
  reset();
  cudaStream_t stream = make_stream(cudaStreamDefault);
  float* data = allocate(1);
  float host = 0;
  const std::pair<std::function<cudaError_t()>, cudaError_t> mistakes[] = {
      {[&] { return cudaMalloc(&data, 4); }, cudaErrorStreamCaptureUnsupported},
      {[&] { return cudaFree(data); }, cudaErrorStreamCaptureUnsupported},
      {[&] { return cudaStreamSynchronize(stream); }, cudaErrorStreamCaptureUnsupported},
      {cudaDeviceSynchronize, cudaErrorStreamCaptureUnsupported},
      {[&] { return cudaMemcpy(&host, data, 4, cudaMemcpyDefault); },
       cudaErrorStreamCaptureImplicit},
      {[&] { return cudaMemset(data, 0, 4); }, cudaErrorStreamCaptureImplicit}};
  for (const auto& [mistake, error] : mistakes) {
    cudaGraph_t graph = nullptr;
    REQUIRE(cudaStreamBeginCapture(stream, cudaStreamCaptureModeGlobal) == cudaSuccess);
    CHECK(mistake() == error);
    CHECK(cudaMemsetAsync(data, 0, 4, stream) == cudaErrorStreamCaptureInvalidated);
    CHECK(cudaStreamEndCapture(stream, &graph) == cudaErrorStreamCaptureInvalidated);
  }
  CHECK(cudaStreamBeginCapture(nullptr, cudaStreamCaptureModeGlobal) ==
        cudaErrorStreamCaptureUnsupported);
}

}  // namespace ddf::emulator
