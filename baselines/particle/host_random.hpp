#pragma once

#include <array>
#include <cstdint>

#include "core/base/normal.hpp"

namespace ddf {

/// The numbers of one stream, one after another, for a sampler that runs in order on the host.
class HostRandom {
 public:
  explicit HostRandom(const Stream& stream) : stream_(stream) {}

  double uniform() { return to_unit(stream_.words(next_++, 0).x); }

  double normal() {
    if (unused_ == 0) {
      const Normals four = to_normals(stream_.words(next_++, 0));
      normals_ = {four.x, four.y, four.z, four.w};
      unused_ = normals_.size();
    }
    return normals_[--unused_];
  }

 private:
  Stream stream_;
  std::uint32_t next_ = 0;
  std::array<float, 4> normals_{};
  std::size_t unused_ = 0;
};

}  // namespace ddf
