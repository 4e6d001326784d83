// The method `auto`.
#include "host/methods/automatic.hpp"
#include "tests/stated/support.hpp"

namespace ddf::test {
namespace {

std::string method_for(const Config& config) {
  return Estimator("", config).config().settings.method->name;
}

TEST_CASE("auto takes the most exact method that suits the model") {
  CHECK(method_for(with_model("model = {drift = ['-x1', 'x1'], diffusion = 1}")) == "kf");
  CHECK(method_for(with_model("model = {drift = ['-x1^3'], diffusion = 1}")) == "grid");
  CHECK(method_for(with_model("model.map = ['poisson(3 + x1^2)']")) == "pf");
  CHECK(method_for(with_model("model = {drift = ['x2', '-sin(x1)'], diffusion = 1}")) == "pf");
  const auto ring = [](int sites) {
    return with_model("model = {drift = 'sin(x[i + 1]) - x[i]', diffusion = 1, dimension = " +
                      std::to_string(sites) + "}");
  };
  CHECK(method_for(ring(30)) == "enkf");
  CHECK(method_for(ring(500)) == "letkf");
}

TEST_CASE("auto says what it took, and yields to a method that is named") {
  const std::string model = "model = {drift = ['-x1'], diffusion = 1}";
  const Estimator chosen = classical(with_model("method = 'ekf'\n" + model), "auto");
  CHECK(chosen.choice() == "method: kf, since the model is linear and Gaussian");
  const Estimator named("", with_model("method = 'ekf'\n" + model));
  CHECK(named.label() == "ekf");
  CHECK(named.choice().empty());
}

}  // namespace
}  // namespace ddf::test
