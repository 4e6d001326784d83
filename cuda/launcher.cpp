#include "cuda/launcher.hpp"

#include <utility>

#include "cuda/blas.hpp"

namespace ddf::cuda {

Queue::Queue(Backend& memory, Gpu gpu, Precision precision)
    : memory_(memory),
      gpu_(std::move(gpu)),
      precision_(precision),
      stream_(make_stream(gpu_.ordinal)) {}

Queue::~Queue() = default;

void Queue::make_current() const { check(cudaSetDevice(gpu_.ordinal), "cudaSetDevice"); }

void Queue::synchronize() const { check(cudaStreamSynchronize(stream()), "cudaStreamSynchronize"); }

Blas& Queue::blas() {
  if (!blas_) blas_ = std::make_unique<Blas>(memory_, stream());
  return *blas_;
}

const Instruction* Queue::resident(const Program& program) {
  return programs_.try_emplace(program.fingerprint, memory_, program.code).first->second.data();
}

void Queue::close() noexcept {
  blas_.reset();
  programs_.clear();
}

void Launcher::multiply(const Gemm& gemm) {
  Blas& blas = queue_.blas();
  if (!rehearsing()) blas.multiply(gemm);
}

void Launcher::zero(float* values, Index count) {
  if (rehearsing()) return;
  check(cudaMemsetAsync(values, 0, count * sizeof(float), queue_.stream()), "cudaMemsetAsync");
}

void* Launcher::scratch_bytes(Index bytes) {
  if (requests_ == scratch_.size()) scratch_.emplace_back(queue_.memory(), bytes);
  Buffer<std::byte>& buffer = scratch_[requests_++];
  buffer.reserve(bytes);
  return buffer.data();
}

}  // namespace ddf::cuda
