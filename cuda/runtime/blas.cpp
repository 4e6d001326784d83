#include "cuda/runtime/blas.hpp"

#include <fmt/core.h>

#include <utility>

#include "core/base/error.hpp"
#include "cuda/runtime/runtime.hpp"

namespace ddf::cuda {
namespace {

/// What the cuBLAS manual recommends for Hopper; earlier architectures ask for less.
constexpr Index kWorkspaceBytes = Index{32} << 20;

int narrow(Index extent) {
  if (!std::in_range<int>(extent)) {
    throw InputError(fmt::format("cuBLAS cannot take a matrix with a side of {}", extent));
  }
  return static_cast<int>(extent);
}

cublasOperation_t operation(const Factor& factor) {
  return factor.transposed ? CUBLAS_OP_T : CUBLAS_OP_N;
}

}  // namespace

void Blas::Destroy::operator()(cublasHandle_t handle) const {
  const auto turn = exclude_captures();  // cublasDestroy synchronises the whole device.
  static_cast<void>(call(handle));
}

Blas::Blas(Backend& memory, cudaStream_t stream)
    : memory_(memory),
      library_(load_blas()),
      workspace_(memory, kWorkspaceBytes),
      handle_(nullptr, Destroy{library_.destroy}) {
  cublasHandle_t handle = nullptr;
  check(library_.create(&handle), "cublasCreate");
  handle_.reset(handle);
  // Without a workspace of ours, a captured product may put allocation nodes in the graph.
  // Setting the stream resets the workspace, so it has to come first.
  check(library_.set_stream(handle, stream), "cublasSetStream");
  check(library_.set_workspace(handle, workspace_.data(), kWorkspaceBytes), "cublasSetWorkspace");

  // cuBLAS sets more up at its first product, which NVIDIA advises to do before any capture.
  Buffer<float> values(memory, 2);
  cuda::check(cudaMemsetAsync(values.data(), 0, 2 * sizeof(float), stream), "cudaMemsetAsync");
  const Factor zero = plain({values.data(), 1});
  multiply({1, 1, 1, 1, zero, zero, {values.data() + 1, 1}});
  cuda::check(cudaStreamSynchronize(stream), "cudaStreamSynchronize");
}

void Blas::multiply(const Gemm& gemm) {
  const bool tf32 = gemm.precision == Precision::kTf32;
  check(library_.set_math_mode(handle_.get(),
                               tf32 ? CUBLAS_TF32_TENSOR_OP_MATH : CUBLAS_DEFAULT_MATH),
        "cublasSetMathMode");

  // cuBLAS is column-major and so sees every matrix transposed: ask it for Cᵀ = Bᵀ Aᵀ.
  const Matrices<const float>& a = gemm.left.matrices;
  const Matrices<const float>& b = gemm.right.matrices;
  const Matrices<float>& c = gemm.result;
  const float one = 1;
  check(library_.multiply(handle_.get(), operation(gemm.right), operation(gemm.left),
                          narrow(gemm.columns), narrow(gemm.rows), narrow(gemm.depth), &one, b.data,
                          narrow(b.row_stride), b.batch_stride, a.data, narrow(a.row_stride),
                          a.batch_stride, &gemm.keep, c.data, narrow(c.row_stride), c.batch_stride,
                          narrow(gemm.count)),
        "cublasSgemmStridedBatched");
}

void Blas::check(cublasStatus_t status, const char* call) const {
  if (status == CUBLAS_STATUS_SUCCESS) return;
  throw Error(fmt::format("cuBLAS failed in {} on {}: {}", call, memory_.description(),
                          library_.status_string(status)));
}

}  // namespace ddf::cuda
