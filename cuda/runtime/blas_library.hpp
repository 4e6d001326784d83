#pragma once

#include <cublas_v2.h>

namespace ddf::cuda {

/// The entry points of cuBLAS that the back end uses.
struct BlasLibrary {
  decltype(&cublasCreate) create;
  decltype(&cublasDestroy) destroy;
  decltype(&cublasSetStream) set_stream;
  decltype(&cublasSetWorkspace) set_workspace;
  decltype(&cublasSetMathMode) set_math_mode;
  decltype(&cublasSgemmStridedBatched) multiply;
  decltype(&cublasGetStatusString) status_string;
};

BlasLibrary load_blas();

}  // namespace ddf::cuda
