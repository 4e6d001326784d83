#include "cuda/launch/launcher.hpp"

#include <utility>

#include "cuda/runtime/blas.hpp"

namespace ddf::cuda {

Queue::Queue(Backend& memory, Gpu gpu, Precision precision)
    : memory_(memory), gpu_(std::move(gpu)), precision_(precision) {
  for (StreamHandle& stream : streams_) stream = make_stream(gpu_.ordinal);
}

Queue::~Queue() = default;

void Queue::make_current() const { check(cudaSetDevice(gpu_.ordinal), "cudaSetDevice"); }

Blas& Queue::blas(int branch) {
  std::unique_ptr<Blas>& own = blas_.at(branch);
  if (own) return *own;
  // The memory for its first product may still be in use on the main stream.
  check(cudaStreamSynchronize(stream()), "cudaStreamSynchronize");
  own = std::make_unique<Blas>(memory_, stream(branch));
  return *own;
}

const JitKernel& Queue::compiled(const KernelKey& key,
                                 const std::function<KernelSource()>& source) {
  if (!kernels_.contains(key)) kernels_.try_emplace(key, source(), gpu_);
  return kernels_.at(key);
}

void Queue::close() noexcept { blas_ = {}; }

cudaStream_t Launcher::stream() const {
  if (place_.held != nullptr) throw Error("internal error: a launch that cannot be held back");
  return queue_.stream(place_.branch);
}

void Launcher::launch(const JitKernel& kernel, dim3 blocks, std::span<const std::byte> task) const {
  if (is_dry_run()) return;
  if (place_.held == nullptr) {
    kernel.launch(blocks, stream(), task.data());
  } else {
    place_.held->push_back(
        {.grid = {blocks}, .bytes = {task.begin(), task.end()}, .kernel = &kernel});
  }
}

void Launcher::multiply(const Gemm& gemm) {
  Blas& blas = queue_.blas(place_.branch);
  if (!is_dry_run()) blas.multiply(gemm);
}

void Launcher::zero(float* values, Index count) const {
  if (is_dry_run()) return;
  check(cudaMemsetAsync(values, 0, count * sizeof(float), stream()), "cudaMemsetAsync");
}

void* Launcher::scratch_bytes(Index bytes) {
  if (requests_ == scratch_.size()) scratch_.emplace_back(queue_.memory(), bytes);
  Buffer<std::byte>& buffer = scratch_[requests_++];
  buffer.reserve(bytes);
  return buffer.data();
}

}  // namespace ddf::cuda
