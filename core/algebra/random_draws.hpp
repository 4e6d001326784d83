// Random numbers for code that runs on the host, from the same streams as the back ends use.
#pragma once

#include <array>
#include <cstdint>

#include "core/algebra/matrix.hpp"
#include "core/base/normal.hpp"

namespace ddf {

/// A matrix [d][count] of standard normal numbers. Column s holds those of the stream's sample s.
inline Matrix standard_normals(const Stream& stream, Index d, Index count) {
  Matrix normals(d, count);
  for (std::uint32_t i = 0; i < d; ++i) {
    for (std::uint32_t s = 0; s < count; ++s) normals(i, s) = normal_at(stream, s, i);
  }
  return normals;
}

/// Hands out the numbers of one stream in order, for a sequential sampler.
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

  /// An index with the given probabilities. What they lack of one goes to the last index.
  Index choice(std::span<const double> probabilities) {
    Index k = 0;
    for (double rest = probabilities.size() == 1 ? 0 : uniform();
         k + 1 < std::ssize(probabilities) && rest > probabilities[k]; ++k)
      rest -= probabilities[k];
    return k;
  }

 private:
  Stream stream_;
  std::uint32_t next_ = 0;
  std::array<float, 4> normals_{};
  std::size_t unused_ = 0;
};

}  // namespace ddf
