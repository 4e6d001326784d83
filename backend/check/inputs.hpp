// Seeded inputs in host memory.
#pragma once

#include <cstdint>
#include <limits>
#include <vector>

#include "backend/operation.hpp"

namespace ddf::check {

constexpr float kNan = std::numeric_limits<float>::quiet_NaN();
constexpr float kInfinity = std::numeric_limits<float>::infinity();

/// The same numbers in the same order on every machine.
class Random {
 public:
  std::uint32_t word() { return Stream{}.words(drawn_++, 0).x; }
  float between(float low, float high) {
    return static_cast<float>(low + (high - low) * to_unit(word()));
  }
  std::vector<float> uniform(Index count, float low = -1, float high = 1);
  std::vector<double> doubles(Index count, float low = -1, float high = 1) {
    const std::vector<float> values = uniform(count, low, high);
    return {values.begin(), values.end()};
  }
  std::vector<std::int32_t> indices(Index count, int least, Index end);
  /// Uneven weights that sum to one in each group.
  std::vector<float> weights(Batch batch);

 private:
  std::uint32_t drawn_ = 0;
};

struct NetworkSizes {
  MlpShape shape;
  int networks = 1;
  Batch batch;
  int context_used = 0;
};

/// Networks and a batch on which no ReLU is near its kink. Rounding, even TF32's, then switches no
/// unit on or off, so gradients can be compared as tightly as values. Units still fire for some
/// samples and not for others.
struct NetworkInputs {
  static constexpr float kMargin = 0.02F;  ///< The least distance of a value from the kink.

  NetworkInputs(const NetworkSizes& wanted, Random& random);

  /// Every array goes through place(name, values), which returns where the back end finds it.
  template <class Place>
  MlpBatch placed(const Place& place) const {
    return {sizes.shape,
            sizes.networks,
            place("parameters", parameters),
            sizes.batch,
            place("points", points),
            {place("point shift", point_shift), place("point scale", point_scale)},
            sizes.context_used,
            place("context", context),
            {place("context shift", context_shift), place("context scale", context_scale)}};
  }

  NetworkSizes sizes;
  std::vector<float> points, point_shift, point_scale;
  std::vector<float> context, context_shift, context_scale;
  std::vector<float> parameters;
};

struct GaussianSizes {
  int dimension = 1;
  int components = 1;
  bool diagonal = true;
  bool one_per_group = false;
  bool centred = false;
  Batch batch;
};

/// Overlapping, well-conditioned components near the origin.
struct GaussianInputs {
  GaussianInputs(const GaussianSizes& wanted, Random& random);

  template <class Place>
  Gaussians placed(const Place& place) const {
    return {sizes.dimension,
            sizes.components,
            sizes.diagonal,
            sizes.one_per_group,
            place("cumulative weights", cumulative_weights),
            place("log peaks", log_peaks),
            place("means", means),
            place("factors", factors),
            place("whiteners", whiteners),
            place("centres", centres)};
  }

  GaussianSizes sizes;
  std::vector<float> means, centres, cumulative_weights, log_peaks, factors, whiteners;
};

}  // namespace ddf::check
