// Capturing a stream into a graph, and replaying it.

#include <utility>

#include "tests/emulator/api/call.hpp"

using namespace ddf::emulator;

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode mode) {
  return runtime_call([&](Device& gpu) { gpu.streams.begin_capture(stream, mode); });
}

cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* graph) {
  return runtime_call([&](Device& gpu) {
    output(graph) = nullptr;
    Graph nodes = gpu.streams.end_capture(stream);
    gpu.counters.last_graph_nodes = nodes.size();
    *graph = gpu.graphs.add(std::move(nodes));
  });
}

cudaError_t cudaStreamIsCapturing(cudaStream_t stream, cudaStreamCaptureStatus* status) {
  return runtime_call([&](Device& gpu) { output(status) = gpu.streams.capture_status(stream); });
}

cudaError_t cudaGraphGetNodes(cudaGraph_t graph, cudaGraphNode_t* nodes, size_t* count) {
  return runtime_call([&](Device& gpu) {
    if (nodes != nullptr) fault("the nodes of a graph can only be counted");
    output(count) = gpu.graphs.at(graph).size();
  });
}

// The flags concern memory nodes, priorities and device-side launches, which no graph here has.
cudaError_t cudaGraphInstantiate(cudaGraphExec_t* executable, cudaGraph_t graph,
                                 unsigned long long /*flags*/) {
  return runtime_call(
      [&](Device& gpu) { output(executable) = gpu.executable_graphs.add(gpu.graphs.at(graph)); });
}

cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t* executable, cudaGraph_t graph,
                                          unsigned long long flags) {
  return cudaGraphInstantiate(executable, graph, flags);
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t stream) {
  return runtime_call([&](Device& gpu) {
    if (gpu.streams.is_capturing(stream))
      gpu.streams.refuse_during_capture(/*even_if_relaxed=*/true);
    const Graph& graph = gpu.executable_graphs.at(executable);
    for (const std::size_t node : schedule(graph, gpu.settings.order)) {
      gpu.streams.submit(stream, graph[node].work);
      count_call(gpu, graph[node].blocks);
    }
    gpu.counters.depth += depth_of(graph);
    ++gpu.counters.graph_launches;
  });
}

cudaError_t cudaGraphDestroy(cudaGraph_t graph) {
  return runtime_call([&](Device& gpu) { gpu.graphs.remove(graph); });
}

cudaError_t cudaGraphExecDestroy(cudaGraphExec_t executable) {
  return runtime_call([&](Device& gpu) { gpu.executable_graphs.remove(executable); });
}
