// GEMM as cuBLAS defines it.

#include <cublas_v2.h>

#include "tests/emulator/checks/support.hpp"

namespace ddf::emulator {

constexpr float kOne = 1;
constexpr float kZero = 0;
constexpr auto kPlain = CUBLAS_OP_N;
constexpr auto kTransposed = CUBLAS_OP_T;

static cublasHandle_t fresh_handle(const Settings& settings = {}) {
  reset(settings);
  cublasHandle_t handle = nullptr;
  REQUIRE(cublasCreate(&handle) == CUBLAS_STATUS_SUCCESS);
  return handle;
}

TEST_CASE("GEMM is column-major, and beta = 0 does not read C") {
  cublasHandle_t handle = fresh_handle();
  const auto* a = upload<float>({1, 4, NAN, 2, 5, NAN, 3, 6});  // [1 2 3; 4 5 6], padded.
  const auto* b = upload<float>({1, 10, 100, 0, 0, 1});
  float* c = allocate(4);
  cublasSgemm(handle, kPlain, kPlain, 2, 2, 3, &kOne, a, 3, b, 3, &kZero, c, 2);
  CHECK(download(c, 4) == std::vector<float>{321, 654, 3, 6});
  cublasSgemm(handle, kTransposed, kTransposed, 2, 2, 3, &kOne, b, 3, a, 3, &kZero, c, 2);
  CHECK(download(c, 4) == std::vector<float>{321, 3, 654, 6});
}

TEST_CASE("DGEMM scales both terms in double") {
  cublasHandle_t handle = fresh_handle();
  const double alpha = 2;
  const double beta = -1;
  const auto* a = upload<double>({1 + 0x1p-40});
  auto* c = upload<double>({2});
  cublasDgemm(handle, kPlain, kPlain, 1, 1, 1, &alpha, a, 1, upload<double>({1}), 1, &beta, c, 1);
  CHECK(download(c, 1)[0] == 0x1p-39);
}

TEST_CASE("a captured batch follows its strides and keeps its scalars") {
  cublasHandle_t handle = fresh_handle();
  cudaStream_t stream = make_stream();
  cublasSetStream(handle, stream);
  const auto* a = upload<float>({1, 2, NAN, 3, 4});
  const auto* b = upload<float>({10, 1});
  auto* c = upload<float>({0, 0});
  float alpha = 1;
  const auto multiply = [&] {
    return cublasSgemmStridedBatched(handle, kPlain, kPlain, 1, 1, 2, &alpha, a, 1, 3, b, 2, 0,
                                     &kOne, c, 1, 1, 2);
  };
  multiply();
  cudaGraphExec_t graph = capture(stream, multiply);
  alpha = 0;
  cudaGraphLaunch(graph, stream);
  cudaGraphLaunch(graph, stream);
  CHECK(download(c, 2) == std::vector<float>{36, 102});
}

TEST_CASE("a handle's first product spoils a capture") {
  cublasHandle_t handle = fresh_handle();
  cudaStream_t stream = make_stream();
  cublasSetStream(handle, stream);
  float* c = allocate(2);
  cudaGraph_t graph = nullptr;
  cudaStreamBeginCapture(stream, cudaStreamCaptureModeGlobal);
  cublasSgemm(handle, kPlain, kPlain, 1, 1, 1, &kOne, c, 1, c, 1, &kOne, c + 1, 1);
  CHECK(cudaStreamEndCapture(stream, &graph) == cudaErrorStreamCaptureInvalidated);
}

TEST_CASE("the end of any handle spoils a capture") {
  cublasHandle_t handle = fresh_handle();
  cudaStream_t stream = make_stream();
  cudaGraph_t graph = nullptr;
  cudaStreamBeginCapture(stream, cudaStreamCaptureModeRelaxed);
  cublasDestroy(handle);
  CHECK(cudaStreamEndCapture(stream, &graph) == cudaErrorStreamCaptureInvalidated);
}

TEST_CASE("TF32 applies on request, from sm_80") {
  constexpr float kFine = 1 + 0x1p-12f;
  const auto product = [](Architecture architecture, cublasMath_t mode, cublasComputeType_t type) {
    cublasHandle_t handle = fresh_handle({.architecture = architecture});
    cublasSetMathMode(handle, mode);
    auto* x = upload<float>({kFine, 1, 0});
    cublasGemmStridedBatchedEx(handle, kPlain, kPlain, 1, 1, 1, &kOne, x, CUDA_R_32F, 1, 0, x + 1,
                               CUDA_R_32F, 1, 0, &kZero, x + 2, CUDA_R_32F, 1, 0, 1, type,
                               CUBLAS_GEMM_DEFAULT);
    return download(x + 2, 1)[0];
  };
  CHECK(product(Architecture::kSm80, CUBLAS_DEFAULT_MATH, CUBLAS_COMPUTE_32F) == kFine);
  CHECK(product(Architecture::kSm80, CUBLAS_DEFAULT_MATH, CUBLAS_COMPUTE_32F_FAST_TF32) == 1);
  CHECK(product(Architecture::kSm80, CUBLAS_TF32_TENSOR_OP_MATH, CUBLAS_COMPUTE_32F) == 1);
  CHECK(product(Architecture::kSm75, CUBLAS_DEFAULT_MATH, CUBLAS_COMPUTE_32F_FAST_TF32) == kFine);
}

TEST_CASE("bad operands, workspaces and handles are caught") {
  cublasHandle_t handle = fresh_handle();
  const float* b = allocate(4);
  float* c = allocate(8);
  const auto multiply = [&](const float* a, int lda, int ldc, int stride_c) {
    return cublasSgemmStridedBatched(handle, kPlain, kPlain, 2, 2, 2, &kOne, a, lda, 0, b, 2, 0,
                                     &kZero, c, ldc, stride_c, 2);
  };
  const float host[4] = {};
  CHECK(multiply(b, 2, 4, 2) == CUBLAS_STATUS_SUCCESS);
  CHECK(multiply(b, 1, 2, 4) == CUBLAS_STATUS_INVALID_VALUE);
  CHECK(faults_with("operand A", [&] { multiply(host, 2, 2, 4); }));
  CHECK(faults_with("operand C", [&] { multiply(b, 2, 2, 5); }));
  CHECK(faults_with("overlap", [&] { multiply(b, 2, 2, 3); }));
  CHECK(cublasSetWorkspace(handle, c + 1, 4) == CUBLAS_STATUS_INVALID_VALUE);
  CHECK(faults_with("workspace", [&] { cublasSetWorkspace(handle, c, 64); }));
  CHECK(cublasDestroy(handle) == CUBLAS_STATUS_SUCCESS);
  CHECK(multiply(b, 2, 2, 4) == CUBLAS_STATUS_NOT_INITIALIZED);
}

}  // namespace ddf::emulator
