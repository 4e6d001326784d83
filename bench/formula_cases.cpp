// What a model's formulas cost beside its random numbers. The rival moves as many states by noise
// alone, so no code for the formulas, even written by hand, could reach a ratio of one.
#include <fmt/core.h>

#include "bench/cases.hpp"

namespace ddf::bench {
namespace {

void compare_with_noise(Session& session, const std::string& name, const Config& config,
                        Index count) {
  if (!session.wants(name)) return;
  const Config noise = with_euler_steps(
      "ou-1", {"model.drift=\"0\"", fmt::format("model.dimension={}", config.problem.states())});
  session.compare(name, paths(config, count), {{"ddf-noise", session.ours(paths(noise, count))}});
}

}  // namespace

void run_formula_cases(Session& session) {
  for (const auto& [preset, count] : {std::pair<std::string, Index>{"bistable", 1'000'000},
                                      {"schlogl", 1'000'000},
                                      {"lorenz96-20", 100'000},
                                      {"spring-mass-100", 20'000}})
    compare_with_noise(session, "formulas-" + preset, with_euler_steps(preset), count);
  compare_with_noise(session, "formulas-ring-1000",
                     with_euler_steps("lorenz96-20", {"model.dimension=1000"}), 2000);
}

}  // namespace ddf::bench
