#include <malloc.h>

#include <cstdlib>
#include <limits>

#include "bench/peer/arrays.hpp"

namespace ddf::bench::peer {

std::string start(Place place) {
  // Otherwise each large tensor is mapped afresh, and the peer pays for its page faults every step.
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, std::numeric_limits<int>::max());
  setenv("THP_MEM_ALLOC_ENABLE", "1", 0);  // huge pages, as ours have
  if (place.gpu && !torch::cuda::is_available()) throw Error("this LibTorch cannot use the GPU");
  at::globalContext().setAllowTF32CuDNN(false);
  torch::set_num_threads(place.threads);
  torch::manual_seed(0);
  return "LibTorch " TORCH_VERSION;
}

void wait(Place place) {
  if (place.gpu) torch::cuda::synchronize();
}

std::function<void()> make_product(Index side, Place place) {
  const Array factor = torch::randn({side, side}, device_of(place));
  return [factor, result = torch::empty_like(factor)]() mutable {
    torch::mm_out(result, factor, factor);
  };
}

}  // namespace ddf::bench::peer
