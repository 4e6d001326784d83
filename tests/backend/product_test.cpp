// The sparse product, with the caches of other machines and each kind of pattern.
#include <doctest/doctest.h>

#include <vector>

#include "core/base/normal.hpp"
#include "cpu/cpu_backend.hpp"
#include "cpu/mlp/product.hpp"

namespace ddf::cpu {
namespace {

struct Pattern {
  Index rows, inner, columns;
  Index alike;    ///< So many consecutive rows have the same zeros.
  float silence;  ///< The quantile of a standard normal below which an entry is zero.
  bool is_transposed = false;
};

/// Small whole numbers, whose sums are exact in any order.
float whole_number(std::uint32_t series, Index at) {
  return static_cast<float>(1 + to_index(Stream{.series = series}.words(at, 0).x, 7));
}

class Factors {
 public:
  explicit Factors(const Pattern& pattern)
      : pattern_(pattern),
        pitch_(round_up(std::max(pattern.rows, pattern.inner), kRowUnit)),
        left_(pitch_ * pitch_),
        right_(pattern.inner * pattern.columns) {
    for (Index at = 0; at < std::ssize(right_); ++at) right_[at] = whole_number(0, at) - 4;
    for (Index r = 0; r < pattern.rows; ++r) {
      for (Index k = 0; k < pattern.inner; ++k) {
        if (normal_at({}, r / pattern.alike, k) > pattern.silence)
          left_[place(r, k)] = whole_number(1, place(r, k));
      }
    }
  }

  std::vector<float> plain_product() const {
    std::vector<float> result(pattern_.rows * pattern_.columns);
    for (Index r = 0; r < pattern_.rows; ++r) {
      for (Index k = 0; k < pattern_.inner; ++k) {
        for (Index j = 0; j < pattern_.columns; ++j)
          result[r * pattern_.columns + j] += left_[place(r, k)] * right_[k * pattern_.columns + j];
      }
    }
    return result;
  }

  /// Returns the multiply-adds that were skipped.
  Index multiply_into(std::vector<float>& result, const Caches& caches) const {
    result.assign(pattern_.rows * pattern_.columns, NAN);
    const Rows<const float> left{left_.data(), pitch_};
    return multiply_sparse({.rows = pattern_.rows,
                            .inner = pattern_.inner,
                            .columns = pattern_.columns,
                            .left = pattern_.is_transposed ? transposed(left) : plain(left),
                            .right = {right_.data(), pattern_.columns},
                            .result = {result.data(), pattern_.columns}},
                           caches);
  }

 private:
  Index place(Index row, Index k) const {
    return pattern_.is_transposed ? k * pitch_ + row : row * pitch_ + k;
  }

  Pattern pattern_;
  Index pitch_;
  std::vector<float> left_, right_;
};

TEST_CASE("the sparse product is exact for any caches and any zeros") {
  constexpr Caches kCaches[] = {{4 << 10, 16 << 10}, {}, {12 << 10, 256 << 10}, {1 << 20, 1 << 22}};
  for (const Pattern& pattern : {Pattern{200, 150, 128, 1, 0},
                                 {197, 150, 128, 24, 0},
                                 {100, 33, 64, 100, 0.5F},
                                 {2, 70, 256, 1, 0},
                                 {50, 200, 160, 1, 1},
                                 {48, 130, 128, 1, -3},
                                 {49, 130, 128, 1, -3},
                                 {210, 140, 192, 1, 0, true}}) {
    const Factors factors(pattern);
    const std::vector<float> right = factors.plain_product();
    std::vector<float> found;
    for (const std::int64_t target : ForcedTarget::choices()) {
      const ForcedTarget forced(target);
      for (const Caches& caches : kCaches) {
        INFO(pattern.rows, " rows, target ", target, ", L1 of ", caches.first);
        const Index skipped = factors.multiply_into(found, caches);
        CHECK(found == right);
        if (pattern.alike > 1) CHECK(skipped > pattern.rows * pattern.inner * pattern.columns / 4);
      }
    }
  }
}

}  // namespace
}  // namespace ddf::cpu
