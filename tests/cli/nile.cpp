// The local-level model of the Nile, against the values that Chad Fulton published for statsmodels.
#include "tests/cli/shell.hpp"

namespace ddf::test {
namespace {

constexpr int kSkipped = 77;

/// The mean, the deviation and the evidence of each year.
std::vector<double> nile(const std::string& method) {
  if (!std::filesystem::exists(DDF_CASES "/nile.csv")) std::exit(kSkipped);
  const Outcome run = Shell().must(
      "ddf filter '" DDF_CASES "/nile.toml' '" DDF_CASES "/nile.csv' --method " + method);
  std::vector<double> values =
      observations_in(run.out, {"year", {"mean_level", "sd_level", "log_evidence"}})
          .front()
          .observations;
  REQUIRE(values.size() == 300);
  return values;
}

TEST_CASE("the Kalman filter gives the published values") {
  const std::vector<double> values = nile("kf");
  CHECK(std::abs(values[0] - 1103.34065938) < 1e-6);
  CHECK(std::abs(values[1] * values[1] - 14874.41126432) < 1e-6);
  CHECK(std::abs(values[297] - 798.37029261) < 1e-6);
  CHECK(std::abs(values[298] * values[298] - 4032.15794181) < 1e-6);
  CHECK(std::abs(values[299] + 640.98975270) < 1e-6);
  CHECK(std::abs(values[299] - values[2] + 632.537695048) < 1e-6);
}

TEST_CASE("the other filters agree with it in every year") {
  const std::vector<double> exact = nile("kf");
  const std::pair<const char*, double> methods[] = {{"ekf", 1e-9},
                                                    {"grid", 1e-4},
                                                    {"enkf:members=1e5,substeps=1", 0.05},
                                                    {"pf:particles=1e5,substeps=1", 0.1}};
  for (const auto& [method, error] : methods) {
    const std::vector<double> values = nile(method);
    for (std::size_t at = 0; at < exact.size(); at += 3) {
      CHECK(std::abs(values[at] - exact[at]) < error * exact[at + 1]);
      CHECK(std::abs(values[at + 1] / exact[at + 1] - 1) < error);
      CHECK(std::abs(values[at + 2] - exact[at + 2]) < 2 * error);
    }
  }
}

}  // namespace
}  // namespace ddf::test
