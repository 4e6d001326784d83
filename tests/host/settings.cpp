#include "host/methods/deep/free/settings.hpp"
#include "host/methods/mixture/settings.hpp"
#include "host/settings/presets.hpp"
#include "tests/host/support.hpp"

namespace ddf::test {
namespace {

TEST_CASE("the resolved settings of every preset read back as they were") {
  for (const std::string& name : preset_names()) {
    for (const Budget budget : {Budget::kQuick, Budget::kPaper}) {
      if (budget == Budget::kPaper &&
          find_preset(name)->toml.find("[paper]") == std::string::npos) {
        check_refusal([&] { load_config(name, {}, budget); }, "is for the paper's examples");
        continue;
      }
      const std::string text = to_toml(load_config(name, parse_variant("logdsf"), budget).resolved);
      CHECK(to_toml(resolve(parse_toml(text, "text")).resolved) == text);
    }
  }
}

TEST_CASE("a mistake names its cause and its place") {
  const auto refused = [](const std::string& assignment, const char* part) {
    check_refusal([&] { configured("bistable", {assignment}); }, part);
  };
  refused("train.step=5", "unknown setting 'train.step'; did you mean 'train.steps'?");
  refused("particles=5", "did you mean 'pf.particles'?");
  refused("train.paths=signl", "did you mean 'signal'?");
  refused("train.steps=0", "must be at least 1");
  refused("train.steps=2.5", "whole number");
  refused("train.rate=nan", "expected a number");
  refused("train.rate=fast", "expected a number");
  refused("train.groups=7", "must divide train.batch");
  refused("observation.variance=-1", "must be at least");
  refused("prior.mean=[1, 2]", "length 1");
  refused("time.column=x1", "'x1' is taken");
  refused("train.steps", "key=value");
  check_refusal([] { configured("bistabel"); }, "did you mean 'bistable'?");
  check_refusal(
      [] { configured("ou-1", {"model.dimension=2", "prior.covariance=[[1, 2], [2, 1]]"}); },
      "not positive definite");
  check_refusal([] { configured("ou-100", {"normalizer.method=quad"}); }, "one dimension");
  check_refusal([] { resolve(parse_toml("preset = \"ou-1\"\n[pf]\nparticle = 3", "a.toml")); },
                "a.toml:3:12: unknown setting");
  check_refusal([] { parse_toml("a = 1\nb = = 2", "a.toml"); }, "a.toml:2:5: not valid TOML");
}

TEST_CASE("a method checks and keeps another's keys, but takes no defaults for them") {
  for (const char* method : {"method=logbsdef", "method=kf"}) {
    const Config config = configured("ou-1", {method, "train.missing=0.5"});
    CHECK(config.resolved.find("network.band") == nullptr);
    CHECK(with_overrides(config, parse_variant("mixture")).own<MixtureSettings>().missing == 0.5);
    check_refusal([&] { configured("ou-1", {method, "train.missing=2"}); }, "must be at most");
    check_refusal([&] { configured("ou-1", {method, "train.mising=0"}); },
                  "did you mean 'train.missing'?");
  }
}

TEST_CASE("a variant has settings of its own") {
  const Config config =
      classical(configured("ou-1"), "pf:particles=1e4,substeps=1,clamp=500,grid.points=99")
          .config();
  const Settings& settings = config.settings;
  CHECK(settings.method->name == "pf");
  CHECK(settings.recipe.samples == 10'000);
  CHECK(settings.integration.stepping.substeps == 1);
  CHECK(settings.integration.clamp == 500);
  CHECK(to_toml(config.resolved.find("grid.points")->value) == "99");
  check_refusal([] { parse_variant("enfk"); }, "did you mean 'enkf'?");
}

TEST_CASE("a later layer replaces what an earlier one says in other words") {
  const Problem problem = configured("schlogl", {"prior.mean=200", "prior.variance=4"}).problem;
  CHECK(problem.prior.size() == 1);
  CHECK(problem.path_prior.size() == 2);
  CHECK(configured("ou-1", {"prior.mean=3"}).problem.path_prior.front().mean.front() == 3);
}

TEST_CASE("the paper's budget holds the figures of its tables") {
  const Settings chain = load_config("spring-mass-100", {}, Budget::kPaper).settings;
  CHECK(std::any_cast<FreeSettings>(chain.own).width == 2048);
  CHECK(chain.train.groups == 512);
  CHECK(chain.train.final_rate == 1e-5);
  CHECK(chain.evaluate.sequences == 1000);
  const Settings well = load_config("bistable", parse_variant("dsf"), Budget::kPaper).settings;
  CHECK(well.train.substeps == 16);
  CHECK(well.train.batch == 2048);
  CHECK(well.train.dataset == 20'000);
  CHECK(well.reference.method == "pf");
  CHECK(well.reference.particles == 1'000'000);
  const Settings lstm =
      load_config("ou-10-long", parse_overrides({"network.encoder=lstm"}), Budget::kPaper).settings;
  const auto network = std::any_cast<FreeSettings>(lstm.own);
  CHECK(network.memory == 256);
  CHECK(network.gradient_width == 128);
  CHECK(network.depth == 4);
  CHECK(lstm.train.batch == 1024);
}

TEST_CASE("the reference suits the problem") {
  CHECK(configured("spring-mass-100").settings.reference.method == "kf");
  CHECK(configured("schlogl").settings.reference.method == "grid");
  CHECK(configured("lorenz96-4").settings.reference.method == "pf");
  CHECK_FALSE(configured("lorenz96-10").settings.reference.exists());
}

}  // namespace
}  // namespace ddf::test
