// The properties of a model that its formulas show. Methods and defaults ask these, never its name.
#pragma once

#include <vector>

namespace ddf {

enum class SensorNoise {
  kConstant,  ///< Gaussian, with Problem::noise.
  kTimed,     ///< Gaussian, with variances that follow the time, the inputs or the parameters.
  kOfState,   ///< With variances that follow the state too. Gaussian, unless it has named laws.
  kCustom,    ///< A log-likelihood of the user's. Then h and R mean nothing.
};

/// How a map depends on the standard normal numbers behind its draws: linearly, smoothly, or
/// through steps and quantiles. A diffusion, and a map that only adds noise, count as kGaussian.
enum class MapDraws { kGaussian, kSmooth, kRough };

struct ModelTraits {
  bool is_map = false;
  MapDraws draws = MapDraws::kGaussian;
  /// The number of Brownian motions, or of normal numbers in a step of a map. Zero without noise.
  int channels = 0;

  bool linear_motion = false;   ///< The drift is affine in the state, and the noise additive.
  bool additive_noise = true;   ///< σ does not depend on the state.
  bool coupled_noise = false;   ///< σσᵀ has entries off its diagonal.
  bool coupled_states = false;  ///< Some state's motion or some sensor reads several states.
  bool timed_motion = false;    ///< The motion reads the time or an input.
  bool reads_time = false;      ///< The motion or the sensors read the time itself.
  bool switches = false;        ///< The motion jumps or bends at times that its formulas compute.
  bool kinked = false;          ///< The motion jumps or bends, in the time or in the state.
  bool jumps_in_state = false;  ///< The motion compares or rounds a function of the state.

  SensorNoise noise = SensorNoise::kConstant;
  /// The sensors have named laws that are not all normal. h and R are their means and variances.
  bool named_laws = false;
  bool infinite_variance = false;  ///< One of those laws has no variance.
  bool linear_sensors = false;     ///< h is affine, with Gaussian noise that ignores the state.
  bool timed_sensors = false;      ///< The sensors read the time or an input.
  std::vector<double> periods;     ///< Each sensor's period, or zero; empty if none is an angle.

  /// The number of sites after which motion and sensors repeat around a ring, or zero. Each cell of
  /// so many sites has the same number of observations, which come in the cells' order.
  int ring_period = 0;
  std::vector<int> observed_sites;  ///< Each sensor's site from zero, if sensors have sites.

  bool gaussian_sensors() const { return noise != SensorNoise::kCustom && !named_laws; }
  /// Whether the observations have a mean and a variance, which is all that Kalman's update needs.
  bool has_moments() const { return noise != SensorNoise::kCustom && !infinite_variance; }
  /// Whether the likelihood is more than a Gaussian around h that all states share.
  bool needs_energy() const { return noise >= SensorNoise::kOfState; }
  bool linear() const { return linear_motion && linear_sensors; }
  double period(int sensor) const { return periods.empty() ? 0 : periods[sensor]; }
};

}  // namespace ddf
