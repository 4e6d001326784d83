// The Backend interface on one CUDA stream.
#include <fmt/core.h>
#include <nvtx3/nvToolsExt.h>

#include <utility>
#include <variant>

#include "cuda/gpu.hpp"
#include "cuda/nccl/all_reduce.hpp"
#include "cuda/operations.hpp"

namespace ddf::cuda {
namespace {

const char* range_name(const Operation& operation) {
  return name_of(operation).data();  // NOLINT(bugprone-suspicious-stringview-data-usage): a literal
}

void enqueue_any(Queue& queue, Scratch& scratch, Launcher::Mode mode, const Operation& operation) {
  Launcher launcher(queue, scratch, mode);
  std::visit([&](const auto& op) { enqueue(launcher, op); }, operation);
}

/// A CUDA graph, with the scratch whose addresses are frozen in it.
class GraphRecording final : public Recording {
 public:
  GraphRecording(Queue& queue, const std::vector<Operation>& operations) : queue_(queue) {
    for (const Operation& operation : operations) {
      enqueue_any(queue, scratch_, Launcher::Mode::kRehearse, operation);
    }
    Capture capture(queue.stream());
    for (const Operation& operation : operations) {
      const Phase range(queue.memory(), range_name(operation));
      enqueue_any(queue, scratch_, Launcher::Mode::kRun, operation);
    }
    graph_ = capture.instantiate();
  }

  /// A replay may still be running.
  ~GraphRecording() override { static_cast<void>(cudaStreamSynchronize(queue_.stream())); }

  void replay() override {
    const Phase range(queue_.memory(), "replay");
    queue_.make_current();
    check(cudaGraphLaunch(graph_.get(), queue_.stream()), "cudaGraphLaunch");
  }

 private:
  Queue& queue_;
  Scratch scratch_;
  GraphExecHandle graph_;
};

class CudaBackend final : public Backend {
 public:
  CudaBackend(const Gpu& gpu, Precision precision) : queue_(*this, gpu, precision) {}

  /// These give their memory back through release(), which needs the back end whole.
  ~CudaBackend() override {
    scratch_.clear();
    queue_.close();
  }

  std::string description() const override {
    return describe(queue_.gpu()) + (queue_.precision() == Precision::kTf32 ? " with TF32" : "");
  }

  void* allocate(std::size_t bytes) override {
    queue_.make_current();
    void* memory = nullptr;
    const cudaError_t status = cudaMalloc(&memory, bytes);
    if (status == cudaErrorMemoryAllocation) {
      static_cast<void>(cudaGetLastError());
      throw_out_of_memory(describe(queue_.gpu()), bytes);
    }
    check(status, "cudaMalloc");
    return memory;
  }

  void release(void* memory) noexcept override {
    // Work in the stream may still use the memory, and cudaFree does not promise to wait for it.
    // A fault met here is sticky, so the next checked call reports it.
    static_cast<void>(cudaSetDevice(queue_.gpu().ordinal));
    static_cast<void>(cudaStreamSynchronize(queue_.stream()));
    static_cast<void>(cudaFree(memory));
  }

  void upload(void* destination, const void* source, std::size_t bytes) override {
    transfer(destination, source, bytes, cudaMemcpyHostToDevice);
    queue_.synchronize();
  }

  void download(void* destination, const void* source, std::size_t bytes) override {
    transfer(destination, source, bytes, cudaMemcpyDeviceToHost);
    queue_.synchronize();
  }

  void copy(void* destination, const void* source, std::size_t bytes) override {
    transfer(destination, source, bytes, cudaMemcpyDeviceToDevice);
  }

  void zero(void* destination, std::size_t bytes) override {
    queue_.make_current();
    check(cudaMemsetAsync(destination, 0, bytes, queue_.stream()), "cudaMemsetAsync");
  }

  void run(const Operation& operation) override {
    const Phase range(*this, range_name(operation));
    queue_.make_current();
    enqueue_any(queue_, scratch_, Launcher::Mode::kRun, operation);
  }

  double run_timed(const Operation& operation) override {
    queue_.make_current();
    // Allocating scratch or loading cuBLAS is no part of the operation's time.
    enqueue_any(queue_, scratch_, Launcher::Mode::kRehearse, operation);
    check(cudaEventRecord(start_.get(), queue_.stream()), "cudaEventRecord");
    run(operation);
    check(cudaEventRecord(stop_.get(), queue_.stream()), "cudaEventRecord");
    check(cudaEventSynchronize(stop_.get()), "cudaEventSynchronize");
    float milliseconds = 0;
    check(cudaEventElapsedTime(&milliseconds, start_.get(), stop_.get()), "cudaEventElapsedTime");
    return milliseconds * 1e-3;
  }

  std::unique_ptr<Recording> record(std::vector<Operation> operations) override {
    queue_.make_current();
    return std::make_unique<GraphRecording>(queue_, operations);
  }

  std::unique_ptr<AllReduce> connect(const Ranks& ranks, float weight) override {
    return connect_gpus(queue_, ranks, weight);
  }

  void begin_phase(const char* name) override { nvtxRangePushA(name); }
  void end_phase() noexcept override { nvtxRangePop(); }

 private:
  void transfer(void* destination, const void* source, std::size_t bytes, cudaMemcpyKind kind) {
    queue_.make_current();
    check(cudaMemcpyAsync(destination, source, bytes, kind, queue_.stream()), "cudaMemcpyAsync");
  }

  Queue queue_;
  EventHandle start_ = make_event();
  EventHandle stop_ = make_event();
  Scratch scratch_;
};

}  // namespace

std::unique_ptr<Backend> make_backend(const Gpu& gpu, Precision precision) {
  if (precision == Precision::kTf32 && !gpu.has_tf32()) {
    throw InputError(fmt::format("TF32 needs a GPU of sm_80 or later, not {}; use --precision fp32",
                                 describe(gpu)));
  }
  return std::make_unique<CudaBackend>(gpu, precision);
}

}  // namespace ddf::cuda
