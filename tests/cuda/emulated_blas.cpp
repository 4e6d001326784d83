// Takes the place of cuda/runtime/blas_library.cpp, whose dlopen would find NVIDIA's library.
#include "cuda/runtime/blas_library.hpp"

namespace ddf::cuda {

BlasLibrary load_blas() {
  return {cublasCreate,         cublasDestroy,     cublasSetStream,
          cublasSetWorkspace,   cublasSetMathMode, cublasSgemmStridedBatched,
          cublasGetStatusString};
}

}  // namespace ddf::cuda
