// What a model is. Methods and defaults ask this, never its name or whether it is compiled.
#pragma once

#include <vector>

namespace ddf {

enum class SensorNoise {
  kConstant,  ///< Gaussian, with Problem::noise.
  kTimed,     ///< Gaussian, with variances that follow the time, the inputs or the parameters.
  kOfState,   ///< With variances that follow the state too. Gaussian, unless it has named laws.
  kCustom,    ///< A log-likelihood of the user's. Then h and R mean nothing.
};

/// How a map depends on the normal numbers behind its draws. Noise that is added counts as the
/// first.
enum class MapDraws { kGaussian, kSmooth, kRough };

struct ModelTraits {
  bool is_map = false;
  MapDraws draws = MapDraws::kGaussian;
  int channels = 0;  ///< Brownian motions, or the normal numbers of one step of a map.

  bool linear_motion = false;   ///< Affine in the state, with additive noise.
  bool additive_noise = true;   ///< It does not depend on the state.
  bool coupled_noise = false;   ///< σσᵀ has entries off its diagonal.
  bool coupled_states = false;  ///< Some state's motion or some sensor reads several states.
  bool timed_motion = false;    ///< It reads the time or an input.
  bool reads_time = false;      ///< The motion or the sensors read the time itself.
  bool switches = false;        ///< The motion jumps or bends at times that its formulas compute.
  bool kinked = false;          ///< It does so anywhere, in the time or in the state.
  bool jumps_in_state = false;  ///< It compares or rounds something that depends on the state.

  SensorNoise noise = SensorNoise::kConstant;
  bool named_laws = false;         ///< Not all normal. Then h and R are their means and variances.
  bool infinite_variance = false;  ///< Of one of those laws.
  bool linear_sensors = false;     ///< Affine in the state, with Gaussian noise that ignores it.
  bool timed_sensors = false;
  std::vector<double> periods;  ///< Of each sensor, or zero; empty if none is an angle.

  /// The number of sites after which motion and sensors repeat around a ring, or zero. Each cell of
  /// so many sites has the same number of observations, which come in the cells' order.
  int ring_period = 0;
  std::vector<int> observed_sites;  ///< From zero. Empty if observations have no sites.

  bool gaussian_sensors() const { return noise != SensorNoise::kCustom && !named_laws; }
  /// Whether the observations have a mean and a variance, which is all that Kalman's update needs.
  bool has_moments() const { return noise != SensorNoise::kCustom && !infinite_variance; }
  /// Whether the likelihood is more than a Gaussian around h that all states share.
  bool needs_energy() const { return noise >= SensorNoise::kOfState; }
  bool linear() const { return linear_motion && linear_sensors; }
  double period(int sensor) const { return periods.empty() ? 0 : periods[sensor]; }
};

}  // namespace ddf
