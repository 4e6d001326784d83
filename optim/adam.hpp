// Adam with a cosine rate and gradient clipping, as both back ends apply it.
#pragma once

#include <cmath>
#include <cstdint>

#include "core/base/portable.hpp"

namespace ddf {

struct AdamSettings {
  float first_rate = 1e-3F;
  float last_rate = 1e-3F;
  float anneal_per_step = 0;  ///< How far each step moves along the cosine, which ends at 1.
  float clip = 0;             ///< The largest norm of a gradient; zero for no limit.
  float beta1 = 0.9F;
  float beta2 = 0.999F;
  float epsilon = 1e-8F;
  float warm_up = 0;  ///< Steps over which the rate rises from zero.
};

/// Where a fit stands. It lives in back-end memory, so that a recorded step can advance it.
struct TrainingClock {
  std::uint32_t step = 0;  ///< Updates done.
  float anneal = 0;        ///< The host's share of the position on the cosine.
};

DDF_HD float cosine_rate(const AdamSettings& settings, const TrainingClock& clock) {
  constexpr float kPi = 3.14159265F;  // NOLINT(modernize-use-std-numbers): also device code
  const float position = clock.anneal + settings.anneal_per_step * static_cast<float>(clock.step);
  const float weight = 0.5F * (1 + std::cos(kPi * (position < 1 ? position : 1)));
  const float rate = settings.last_rate + weight * (settings.first_rate - settings.last_rate);
  const auto updates = static_cast<float>(clock.step + 1);
  return updates < settings.warm_up ? rate * updates / settings.warm_up : rate;
}

/// One update: what is common to all parameters is worked out once, here.
class AdamRule {
 public:
  DDF_HD AdamRule(const AdamSettings& settings, const TrainingClock& clock, float gradient_norm)
      : beta1_(settings.beta1), beta2_(settings.beta2), epsilon_(settings.epsilon) {
    const auto updates = static_cast<float>(clock.step + 1);
    const bool clipped = settings.clip > 0 && gradient_norm > settings.clip;
    gradient_scale_ = clipped ? settings.clip / gradient_norm : 1;
    step_size_ = cosine_rate(settings, clock) / (1 - std::pow(beta1_, updates));
    second_correction_ = 1 / (1 - std::pow(beta2_, updates));
  }

  DDF_HD void apply(float gradient, float& parameter, float& first, float& second) const {
    const float g = gradient * gradient_scale_;
    first = flushed(beta1_ * first + (1 - beta1_) * g);
    second = flushed(beta2_ * second + (1 - beta2_) * g * g);
    parameter -= step_size_ * first / (std::sqrt(second * second_correction_) + epsilon_);
  }

 private:
  /// A dead unit's moments decay into subnormals, which cost a CPU a hundred cycles each.
  DDF_HD static float flushed(float moment) { return std::fabs(moment) < 1e-30F ? 0 : moment; }

  float beta1_, beta2_, epsilon_;
  float gradient_scale_, step_size_, second_correction_;
};

}  // namespace ddf
