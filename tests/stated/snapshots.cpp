// Predicting and updating apart, and going back to a snapshot.
#include <array>
#include <cmath>
#include "host/settings/methods.hpp"
#include "tests/stated/support.hpp"

namespace ddf::test {
namespace {

void check_snapshots(const Estimator& estimator) {
  const auto backend = cpu().make_backend(1);
  const auto filter = estimator.make_filter(*backend);
  filter->restart({});
  filter->assimilate(0.1, std::array{1.0});
  const Snapshot saved = filter->snapshot();
  const Estimate first = filter->assimilate(0.2, std::array{-0.5}).front();
  filter->restore(saved);
  filter->assimilate(0.2, std::array{2.0});
  filter->restore(saved);
  filter->predict(0.2, {});
  filter->update(std::array{-0.5});
  const Estimate again = filter->estimates().front();
  CHECK(again.mean == first.mean);
  CHECK(again.sd == first.sd);
  CHECK(again.log_evidence == first.log_evidence);
  CHECK(filter->moments(0).covariance(0, 0) ==
        doctest::Approx(first.sd.front() * first.sd.front()).epsilon(1e-3));
}

TEST_CASE("every method goes on from a snapshot exactly as it did") {
  for (const Method& method : methods()) {
    INFO(method.name);
    const Config config =
        tiny("ou-1", {"method=" + method.name, "pf.threshold=1", "coordinates.states=0"});
    check_snapshots(method.is_trained() ? Estimator("", trained(config)) : Estimator("", config));
  }
}

TEST_CASE("a prediction alone is the forecast") {
  const auto backend = cpu().make_backend(1);
  for (const char* variant : {"kf", "ekf", "ukf", "enkf", "pf", "grid"}) {
    const Estimator estimator = classical(configured("ou-1", {"prior.mean=3"}), variant);
    const auto filter = estimator.make_filter(*backend);
    filter->restart({});
    filter->predict(0.5, {});
    const Estimate forecast = filter->estimates().front();
    CHECK(std::abs(forecast.mean.front() - 3 * std::exp(-0.5)) < 0.03);
    CHECK(std::abs(forecast.sd.front() - std::sqrt(0.5 + std::exp(-1.0) / 2)) < 0.03);
  }
}

}  // namespace

}  // namespace ddf::test
