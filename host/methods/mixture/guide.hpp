// The mixture filter's guide: a small ensemble whose moments the network corrects; see
// backend/operations/guide_operations.hpp. The model moves the members without noise, so the
// filter's answers follow from the data alone. No gradient passes through the guide.
#pragma once

#include <array>
#include <optional>
#include <span>

#include "backend/uniform_buffer.hpp"
#include "host/methods/mixture/head.hpp"
#include "models/local.hpp"

namespace ddf {

/// Why a problem can have no guide.
Refusal unless_guidable(const Problem& problem);

class Guide {
 public:
  /// The head must outlive it. In training each sequence starts from other members, by its number
  /// from `first_sequence` on.
  Guide(Backend& backend, const Config& config, const MixtureHead& head, Index sequences,
        std::optional<Index> first_sequence = {});

  /// Each of these three adds its operations to the list.
  void begin(Operations& list);
  void forecast(Operations& list, float* summary);

  struct Analysis {
    const float* head = nullptr;
    const float* observations = nullptr;
    const float* summary = nullptr;
    float* result = nullptr;  ///< See PlaceMembers::analysis.
  };
  /// It leaves the forecast as it is, so it may run again with other observations.
  void analyse(Operations& list, const Analysis& analysis);

  /// The arrays that `forecast` reads.
  std::array<std::span<float>, 2> carried();
  /// The guide's only array that `analyse` reads.
  Buffer<float>& forecast_members() { return forecast_; }

 private:
  int members_;
  Standardization scaling_;
  MixtureUpdate update_;
  UniformBuffer uniforms_;
  Buffer<float> pattern_, start_, analysis_, forecast_, increments_;
  Buffer<double> moments_;
  Propagate motion_;
};

/// Watches one sequence for a filter that has lost the state. A guide trusts the model, and so can
/// lose it. A sound analysis lies no further from the observations than their noise reaches.
class ResidualWatch {
 public:
  /// Returns whether the running mean of the squared residuals has just risen far above the noise.
  bool add(const LocalModel& model, std::span<const double> mean,
           std::span<const double> observations);

 private:
  double square_ = 1;  ///< The running mean square residual, in units of the sensors' variances.
};

}  // namespace ddf
