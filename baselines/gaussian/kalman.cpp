// The Kalman filter.
#include <fmt/format.h>
#include <memory>
#include <optional>
#include "baselines/extremes.hpp"
#include "baselines/filters.hpp"
#include "baselines/gaussian/gaussian_filter.hpp"
#include "models/stepping/exact_transition.hpp"

namespace ddf {
namespace {

class KalmanFilter final : public GaussianFilter {
 public:
  explicit KalmanFilter(const ClassicalSetup& setup)
      : GaussianFilter(setup), exact_(setup.problem) {}

 private:
  void forecast(double from) override { state().move(exact_.across(path(), from, now())); }

  ExactTransition exact_;
};

Refusal kf_refusal(const Problem& problem) {
  if (Refusal refusal = unless_gaussian_sensors(problem)) return refusal;
  if (problem.is_linear_gaussian()) return std::nullopt;
  return fmt::format(
      "needs a linear model with a Gaussian prior, which {} is not{}", problem.name,
      has_diffuse_start(problem) ? ", and the others need a finite prior.variance" : "");
}

Recipe read_kf(Reader& /*reader*/, const Problem& /*problem*/) {
  return {.make = make_kalman_filter, .integration = &Integration::fixed};
}

}  // namespace

std::unique_ptr<ClassicalFilter> make_kalman_filter(const ClassicalSetup& setup) {
  return std::make_unique<KalmanFilter>(setup);
}

Method kf_method() {
  return {.name = "kf",
          .refusal = kf_refusal,
          .read = read_kf,
          .takes_diffuse_start = true,
          .takes_exact_sensors = true};
}

}  // namespace ddf
