// The mixture filter's guide; see backend/operations/guide_operations.hpp. The model moves its
// members without noise, so the filter's answers follow from the data alone. No gradient passes
// through it.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "backend/uniform_buffer.hpp"
#include "host/methods/mixture/banded_update.hpp"
#include "host/settings/config.hpp"

namespace ddf {

/// Why a problem can have no guide.
Refusal unless_guidable(const Problem& problem);

class Guide {
 public:
  struct Setup {
    const Config& config;
    MixtureUpdate update;     ///< BandedUpdate::pattern, whose arrays must outlive the guide.
    Standardization scaling;  ///< Of the states.
    Index sequences = 1;
    /// In training each sequence starts from other members, by its number from this one on.
    std::optional<Index> first_sequence;
  };
  Guide(Backend& backend, const Setup& setup);

  /// Each of these adds its operations to the list.
  void begin(Operations& list);
  void forecast(Operations& list, float* summary);
  struct Analysis {
    const float* head = nullptr;
    const float* observations = nullptr;
    const float* summary = nullptr;
    float* result = nullptr;  ///< PlaceMembers::analysis
  };
  /// It leaves the forecast as it is, so it may run again with other observations.
  void analyse(Operations& list, const Analysis& analysis);

  /// All that `forecast` reads.
  std::array<std::span<float>, 2> carried();
  /// All that `analyse` reads of the guide's own.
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

}  // namespace ddf
