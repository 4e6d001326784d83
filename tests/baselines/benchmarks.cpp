// Whole experiments with known outcomes.
#include <cmath>

#include "host/jobs/named_estimators.hpp"
#include "tests/host/support.hpp"

namespace ddf::test {
namespace {

TEST_CASE("errors against the Kalman filter fall as one over the root of the ensemble's size") {
  const Config config =
      configured("ou-1", {"model.dimension=2", "time.count=4", "evaluate.sequences=96",
                          "evaluate.samples=1", "time.substeps=32"});
  for (const std::string method : {"pf:particles=", "enkf:members="}) {
    const Evaluation evaluation =
        evaluated(config, {classical(config, method + "100"), classical(config, method + "1000"),
                           classical(config, method + "10000")});
    const auto error = [&](const char* size) { return overall(evaluation, method + size, "FME"); };
    CAPTURE(method);
    CHECK(std::abs(std::log10(error("100") / error("1000")) - 0.5) < 0.1);
    CHECK(std::abs(std::log10(error("1000") / error("10000")) - 0.5) < 0.1);
  }
}

TEST_CASE("the particle and the grid filter agree where the noise depends on the state") {
  const Config config =
      configured("schlogl", {"evaluate.sequences=4", "observation.variance=0.25"});
  const Evaluation evaluation = evaluated(config, {classical(config, "pf:particles=5e4")});
  CHECK(overall(evaluation, "pf:particles=5e4", "FME") < 1.5);
  CHECK(overall(evaluation, "prior", "FME") > 50);
}

// Sakov and Oke (2008), with the scores that DAPPER records for it.
TEST_CASE("the ensemble filters meet the standard Lorenz-96 scores") {
  const Config config = configured("lorenz96-sakov", {"evaluate.sequences=16"});
  const std::vector<std::string>& labels = config.settings.evaluate.baselines;
  const Evaluation evaluation = evaluated(config, classical_estimators(labels, config));
  CHECK(std::abs(overall(evaluation, labels[0], "RMSE") - 0.18) < 0.01);
  CHECK(std::abs(overall(evaluation, labels[1], "RMSE") - 0.22) < 0.01);
  CHECK(std::abs(overall(evaluation, labels[2], "RMSE") - 0.22) < 0.02);
}

TEST_CASE("one Euler step ruins the EnKF on Lorenz-96, and localisation rescues a small one") {
  const Config config =
      configured("lorenz96-100", {"observation.variance=4", "evaluate.sequences=8"});
  const std::vector<std::string> labels{"enkf", "enkf:substeps=1,clamp=500", "enkf:substeps=1",
                                        "enkf:members=20", "enkf:members=20,localization=5"};
  std::vector<Estimator> estimators;
  estimators.reserve(labels.size());
  for (const std::string& label : labels) estimators.push_back(classical(config, label));
  const Evaluation evaluation = evaluated(config, estimators);
  CHECK(std::abs(overall(evaluation, labels[0], "MAE") - 28) <
        3 * *metric(evaluation, labels[0], "MAE").overall.error);
  CHECK(overall(evaluation, labels[1], "MAE") > 200);
  CHECK(contains(evaluation.methods[2].failure, "blew up"));
  CHECK(overall(evaluation, labels[4], "MAE") < 0.8 * overall(evaluation, labels[3], "MAE"));
  CHECK(std::abs(overall(evaluation, "prior", "MAE") - 50.9) < 2);
}

}  // namespace
}  // namespace ddf::test
