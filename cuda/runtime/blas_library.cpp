#include "cuda/runtime/blas_library.hpp"

#include "cuda/runtime/shared_library.hpp"

namespace ddf::cuda {

BlasLibrary load_blas() {
  // From CUDA 13 on, the toolkit's wheels share one folder.
  const SharedLibrary library(
      "cuBLAS", fmt::format("libcublas.so.{}", CUBLAS_VER_MAJOR),
      CUBLAS_VER_MAJOR < 13 ? "cublas" : fmt::format("cu{}", CUBLAS_VER_MAJOR));
  BlasLibrary blas{};
  // cublas_v2.h renames some functions by macro; these are the names that the library exports.
  library.resolve("cublasCreate_v2", blas.create);
  library.resolve("cublasDestroy_v2", blas.destroy);
  library.resolve("cublasSetStream_v2", blas.set_stream);
  library.resolve("cublasSetWorkspace_v2", blas.set_workspace);
  library.resolve("cublasSetMathMode", blas.set_math_mode);
  library.resolve("cublasSgemmStridedBatched", blas.multiply);
  library.resolve("cublasGetStatusString", blas.status_string);
  return blas;
}

}  // namespace ddf::cuda
