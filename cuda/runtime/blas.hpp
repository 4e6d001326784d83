#pragma once

#include <cstddef>
#include <memory>

#include "backend/buffer.hpp"
#include "cuda/runtime/blas_library.hpp"
#include "cuda/runtime/gemm.hpp"

namespace ddf::cuda {

/// A cuBLAS handle that is bound to one stream and can be captured.
class Blas {
 public:
  Blas(Backend& memory, cudaStream_t stream);

  void multiply(const Gemm& gemm);

 private:
  struct Destroy {
    decltype(BlasLibrary::destroy) call;
    void operator()(cublasHandle_t handle) const;
  };

  void check(cublasStatus_t status, const char* call) const;

  Backend& memory_;
  BlasLibrary library_;
  Buffer<std::byte> workspace_;
  std::unique_ptr<cublasContext, Destroy> handle_;
};

}  // namespace ddf::cuda
