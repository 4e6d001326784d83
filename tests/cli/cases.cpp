// Public data and reported faults, against answers from outside: statsmodels for the Nile, R's pomp
// for the cholera in Dacca, and exact filters in double for the rest.
#include <fmt/core.h>
#include <fmt/format.h>
#include "tests/cli/shell.hpp"

namespace ddf::test {
namespace {

constexpr int kSkipped = 77;

std::string cases() {
  const char* given = std::getenv("DDF_CASES");
  const std::string folder = given != nullptr ? given : DDF_CASES;
  if (!std::filesystem::exists(folder + "/nile.csv")) std::exit(kSkipped);
  return std::filesystem::absolute(folder).string();
}

Outcome filter_case(const std::string& name, const std::string& method) {
  return Shell()(fmt::format("ddf filter '{0}/{1}.toml' '{0}/{1}.csv' -q --method {2}", cases(),
                             name, method));
}

/// The numbers after the sequence and the time.
std::vector<double> last_row(const Outcome& run) {
  REQUIRE_MESSAGE(run.status == 0, run.err);
  std::istringstream line(run.out.substr(run.out.rfind('\n', run.out.size() - 2) + 1));
  std::vector<double> numbers;
  int column = 0;
  for (std::string cell; std::getline(line, cell, ','); ++column) {
    if (column >= 2) numbers.push_back(std::strtod(cell.c_str(), nullptr));
  }
  return numbers;
}

/// The mean, the deviation and the evidence of each year.
std::vector<double> nile(const std::string& method) {
  const Outcome run = filter_case("nile", method);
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

TEST_CASE("the smoother and the fit give the published values") {
  const Shell shell;
  shell.must(fmt::format("cp '{}'/nile.* .", cases()));
  const std::vector<double> values =
      observations_in(shell.must("ddf smooth nile.toml nile.csv --method kf").out,
                      {"year", {"mean_level", "sd_level"}})
          .front()
          .observations;
  for (const auto& [year, mean, variance] : {std::tuple{1871, 1107.203898, 4015.964937},
                                             {1898, 999.584203, 2326.756957},
                                             {1970, 798.370293, 4032.157942}}) {
    const std::size_t row = year - 1871;
    CHECK(std::abs(values.at(2 * row) - mean) < 1e-6);
    CHECK(std::abs(std::pow(values.at(2 * row + 1), 2) - variance) < 1e-6);
  }
  shell.must(
      "ddf fit nile.toml nile.csv --set 'parameters={q=14691,r=1510}' --out fit "
      "--set observation.variance=r --set 'fit={q.lower=0,r.lower=0}'");
  std::istringstream found(shell.must("tail -3 fit/estimates.csv | cut -d, -f2,3 | tr , ' '").out);
  for (const auto& [right, tolerance] : {std::pair{1463.26, 1e-4},
                                         {1280, 5e-3},
                                         {15109.47, 1e-4},
                                         {3150, 5e-3},
                                         {-640.989742, 1e-8}}) {
    double value = NAN;
    found >> value;
    CHECK(std::abs(value / right - 1) < tolerance);
  }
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

TEST_CASE("the cholera deaths have the published log-likelihood") {
  const Shell shell;
  shell.must(
      fmt::format("mkdir in && cp '{}'/dacca/*.csv '" DDF_EXAMPLES "/dacca.toml' in", cases()));
  CHECK(std::abs(last_row(shell(
                     "ddf filter in/dacca.toml in/deaths.csv --method pf:particles=2e4"))[12] +
                 3748.5) < 1.5);
}

struct Fault {
  const char* name;
  int state;
  double mean, sd, log_evidence;                        ///< NaN where none is known.
  std::vector<std::pair<const char*, double>> methods;  ///< With their tolerances, in deviations.
};

TEST_CASE("each reported fault gives its right value, without a warning") {
  const std::vector<Fault> faults{
      {"offset", 0, 5572175.6438, 0.6005, -92.4955, {{"kf", 1e-3}, {"enkf", 0.05}, {"pf", 0.08}}},
      {"clock",
       0,
       319.5767,
       0.2423,
       -253.5720,
       {{"ekf", 1e-3}, {"ukf", 0.01}, {"enkf", 0.08}, {"pf", 0.15}}},
      {"counts", 0, NAN, NAN, -436.046, {{"grid", 1e-3}, {"pf", 0.08}}},
      {"bearing",
       1,
       -19.59,
       0.90,
       29.70,
       {{"ekf", 0.01}, {"ukf", 0.08}, {"enkf", 0.08}, {"pf", 0.15}}},
      {"no-noise", 0, 103.1637, 0.1409, NAN, {{"kf", 1e-3}, {"enkf", 0.08}, {"pf", 0.15}}},
      {"stiff",
       0,
       0.745,
       0.7071,
       -60.3710,
       {{"ekf", 0.01}, {"ukf", 0.01}, {"grid", 0.01}, {"enkf", 0.08}, {"pf", 0.08}}},
      {"replicates", 0, -0.925609, 0.513578, -25.750618, {{"kf", 1e-5}, {"pf", 0.08}}},
      {"ar1", 0, 0.348283, 0.306176, -89.840374, {{"kf", 1e-5}, {"grid", 1e-4}, {"pf", 0.12}}},
      {"compact-dates",
       0,
       3.50414,
       0.15245,
       -0.40152,
       {{"kf --set time.unit=day --set time.start=first", 1e-4}}}};
  for (const Fault& fault : faults) {
    for (const auto& [method, tolerance] : fault.methods) {
      INFO(std::string(fault.name), " by ", std::string(method));
      const Outcome run = filter_case(std::string("faults/") + fault.name, method);
      CHECK(run.err == "");
      const std::vector<double> row = last_row(run);
      const std::size_t d = (row.size() - 2) / 2;
      if (!std::isnan(fault.mean))
        CHECK(std::abs(row[fault.state] - fault.mean) < tolerance * fault.sd);
      if (!std::isnan(fault.sd))
        CHECK(std::abs(row[d + fault.state] - fault.sd) < tolerance * fault.sd);
      if (!std::isnan(fault.log_evidence))
        CHECK(std::abs(row[2 * d] - fault.log_evidence) < 3 * tolerance);
    }
  }
}

TEST_CASE("data that cannot be right gets its warning") {
  CHECK(filter_case("faults/far-start", "enkf:members=200").says("time.start"));
  CHECK(filter_case("faults/compact-dates", "kf").says("time.unit"));
  for (const char* method : {"kf", "ekf", "ukf", "enkf"})
    CHECK(filter_case("faults/outlier", method).says("-99.99"));
}

}  // namespace
}  // namespace ddf::test
