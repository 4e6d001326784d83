#include <fmt/core.h>

#include <random>

#include "host/training/model_file.hpp"
#include "models/formulas.hpp"
#include "models/local.hpp"
#include "tests/formulas/support.hpp"

namespace ddf::test {
namespace {

std::string pendulum() { return contents(DDF_EXAMPLES "/pendulum.toml"); }

std::string pendulum_with(const std::string& old_text, const std::string& new_text) {
  std::string text = pendulum();
  return text.replace(text.find(old_text), old_text.size(), new_text);
}

TEST_CASE("a mistake in a problem file points at its line and column") {
  const auto refused = [](const char* old_text, const char* new_text, const char* part) {
    check_refusal([&] { written(pendulum_with(old_text, new_text)); }, part);
  };
  refused("sin(position)", "sin(positon)", "p.toml:5:36: model.drift = ");
  refused("sin(position)", "sin(positon)", "unknown name 'positon'; did you mean 'position'?");
  refused("[\"1 - cos(position)\"]", "'''\n1 -\n  cos(p)'''", "p.toml:19:7: observation.function");
  refused("drift ", "drfit ",
          "p.toml:5:13: unknown setting 'model.drfit'; did you mean 'model.drift'?");
  refused("[model]", "[modle]", "unknown setting 'modle.drift'; did you mean 'model.drift'?");
  refused("variance = 0.01", "varaince = 0.01", "p.toml:18:12: unknown setting");
  refused("variance = 0.01", "", "\"p.toml\" does not give observation.variance");
  refused("function", "functoin", "did you mean 'observation.function'?");
  refused(R"(["0.1", "0.5"])", "[\"0.1\"]",
          "p.toml:6:13: model.diffusion = [\"0.1\"]: expected a list of length 2");
  refused(R"(["0.1", "0.5"])", "[[1, 2], [3]]",
          "p.toml:6:22: model.diffusion = [3]: expected a row of length 2");
  refused(R"(["0.1", "0.5"])", "[[1, 2]]", "expected 2 rows");
  refused(R"(["0.1", "0.5"])", "[true, 1]", "expected a formula in quotes, or a number");
  refused("[\"height\"]", R"(["a", "b"])", "p.toml:16:12: observation.names");
  refused(
      "variance = [0.25, 1.0]", "covariance = [[1, 2], [2, 1]]",
      "p.toml:13:14: prior.covariance = [[1, 2], [2, 1]]: the covariance is not positive definite");
  refused("k = 9.81", "k = 9.81\nvelocity = 1", "the name 'velocity' is taken");
  refused("k = 9.81", "k = 'j'\nj = '2 * k'", "is defined in terms of itself");
  refused("k = 9.81", "k = 9.81\n'a b' = 1", "a name is letters");
  refused("k = 9.81", "k = nan", "expected a number");
  check_refusal([] { written(pendulum(), {"parameters.kk=1"}); }, "did you mean 'parameters.k'?");
  check_refusal([] { written("prest = 'bistable'"); }, "did you mean 'preset'?");
  check_refusal([] { written(""); }, "does not give model.drift");
}

TEST_CASE("what is too large is refused") {
  check_refusal([] { with_model("model = {dimension = 5000, drift = 0, diffusion = 1}"); },
                "at most 4096");
  std::string rows;
  std::string sum = "0";
  std::string key = "a";
  for (int i = 1; i <= 3000; ++i) {
    if (i <= 101) rows += "[1],";
    sum += fmt::format("+x[{}]", i);
    key += ".a";
  }
  check_refusal(
      [&] { with_model("model = {dimension = 101, drift = 0, diffusion = [" + rows + "]}"); },
      "at most 100 rows");
  check_refusal(
      [&] {
        with_model("model = {dimension = 3000, diffusion = 1, drift = 'x[i]" + sum.substr(1) +
                   "'}");
      },
      "the model is too large");
  check_refusal([&] { written(key + " = 1"); }, "more than 16 parts");
  check_refusal([] { written(std::string(kMostTomlBytes + 1, ' ')); }, "limit of 16 MiB");
}

TEST_CASE("a linear model is recognised however it is spelled") {
  const auto linear = [](const char* drift, const char* diffusion = "1",
                         const char* function = "x") {
    return with_model(
               fmt::format("model = {{drift = '{}', diffusion = '{}'}}\nobservation.function = "
                           "'{}'\nparameters = {{k = 4, off = 0}}",
                           drift, diffusion, function))
        .problem.traits()
        .linear();
  };
  CHECK(linear("-(x - 3) / sqrt(k) * k^2 + 1", "exp(k)", "2 * x^1 + k"));
  CHECK(linear("off * sin(x) - x"));
  CHECK_FALSE(linear("-x * x"));
  CHECK_FALSE(linear("-sign(x)"));
  CHECK_FALSE(linear("1 / x"));
  CHECK_FALSE(linear("-x", "x"));
  CHECK_FALSE(linear("-x", "1", "abs(x)"));
}

TEST_CASE("div a and c of a rectangular diffusion are those worked out by hand") {
  // σ = (u, u v; v, 0) with a third channel (0; 1): a = (u² + u²v², u v; u v, v² + 1).
  const Config config = with_model(
      "model = {states = ['u', 'v'], drift = ['u * v', '-v^3'], diffusion = [['u', 'u * v', 0], "
      "['v', 0, 1]]}");
  const double u = 2;
  const double v = 3;
  const double c = (2 + 2 * v * v + 2 * 1 + 2) / 2 - (v - 3 * v * v);
  CHECK(config.problem.formulas->coefficients(config.problem.first_context(), std::vector{u, v}) ==
        std::vector{u * v, -v * v * v, 2 * u + 2 * u * v * v + u, v + 2 * v, c, 40.0, 6.0, 6.0,
                    10.0});
}

TEST_CASE("a user's names come before the built-in ones") {
  const Config config = with_model(
      "model = {states = ['s', 'i', 'x'], drift = ['-e * s * i', 'x', 'x[1] * force'], diffusion = "
      "1}\n"
      "parameters = {e = 2, mean = 5, variance = 7}\ndefinitions.force = 'mean + variance'",
      {"parameters.variance=1"});
  CHECK(local(config).drift(std::vector{2.0, 3.0, 4.0}).values()[0] == -12);
  CHECK(local(config).drift(std::vector{2.0, 3.0, 4.0}).values()[1] == 4);
  CHECK(local(config).drift(std::vector{2.0, 3.0, 4.0}).values()[2] == 12);
}

TEST_CASE("a model file holds the whole problem") {
  const Config config = written(
      pendulum_with("k = 9.81", "k = 'ω^2'\n'ω' = 3") + "\n[path_prior]\nmean = 1\nvariance = 2",
      brief_training("logbsdef"));
  const TrainedModel model = trained(config);
  const Scratch scratch;
  save_model(scratch / "m", model);
  const TrainedModel loaded = load_model(scratch / "m");
  CHECK(loaded.config.problem.name == "p.toml");
  CHECK(loaded.config.problem.path_prior.front().covariance(1, 1) == 2);
  const Sequence data{"0", {0.1, 0.2}, {0.4, 0.3}};
  CHECK(filtered({"", loaded}, data).estimates.back().mean ==
        filtered({"", model}, data).estimates.back().mean);
  check_refusal([&] { adjusted(loaded, parse_overrides({"parameters.ω=2"})); }, "train a new one");
}

TEST_CASE("a damaged problem file is read or refused, and what is read writes itself back") {
  std::mt19937 random(5);
  constexpr std::string_view kBytes = "\"'[]{},.=#\n 019xe-";
  int read = 0;
  for (int trial = 0; trial < 1000; ++trial) {
    std::string text = pendulum();
    const std::size_t at = random() % text.size();
    const std::size_t removed = random() % 3;
    text.replace(at, removed, 1, kBytes[random() % kBytes.size()]);
    std::string resolved;
    try {
      resolved = to_toml(written(text).resolved);
    } catch (const InputError& error) {
      CHECK_MESSAGE(contains(error.what(), "p.toml"), error.what());
      continue;
    }
    CHECK(to_toml(written(resolved).resolved) == resolved);
    ++read;
  }
  CHECK(read > 100);
}

}  // namespace
}  // namespace ddf::test
