#pragma once

#include <span>

#include "backend/buffer.hpp"
#include "models/problem.hpp"

namespace ddf {

/// Gaussians in a back end's memory.
class GaussianSet {
 public:
  /// How long what is assigned must last; see Buffer::hold.
  enum class Life { kLong, kOneRow };

  explicit GaussianSet(Backend& backend, Life life = Life::kLong)
      : values_(backend, 0), life_(life) {}
  GaussianSet(Backend& backend, const Mixture& mixture) : GaussianSet(backend) { assign(mixture); }

  /// Semidefinite covariances are regularised.
  void assign(const Mixture& mixture);
  /// For drawing alone: a direction without variance gets no noise, and the energy means nothing.
  void assign_exact(const Mixture& mixture);
  /// The marginal of the coordinates in `kept`. Its energy ignores the others.
  void assign_marginal(const Gaussian& gaussian, std::span<const int> kept);

  /// `centres` is [d][groups], added to every mean.
  Gaussians mixture(const float* centres = nullptr) const;
  Gaussians one_per_group() const;

 private:
  struct Packed;
  void upload(const Packed& packed);

  Buffer<float> values_;
  Life life_;
  Gaussians view_;
};

}  // namespace ddf
