// The part of cuBLAS that the back end uses: handles, and GEMM on column-major matrices.

#include <cublas_v2.h>
#include <fmt/core.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <type_traits>
#include <vector>

#include "emulated/tensor_core.hpp"
#include "tests/emulator/api/call.hpp"

using namespace ddf::emulator;

namespace {

/// A batch of matrices. `rows` and `columns` are those after any transposition.
template <class T>
struct Matrices {
  T* data;
  int rows;
  int columns;
  std::ptrdiff_t leading_dimension;
  std::ptrdiff_t stride;
  bool transposed = false;

  int stored_rows() const { return transposed ? columns : rows; }
  int stored_columns() const { return transposed ? rows : columns; }
  bool is_valid() const {
    return rows >= 0 && columns >= 0 && leading_dimension >= std::max(1, stored_rows());
  }
  T& operator()(int batch, int row, int column) const {
    const auto offset =
        transposed ? column + row * leading_dimension : row + column * leading_dimension;
    return data[batch * stride + offset];
  }
};

template <class T>
void check_on_device(const Matrices<T>& matrices, int batches, char name) {
  const std::ptrdiff_t span = (batches - 1) * matrices.stride;  // A stride may be negative.
  const std::size_t count = std::abs(span) + matrices.stored_rows() +
                            (matrices.stored_columns() - 1) * matrices.leading_dimension;
  const T* first = span < 0 ? matrices.data + span : matrices.data;
  if (!device().memory.holds(first, count * sizeof(T)))
    fault(fmt::format("cuBLAS operand {} does not lie in one device allocation", name));
}

/// The results of a batch may interleave, but not overlap.
template <class T>
void check_disjoint(const Matrices<T>& c, int batches) {
  for (int batch = 1; batch < batches; ++batch) {
    const auto [column, row] = std::div(std::abs(batch * c.stride), c.leading_dimension);
    if ((row < c.rows && column < c.columns) ||
        (c.leading_dimension - row < c.rows && column + 1 < c.columns))
      fault("cuBLAS results overlap within a batch");
  }
}

/// C = alpha A B + beta C, for each matrix of a batch.
template <class T>
struct Gemm {
  Matrices<const T> a;
  Matrices<const T> b;
  Matrices<T> c;
  int batches;
  T alpha;
  T beta;
  bool tf32;

  /// With alpha zero, A and B are not read.
  int depth() const { return alpha == 0 ? 0 : a.columns; }

  T input(T value) const {
    if constexpr (std::is_same_v<T, float>) return tf32 ? round_to_tf32(value) : value;
    return value;
  }

  void multiply(int batch) const {
    // Packing A makes the innermost loop contiguous whether or not A is transposed.
    std::vector<T> packed;
    for (int k = 0; k < depth(); ++k)
      for (int i = 0; i < c.rows; ++i) packed.push_back(input(a(batch, i, k)));
    for (int j = 0; j < c.columns; ++j) {
      std::vector<T> sum(c.rows);
      for (int k = 0; k < depth(); ++k) {
        const T factor = input(b(batch, k, j));
        for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += packed[k * sum.size() + i] * factor;
      }
      for (int i = 0; i < c.rows; ++i)
        c(batch, i, j) = alpha * sum[i] + (beta == 0 ? 0 : beta * c(batch, i, j));
    }
  }

  void operator()() const {
    for (int batch = 0; batch < batches; ++batch) multiply(batch);
  }
};

template <class Body>
cublasStatus_t blas_call(cublasHandle_t handle, Body body) {
  if (!device().blas_contexts.contains(handle)) return CUBLAS_STATUS_NOT_INITIALIZED;
  return body(device().blas_contexts.at(handle));
}

template <class T>
cublasStatus_t gemm(cublasHandle_t handle, const T* alpha, Matrices<const T> a, Matrices<const T> b,
                    const T* beta, Matrices<T> c, int batches, bool asks_for_tf32 = false) {
  return blas_call(handle, [&](BlasContext& context) {
    if (!a.is_valid() || !b.is_valid() || !c.is_valid() || batches < 0 || !alpha || !beta)
      return CUBLAS_STATUS_INVALID_VALUE;
    if (c.rows == 0 || c.columns == 0 || batches == 0) return CUBLAS_STATUS_SUCCESS;
    const bool tf32 = (asks_for_tf32 || context.allows_tf32) &&
                      device().settings.architecture >= Architecture::kSm80;
    const Gemm<T> product{a, b, c, batches, *alpha, *beta, tf32};
    if (product.depth() > 0) {
      check_on_device(a, batches, 'A');
      check_on_device(b, batches, 'B');
    }
    check_on_device(c, batches, 'C');
    check_disjoint(c, batches);
    const cudaError_t status = runtime_call([&](Device& gpu) {
      // The real one may allocate at its first product.
      if (!std::exchange(context.has_multiplied, true)) gpu.streams.refuse_during_capture();
      submit_kernel(gpu, context.stream, product);
    });
    return status == cudaSuccess ? CUBLAS_STATUS_SUCCESS : CUBLAS_STATUS_EXECUTION_FAILED;
  });
}

}  // namespace

cublasStatus_t cublasCreate(cublasHandle_t* handle) {
  const cudaError_t status = runtime_call([&](Device& gpu) {
    gpu.streams.refuse_during_capture();  // The real one allocates.
    output(handle) = gpu.blas_contexts.add({});
  });
  return status == cudaSuccess ? CUBLAS_STATUS_SUCCESS : CUBLAS_STATUS_NOT_INITIALIZED;
}

cublasStatus_t cublasDestroy(cublasHandle_t handle) {
  return blas_call(handle, [&](BlasContext&) {
    device().blas_contexts.remove(handle);
    // The real one synchronises the device, which ends a capture in any thread.
    const cudaError_t status =
        runtime_call([](Device& gpu) { gpu.streams.refuse_during_capture(true); });
    return status == cudaSuccess ? CUBLAS_STATUS_SUCCESS : CUBLAS_STATUS_EXECUTION_FAILED;
  });
}

cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) {
  return blas_call(handle, [&](BlasContext& context) {
    context.stream = stream;
    return CUBLAS_STATUS_SUCCESS;
  });
}

cublasStatus_t cublasSetWorkspace(cublasHandle_t handle, void* workspace, size_t bytes) {
  return blas_call(handle, [&](BlasContext&) {
    if (reinterpret_cast<std::uintptr_t>(workspace) % 256 != 0) return CUBLAS_STATUS_INVALID_VALUE;
    if (bytes > 0 && !device().memory.holds(workspace, bytes))
      fault("cuBLAS workspace does not lie in one device allocation");
    return CUBLAS_STATUS_SUCCESS;
  });
}

cublasStatus_t cublasSetMathMode(cublasHandle_t handle, cublasMath_t mode) {
  return blas_call(handle, [&](BlasContext& context) {
    const int base = mode & ~CUBLAS_MATH_DISALLOW_REDUCED_PRECISION_REDUCTION;
    if (base != CUBLAS_DEFAULT_MATH && base != CUBLAS_PEDANTIC_MATH &&
        base != CUBLAS_TF32_TENSOR_OP_MATH)
      return CUBLAS_STATUS_INVALID_VALUE;
    context.allows_tf32 = base == CUBLAS_TF32_TENSOR_OP_MATH;
    return CUBLAS_STATUS_SUCCESS;
  });
}

const char* cublasGetStatusName(cublasStatus_t status) {
  if (status == CUBLAS_STATUS_SUCCESS) return "CUBLAS_STATUS_SUCCESS";
  if (status == CUBLAS_STATUS_NOT_INITIALIZED) return "CUBLAS_STATUS_NOT_INITIALIZED";
  if (status == CUBLAS_STATUS_INVALID_VALUE) return "CUBLAS_STATUS_INVALID_VALUE";
  if (status == CUBLAS_STATUS_EXECUTION_FAILED) return "CUBLAS_STATUS_EXECUTION_FAILED";
  if (status == CUBLAS_STATUS_NOT_SUPPORTED) return "CUBLAS_STATUS_NOT_SUPPORTED";
  return "unknown cuBLAS status";
}

const char* cublasGetStatusString(cublasStatus_t status) { return cublasGetStatusName(status); }

cublasStatus_t cublasSgemm(cublasHandle_t handle, cublasOperation_t op_a, cublasOperation_t op_b,
                           int m, int n, int k, const float* alpha, const float* a, int lda,
                           const float* b, int ldb, const float* beta, float* c, int ldc) {
  return cublasSgemmStridedBatched(handle, op_a, op_b, m, n, k, alpha, a, lda, 0, b, ldb, 0, beta,
                                   c, ldc, 0, 1);
}

cublasStatus_t cublasDgemm(cublasHandle_t handle, cublasOperation_t op_a, cublasOperation_t op_b,
                           int m, int n, int k, const double* alpha, const double* a, int lda,
                           const double* b, int ldb, const double* beta, double* c, int ldc) {
  return gemm<double>(handle, alpha, {a, m, k, lda, 0, op_a != CUBLAS_OP_N},
                      {b, k, n, ldb, 0, op_b != CUBLAS_OP_N}, beta, {c, m, n, ldc, 0}, 1);
}

cublasStatus_t cublasSgemmStridedBatched(cublasHandle_t handle, cublasOperation_t op_a,
                                         cublasOperation_t op_b, int m, int n, int k,
                                         const float* alpha, const float* a, int lda,
                                         long long stride_a, const float* b, int ldb,
                                         long long stride_b, const float* beta, float* c, int ldc,
                                         long long stride_c, int batches) {
  return cublasGemmStridedBatchedEx(handle, op_a, op_b, m, n, k, alpha, a, CUDA_R_32F, lda,
                                    stride_a, b, CUDA_R_32F, ldb, stride_b, beta, c, CUDA_R_32F,
                                    ldc, stride_c, batches, CUBLAS_COMPUTE_32F,
                                    CUBLAS_GEMM_DEFAULT);
}

cublasStatus_t cublasGemmStridedBatchedEx(cublasHandle_t handle, cublasOperation_t op_a,
                                          cublasOperation_t op_b, int m, int n, int k,
                                          const void* alpha, const void* a, cudaDataType type_a,
                                          int lda, long long stride_a, const void* b,
                                          cudaDataType type_b, int ldb, long long stride_b,
                                          const void* beta, void* c, cudaDataType type_c, int ldc,
                                          long long stride_c, int batches,
                                          cublasComputeType_t compute, cublasGemmAlgo_t /*hint*/) {
  const bool tf32 = compute == CUBLAS_COMPUTE_32F_FAST_TF32;
  if (type_a != CUDA_R_32F || type_b != CUDA_R_32F || type_c != CUDA_R_32F ||
      (compute != CUBLAS_COMPUTE_32F && !tf32))
    return CUBLAS_STATUS_NOT_SUPPORTED;
  const auto floats = [](const void* address) { return static_cast<const float*>(address); };
  return gemm<float>(handle, floats(alpha), {floats(a), m, k, lda, stride_a, op_a != CUBLAS_OP_N},
                     {floats(b), k, n, ldb, stride_b, op_b != CUBLAS_OP_N}, floats(beta),
                     {static_cast<float*>(c), m, n, ldc, stride_c}, batches, tf32);
}
