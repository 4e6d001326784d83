#include "host/settings/presets.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "benchmark_files.hpp"
#include "core/base/nearest.hpp"
#include "core/base/philox.hpp"
#include "host/settings/constants.hpp"
#include "host/settings/problem_reader.hpp"

namespace ddf {
namespace {

Dynamics read_ornstein_uhlenbeck(Reader& reader) {
  OrnsteinUhlenbeck model;
  reader.read("model.dimension", model.dimension, {1, kMostStates});
  return model;
}

template <class Model>
Dynamics read_fixed(Reader& /*reader*/) {
  return Model{};
}

Dynamics read_lorenz96(Reader& reader) {
  Lorenz96 model;
  double forcing = model.forcing;
  double noise = model.noise;
  reader.read("model.dimension", model.dimension, {4, kMostStates});
  reader.read("parameters.forcing", forcing, {-1e6, 1e6});
  reader.read("parameters.noise", noise, {0, 1e6});
  reader.read("observation.every", model.every, {1, static_cast<double>(model.dimension)});
  model.forcing = static_cast<float>(forcing);
  model.noise = static_cast<float>(noise);
  return model;
}

Dynamics read_spring_mass(Reader& reader) {
  SpringMass model;
  reader.read("model.masses", model.masses, {1, SpringMass::kMaxMasses});
  Constants constants(reader, nullptr);
  const auto mass = constants.numbers("parameters.mass", model.masses, {1e-6, 1e6});
  const auto spring = constants.numbers("parameters.spring", model.masses + 1, {0, 1e6});
  const auto damper = constants.numbers("parameters.damper", model.masses + 1, {0, 1e6});
  for (int i = 0; i < model.masses; ++i) {
    model.left_spring[i] = static_cast<float>(spring[i] / mass[i]);
    model.right_spring[i] = static_cast<float>(spring[i + 1] / mass[i]);
    model.damping[i] = static_cast<float>((damper[i] + damper[i + 1]) / mass[i]);
  }
  return model;
}

/// The paper draws its coefficients once and does not list them; these are our draw.
std::string uniform_list(std::uint32_t series, int count, double least, double most) {
  const Stream stream{0, Purpose::kModelCoefficients, series};
  std::vector<std::string> items(count);
  for (int i = 0; i < count; ++i) {
    items[i] = fmt::format("{:.4f}", least + (most - least) * to_unit(stream.words(i, 0).x));
  }
  return "[" + join(items) + "]";
}

std::string standard(const std::string& more) {
  return "prior = {mean = 0.0, variance = 1.0}\nobservation.variance = 1.0\n" + more;
}

Preset spring_mass(int masses, PaperRow paper) {
  return {fmt::format("spring-mass-{}", 2 * masses),
          fmt::format("a linear chain of {} masses whose positions are observed", masses),
          read_spring_mass,
          standard(fmt::format(
              "model.masses = {}\n[parameters]\nmass = {}\nspring = {}\ndamper = {}", masses,
              uniform_list(0, masses, 0.8, 1.2), uniform_list(1, masses + 1, 0.8, 1.2),
              uniform_list(2, masses + 1, 0.15, 0.25))),
          paper};
}

Preset lorenz96(int dimension, int every, int width, int gradient_width) {
  return {
      fmt::format("lorenz96-{}", dimension),
      fmt::format("the chaotic Lorenz-96 ring, {} of {} sites observed", dimension / every,
                  dimension),
      read_lorenz96,
      fmt::format("model.dimension = {}\nprior = {{mean = 8.0, variance = 1.0}}\n"
                  "observation = {{every = {}, variance = 2.0}}",
                  dimension, every),
      PaperRow{32, width, gradient_width, 2048, 64, 1e-4, "i-g", dimension <= 4 ? 1000 : 10'000}};
}

constexpr const char* kSchlogl = R"(
prior.mixture = [{weight = 0.5, mean = 150.0, variance = 100.0},
                 {weight = 0.5, mean = 350.0, variance = 100.0}]
path_prior.mixture = [{weight = 0.5, mean = 150.0, variance = 625.0},
                      {weight = 0.5, mean = 375.0, variance = 3600.0}]
observation.variance = 0.5
)";

struct FormulaWriter {
  std::string operator()(const OrnsteinUhlenbeck& /*model*/) const {
    return R"(model = {drift = "-x[i]", diffusion = 1})";
  }
  std::string operator()(const Bistable& /*model*/) const {
    return R"t(model = {drift = "0.4 * x[i] * (5 - x[i]^2)", diffusion = 1})t";
  }
  std::string operator()(const Schlogl& /*model*/) const {
    return R"t(
model.drift = "0.015 * x * (x - 1) + 200 - 1e-4 / 6 * x * (x - 1) * (x - 2) - 3.5 * x"
model.diffusion = "sqrt(0.015 * n * (n - 1) + 200 + 1e-4 / 6 * n * (n - 1) * (n - 2) + 3.5 * n)"
observation.function = "log(1 + n)"
definitions.n = "max(x, 0)"
)t";
  }
  std::string operator()(const Lorenz96& model) const {
    return fmt::format(R"(
model.drift = "(x[i+1] - x[i-2]) * x[i-1] - x[i] + forcing"
model.diffusion = "noise"
parameters = {{forcing = {}, noise = {}}})",
                       model.forcing, model.noise);
  }
  std::string operator()(const SpringMass& model) const {
    const int count = model.masses;
    std::vector<std::string> positions;
    std::vector<std::string> drift(std::size_t{2} * count);
    const auto place = [&](int k) { return k < 1 || k > count ? "0" : fmt::format("x[{}]", k); };
    for (int k = 1; k <= count; ++k) {
      positions.push_back(fmt::format(R"("x[{}]")", k));
      drift[k - 1] = fmt::format(R"("x[{}]")", count + k);
      drift[count + k - 1] =
          fmt::format(R"("(spring[{0}] * ({2} - x[{0}]) + spring[{1}] * ({3} - x[{0}]))"
                      R"( - (damper[{0}] + damper[{1}]) * x[{4}]) / mass[{0}]")",
                      k, k + 1, place(k - 1), place(k + 1), count + k);
    }
    return fmt::format("model = {{drift = [{}], diffusion = 1}}\nobservation.function = [{}]",
                       join(drift), join(positions));
  }
};

}  // namespace

std::string formulas_as_toml(const Dynamics& dynamics) {
  std::string toml;
  visit_compiled(dynamics, [&](const auto& model) { toml = FormulaWriter{}(model); });
  return toml;
}

std::vector<Preset> presets() {
  constexpr const char* kSmallSplitting = "train = {substeps = 16, batch = 2048}";
  constexpr const char* kByParticles = "reference.method = 'pf'";
  return {
      {"ou-1", "an Ornstein–Uhlenbeck process", read_ornstein_uhlenbeck, standard(""),
       PaperRow{64, 128, 32, 512, 64, 1e-4, "quad", 10'000,
                "reference.substeps = 512\nevaluate.truth_substeps = 512", kSmallSplitting}},
      {"bistable", "a diffusion in a double well", read_fixed<Bistable>, standard(""),
       PaperRow{64, 128, 32, 512, 64, 1e-4, "quad", 10'000, kByParticles, kSmallSplitting}},
      {"schlogl", "Schlögl's bistable chemical reaction, observed through a logarithm",
       read_fixed<Schlogl>, kSchlogl,
       PaperRow{128, 256, 64, 4096, 128, 1e-6, "quad", 10'000, kByParticles}},
      {"ou-10-long", "10 Ornstein–Uhlenbeck processes over 100 observations",
       read_ornstein_uhlenbeck, standard("model.dimension = 10\ntime.count = 100"),
       PaperRow{16, 512, 256, 1024, 64, 1e-5, "i-ekf", 1000}},
      {"ou-100", "100 Ornstein–Uhlenbeck processes", read_ornstein_uhlenbeck,
       standard("model.dimension = 100"), PaperRow{32, 1024, 512, 2048, 64, 1e-5, "i-ekf", 1000}},
      spring_mass(5, {32, 512, 256, 2048, 64, 1e-5, "i-ekf", 1000}),
      spring_mass(50, {32, 2048, 512, 4096, 512, 1e-5, "i-ekf", 1000}),
      lorenz96(4, 1, 256, 64),
      lorenz96(10, 2, 512, 256),
      lorenz96(20, 4, 512, 256),
      lorenz96(40, 4, 512, 256),
      lorenz96(100, 4, 1024, 512),
      {"lorenz96-sakov",
       "Sakov and Oke's long run of that ring without noise, all 40 sites observed", read_lorenz96,
       kSakovFile},
      {"lorenz96-bach", "Bach and others' long run, 10 of 40 sites observed", read_lorenz96,
       kBachFile}};
}

std::vector<std::string> preset_names() {
  std::vector<std::string> names;
  for (const Preset& preset : presets()) names.push_back(preset.name);
  return names;
}

std::optional<Preset> find_preset(const std::string& name) {
  const std::vector<Preset> all = presets();
  const auto found = std::ranges::find(all, name, &Preset::name);
  return found == all.end() ? std::nullopt : std::optional(*found);
}

}  // namespace ddf
