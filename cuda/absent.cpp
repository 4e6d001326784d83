// Takes the back end's place in a build without the CUDA toolkit.
#include "cuda/runtime/gpu.hpp"

namespace ddf::cuda {

std::optional<std::filesystem::path> find_driver() { return std::nullopt; }

GpuSearch find_gpu(std::optional<int> /*own*/) {
  return {GpuSearch::Outcome::kAbsent,
          {},
          "this build has no CUDA back end; build with the CUDA toolkit and -DDDF_CUDA=ON"};
}

std::unique_ptr<Backend> make_backend(const Gpu& /*gpu*/, Precision /*precision*/) {
  throw Error(find_gpu().problem);
}

}  // namespace ddf::cuda
