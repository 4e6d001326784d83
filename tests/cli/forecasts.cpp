// The tables of `forecast` and of --quantiles.
#include "tests/cli/shell.hpp"

namespace ddf::test {
namespace {

constexpr const char* kLevelModel = R"t(cat >p.toml <<E
model = {states = ["x"], drift = [0], diffusion = [1]}
prior = {mean = 0, variance = 2}
observation = {names = ["y"], variance = 2}
time = {step = 7, column = "day"}
E
printf 'day,y\n2024-02-20,4\n' >d.csv)t";

TEST_CASE("forecast goes on in dates, with states, observations and their quantiles") {
  const Shell shell;
  shell.must(kLevelModel);
  const Outcome run = shell.must("ddf forecast p.toml d.csv --method kf --steps 2 --quantiles 0.5");
  CHECK(run.header() == "sequence,day,mean_x,sd_x,mean_y,sd_y,q0.5_x,q0.5_y");
  CHECK(run.rows() == 2);
  CHECK(run.out.find(",2024-03-05,") != std::string::npos);
  // The variance is 1 after the row, and grows by 1 a day.
  const std::vector<double> right{2, std::sqrt(8),  std::sqrt(10), 2,
                                  2, std::sqrt(15), std::sqrt(17), 2};
  const std::vector<double> found =
      observations_in(run.out, {"day", {"mean_x", "sd_x", "sd_y", "q0.5_y"}}).front().observations;
  REQUIRE(found.size() == right.size());
  for (std::size_t k = 0; k < right.size(); ++k) CHECK(std::abs(found[k] - right[k]) < 1e-9);
}

TEST_CASE("a pipe has the quantiles of a file, and bad levels and steps are refused") {
  const Shell shell;
  shell.must(kLevelModel);
  const Outcome file = shell.must("ddf filter --quantiles 0.05,0.95 p.toml d.csv --method pf");
  CHECK(file.header() == "sequence,day,mean_x,sd_x,log_evidence,ess,q0.05_x,q0.95_x");
  CHECK(shell.must("cat d.csv | ddf filter p.toml - --method pf --quantiles 0.05,0.95").out ==
        file.out);
  for (const char* bad : {"--steps 0", "--steps 1.5", "--steps nan", "", "--steps 1 --quantiles 95",
                          "--steps 1 --quantiles nan", "--steps 1 --quantiles 0.1,0.1"})
    CHECK(shell(std::string("ddf forecast p.toml d.csv --method kf ") + bad).status == 2);
}

}  // namespace
}  // namespace ddf::test
