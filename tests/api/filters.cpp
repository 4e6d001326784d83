#include <fstream>
#include <numbers>
#include <numeric>

#include "tests/api/support.hpp"

namespace api_test {
namespace {

TEST_CASE("a filter answers each observation as it comes") {
  ddf::Filter filter(ddf::Problem::load("ou-1"), "kf");
  CHECK(filter.update(0.1, {NAN}).log_evidence == 0.0);
  filter.update(0.2, {NAN});
  const ddf::Estimate last = filter.update(0.3, {1});
  CHECK(std::abs(last.mean[0] - 0.4364310634) < 1e-9);
  CHECK(std::abs(last.sd[0] - 0.6606292935) < 1e-9);
  CHECK(std::abs(*last.log_evidence + 1.4874558098) < 1e-9);
  const double peak = -std::log(last.sd[0] * std::sqrt(2 * std::numbers::pi));
  const std::vector<double> values = filter.log_density({last.mean[0], last.mean[0] + last.sd[0]});
  CHECK(values[0] == doctest::Approx(peak));
  CHECK(values[1] == doctest::Approx(peak - 0.5));
  const std::vector<double> draws = filter.sample(10'000);
  CHECK(std::abs(std::accumulate(draws.begin(), draws.end(), 0.0) / 1e4 - last.mean[0]) < 0.03);
  filter.restart();
  CHECK(filter.update(0, {1}).mean[0] == doctest::Approx(0.5));
}

TEST_CASE("a filter outlives its problem, moves, and tells its doubts") {
  std::string warnings;
  ddf::Filter first(
      ddf::Problem::parse("model = {drift = 0, diffusion = 1}\nprior = {mean = 0, variance = "
                          "1}\nobservation.variance = 1")
          .with({"observation.variance=1e-4"}),
      "pf:particles=100",
      {.device = "cpu", .threads = 1, .warn = [&](const std::string& text) { warnings += text; }});
  ddf::Filter second = std::move(first);
  CHECK(*second.update(0.5, {50}).ess < 2);
  CHECK(warnings.starts_with("t = 0.5: row 1 has y1 = 50"));
  CHECK(warnings.find("t = 0.5: the particles collapsed") != std::string::npos);
}

TEST_CASE("misuse is refused with its cause") {
  const ddf::Problem problem = ddf::Problem::load("lorenz96-4");
  CHECK_REFUSED(ddf::Filter(problem, "logbsdef"), "trained first");
  CHECK_REFUSED(ddf::Filter(problem, "efk"), "did you mean 'ekf'?");
  CHECK_REFUSED(ddf::Filter(problem, "ekf", {.device = "gpu"}), "none of auto, cpu and cuda");
  CHECK_REFUSED(ddf::simulate(problem, 0), "cannot simulate");
  CHECK_REFUSED(problem.with({"sede=1"}), "did you mean 'seed'?");
  ddf::Filter filter(problem, "ekf");
  const std::vector<double> four{8, 8, 8, 8};
  CHECK_REFUSED(filter.log_density(four), "before its first update");
  CHECK_REFUSED(filter.update(0.1, {1}), "expected 4 observations");
  CHECK_REFUSED(filter.update(NAN, four), "not a time");
  CHECK_REFUSED(filter.update(0.1, {8, 8, 8, INFINITY}), "beyond the limit");
  filter.update(0.1, four);
  CHECK_REFUSED(filter.update(0.05, four), "times must increase");
  CHECK_REFUSED(filter.log_density({1, 2, 3}), "not whole points");
  CHECK_REFUSED(filter.update(1e9, four), "substeps");
  CHECK_REFUSED(filter.update(0.2, four), "restart it");
  filter.restart();
  CHECK(filter.update(0.1, four).mean[0] == doctest::Approx(8));
}

TEST_CASE("a ring's model is loaded for a ring twice as long") {
  const ModelFolder folder;
  const auto path = folder / "ring.safetensors";
  ddf::train(ddf::Problem::load("lorenz96-20"), "mixture:steps=5,substeps=8", path);
  const std::vector<double> five{7, 9, 8, 6, 10};
  const std::vector<double> twice{7, 9, 8, 6, 10, 7, 9, 8, 6, 10};
  const std::vector<double> own = ddf::Filter::load(path).update(0.1, five).mean;
  const std::vector<double> longer =
      ddf::Filter::load_with(path, {"model.dimension=40"}).update(0.1, twice).mean;
  REQUIRE(longer.size() == 40);
  for (std::size_t i = 0; i < longer.size(); ++i) CHECK(std::abs(longer[i] - own[i % 20]) < 1e-2);
  CHECK_REFUSED(ddf::Filter::load_with(path, {"observation.variance=9"}), "other settings");
}

TEST_CASE("observations are read by their names") {
  const ModelFolder folder;
  std::ofstream(folder / "data.csv") << "y2;t;y1\n2,5;1;NA\n3;2;4\n";
  const auto data = ddf::read_observations(ddf::Problem::load("ou-1").with({"model.dimension=2"}),
                                           folder / "data.csv");
  REQUIRE(data.size() == 1);
  CHECK(data[0].times == std::vector{1.0, 2.0});
  CHECK(std::isnan(data[0].observations[0][0]));
  CHECK(data[0].observations[1] == std::vector{4.0, 3.0});
}

}  // namespace
}  // namespace api_test
