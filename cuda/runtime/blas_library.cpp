#include "cuda/runtime/blas_library.hpp"

#include "cuda/runtime/shared_library.hpp"

namespace ddf::cuda {

BlasLibrary load_blas() {
  const SharedLibrary blas("cuBLAS", fmt::format("libcublas.so.{}", CUBLAS_VER_MAJOR), "cublas");
  return {DDF_FIND(blas, cublasCreate),         DDF_FIND(blas, cublasDestroy),
          DDF_FIND(blas, cublasSetStream),      DDF_FIND(blas, cublasSetWorkspace),
          DDF_FIND(blas, cublasSetMathMode),    DDF_FIND(blas, cublasSgemmStridedBatched),
          DDF_FIND(blas, cublasGetStatusString)};
}

}  // namespace ddf::cuda
