// The Backend interface on one CUDA stream.
#include <fmt/core.h>
#include <nvtx3/nvToolsExt.h>

#include <optional>
#include <utility>

#include "cuda/graph.hpp"
#include "cuda/launch/operations.hpp"
#include "cuda/nccl/all_reduce.hpp"
#include "cuda/runtime/gpu.hpp"
#include "cuda/runtime/memory.hpp"
#include "cuda/together.hpp"

namespace ddf::cuda {
namespace {

class CudaBackend final : public Backend {
 public:
  CudaBackend(const Gpu& gpu, Precision precision) : queue_(*this, gpu, precision) {}

  /// These give their memory back through release(), which needs the back end whole.
  ~CudaBackend() override {
    static_cast<void>(cudaSetDevice(queue_.gpu().ordinal));
    merger_.reset();
    scratch_.clear();
    queue_.close();
  }

  std::string description() const override {
    return describe(queue_.gpu()) + (queue_.precision() == Precision::kTf32 ? " with TF32" : "");
  }

  void* allocate(std::size_t bytes) override {
    queue_.make_current();
    void* memory = pool_.allocate(bytes);
    if (memory == nullptr) throw_out_of_memory(describe(queue_.gpu()), bytes);
    return memory;
  }

  void release(void* memory) noexcept override { pool_.release(memory); }

  void upload(void* destination, const void* source, std::size_t bytes) override {
    queue_.make_current();
    staging_.upload(destination, source, bytes);
  }

  void download(void* destination, const void* source, std::size_t bytes) override {
    queue_.make_current();
    staging_.download(destination, source, bytes);
  }

  void copy(void* destination, const void* source, std::size_t bytes) override {
    queue_.make_current();
    check(cudaMemcpyAsync(destination, source, bytes, cudaMemcpyDeviceToDevice, queue_.stream()),
          "cudaMemcpyAsync");
  }

  void zero(void* destination, std::size_t bytes) override {
    queue_.make_current();
    check(cudaMemsetAsync(destination, 0, bytes, queue_.stream()), "cudaMemsetAsync");
  }

  void run(const Operation& operation) override {
    const Phase range(*this, range_name(operation));
    queue_.make_current();
    enqueue_any({queue_, scratch_, Launcher::Mode::kRun}, operation);
  }

  void run_together(std::span<const Operations> lists) override {
    const Phase range(*this, "lockstep");
    queue_.make_current();
    if (!merger_) merger_.emplace(queue_, scratch_);
    merger_->run(lists);
  }

  // Scratch, and the blocks that the pool keeps, may take as much again each.
  std::size_t batch_bytes() const override { return queue_.gpu().memory / 4; }

  double run_timed(const Operation& operation) override {
    queue_.make_current();
    // Allocating scratch or loading cuBLAS is no part of the operation's time.
    enqueue_any({queue_, scratch_, Launcher::Mode::kDryRun}, operation);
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
    return record_graph(queue_, std::move(operations));
  }

  std::unique_ptr<AllReduce> connect(const Ranks& ranks, float weight) override {
    return connect_gpus(queue_, ranks, weight);
  }

  void begin_phase(const char* name) override { nvtxRangePushA(name); }
  void end_phase() noexcept override { nvtxRangePop(); }

 private:
  Queue queue_;
  Staging staging_{queue_.stream()};
  MemoryPool pool_{queue_.stream()};  ///< It goes first, and waits for the stream.
  EventHandle start_ = make_event();
  EventHandle stop_ = make_event();
  Scratch scratch_;
  std::optional<ListMerger> merger_;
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
