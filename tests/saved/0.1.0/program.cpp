// A user's program that takes all of release 0.1.0's public interface. Its argument is the folder
// that holds this file, and it writes to the working folder.
#include <cmath>
#include <cstdio>
#include <ddf/ddf.hpp>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

namespace {

static_assert(std::is_base_of_v<std::runtime_error, ddf::Error>);
static_assert(std::is_base_of_v<ddf::Error, ddf::InputError>);
static_assert(std::is_nothrow_move_constructible_v<ddf::Filter>);

void expect(bool holds, const std::string& what) {
  if (!holds) throw ddf::Error(what);
}

bool near(double a, double b) { return std::abs(a - b) < 1e-9; }

/// Every operator and function on symbols, in a sensor that comes to x.
struct Everything {
  int states = 1;

  static ddf::Symbols drift(const ddf::Symbols& x) { return {-x[0]}; }
  static std::vector<ddf::Symbols> diffusion(const ddf::Symbols& /*x*/) { return {{1, 0.5}}; }
  static ddf::Symbols observe(const ddf::Symbols& x) {
    const ddf::Symbol& a = x[0];
    ddf::Symbol sum = sin(a) + cos(a) - tan(a) * asin(a) / acos(a) + atan(a) + sinh(a) + cosh(a);
    sum += tanh(a) + exp(a) + expm1(a) + log(a) + log1p(a) + log2(a) + log10(a) + sqrt(a);
    sum -= abs(a) + floor(a) + erf(a) + erfc(a) + lgamma(a) + pow(a, 2) + atan2(a, 1);
    sum *= hypot(a, 1) + min(a, 1) + max(a, 1) + (a <= 1) + (a >= 1);
    sum /= 2 + (a < 1) + ddf::Symbol();
    return {where(a > 1e6, sum, +a)};
  }
};

struct Counted {
  int states = 1;

  template <class T>
  std::vector<T> drift(const std::vector<T>& x) const {
    return {-x[0]};
  }
  template <class T>
  std::vector<T> diffusion(const std::vector<T>& /*x*/) const {
    return {0.3};
  }
  template <class T>
  std::vector<T> log_likelihood(const std::vector<T>& x, const std::vector<T>& y) const {
    return {y[0] * x[0] - exp(x[0]), -pow(y[1] - x[0], 2) / 2};
  }
  template <class T>
  std::vector<T> draw(const std::vector<T>& x) const {
    return {T::poisson(exp(x[0])), x[0] + T::normal() + 1e-3 * T::uniform()};
  }
};

/// N(0, 1) meets the observation 1 with unit noise.
void take_one_update(ddf::Filter filter) {
  const auto [mean, sd, log_evidence, ess] = filter.update(0, {1});
  expect(near(mean[0], 0.5) && near(sd[0] * sd[0], 0.5) && !ess, "the moments");
  expect(near(*log_evidence, -0.25 - std::log(4 * M_PI) / 2), "the evidence");
  expect(near(filter.log_density({0.5, 0})[0], -std::log(M_PI) / 2), "the density");
  expect(filter.sample(3).size() == 3, "the draws");
  filter.restart();
  expect(near(filter.update(0, {NAN}).sd[0], 1), "a missing observation");
}

void state_problems() {
  const std::string rest = "prior = {mean = 0, variance = 1}\nobservation.variance = 1\n";
  const ddf::Problem parsed = ddf::Problem::parse(rest + "model = {drift = '-x', diffusion = 1}");
  take_one_update({parsed, "kf"});
  take_one_update({ddf::Problem::parse(parsed.toml()), "ekf", {"cpu", 1, nullptr}});
  take_one_update({ddf::Problem::trace(Everything{}, rest), "ekf"});
  expect(parsed.with({"model.states=['v']"}).state_names().front() == "v", "a state's name");
  expect(parsed.observation_names().front() == "y1", "an observation's name");
  try {
    ddf::Problem::load("no such preset");
  } catch (const ddf::InputError&) {
    return;
  }
  expect(false, "a refusal");
}

void train_and_filter() {
  std::vector<std::string> warnings;
  const ddf::Options options{.device = "cpu", .threads = 2, .warn = [&](const std::string& text) {
                               warnings.push_back(text);
                             }};
  const auto& [device, threads, warn] = options;
  expect(device == "cpu" && threads == 2 && warn, "the options");
  const auto problem = ddf::Problem::trace(Counted{}, "prior = {mean = 0, variance = 0.1}")
                           .with({"time.count=2", "network.width=8"});
  const auto [label, times, observations, states] = ddf::simulate(problem, 2, options).back();
  expect(label == "1" && times.size() == 2 && states[1].size() == 1, "a simulation");
  ddf::train(problem, "logbsdef:steps=4,pool=64", "counted.safetensors", options);
  ddf::Filter filter = ddf::Filter::load("counted.safetensors", options);
  expect(filter.update(times[0], observations[0]).ess.has_value(), "a trained filter");
  filter = ddf::Filter(filter.problem(), "pf:particles=2", options);
  warnings.clear();
  filter.update(0.1, {500, 0});
  expect(!warnings.empty(), "a warning");
}

void open_saved_files(const std::filesystem::path& folder) {
  const ddf::Problem tank = ddf::Problem::load((folder / "tank.toml").string());
  const ddf::Sequence read = ddf::read_observations(tank, folder / "tank.csv").front();
  const ddf::Sequence copy{read.label, read.times, read.observations, {}};
  const ddf::Estimate estimate =
      ddf::Filter::load(folder / "mixture.safetensors").update(copy.times[0], copy.observations[0]);
  expect(estimate.mean.size() == 2 && read.states.empty(), "a saved model");
  auto longer = ddf::Filter::load_with(folder / "lattice.safetensors", {"model.dimension=8"});
  expect(longer.update(0.1, {5, 5, 5, 5}).sd.size() == 8, "a saved ring");
}

}  // namespace

int main(int argc, char** argv) try {
  expect(argc == 2, "give the folder of the saved files");
  state_problems();
  train_and_filter();
  open_saved_files(argv[1]);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
