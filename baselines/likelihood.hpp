#pragma once

#include "backend/domain_guard.hpp"
#include "backend/gaussian_set.hpp"
#include "baselines/classical.hpp"

namespace ddf {

/// The likelihood of one time's observations, some of which may be missing, on a back end.
class Likelihood {
 public:
  /// The arguments must outlive it.
  Likelihood(Backend& backend, const Problem& problem);

  struct Sample {
    Index count = 0;
    const float* states = nullptr;  ///< [d][count]
    float* spare = nullptr;         ///< [observed][count]; it is overwritten.
    float* energies = nullptr;      ///< [count]
  };

  /// Adds −log L to the energies. The time is for the message about a state outside the domain.
  void add_energies(const Present& present, double time, const Sample& sample);

 private:
  Backend& backend_;
  const Problem& problem_;
  DomainGuard guard_;
  GaussianSet noise_;
  Buffer<float> observations_;
};

}  // namespace ddf
