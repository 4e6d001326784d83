#include "host/methods/automatic.hpp"

#include <algorithm>

#include "host/settings/methods.hpp"

namespace ddf {
namespace {

/// Importance weights multiply over the directions that a row informs, and more states remember
/// them for longer. Where the product of the two passes this, particles collapse on many rows.
constexpr int kMostParticleLoad = 40;
/// Tempering fits a covariance to about a thousand paths, with two rows' worth of states in each.
constexpr int kMostParticleStates = 24;
/// The 10,000 members of `enkf` estimate a full covariance well with fifty of them for each state.
constexpr int kMostUnlocalisedStates = 200;

/// The methods that are worth trying on this problem, the most exact first.
std::vector<MethodChoice> candidates(const Problem& problem) {
  const int states = problem.states();
  std::vector<MethodChoice> all;
  if (problem.is_linear_gaussian()) all.push_back({"kf", "the model is linear and Gaussian"});
  all.push_back({"grid", "the model has one state"});
  if (!problem.traits().gaussian_sensors())
    all.push_back({"pf", "the observations are not Gaussian"});
  if (states <= kMostParticleStates &&
      states * std::min(states, problem.observed()) <= kMostParticleLoad)
    all.push_back({"pf", "the model is small enough for particles"});
  if (states > kMostUnlocalisedStates)
    all.push_back({"letkf", "the model has very many states, and says where they lie"});
  all.push_back({"enkf", "particles cannot follow this model"});
  all.push_back({"ukf", "no sampling method takes this model"});
  all.push_back({"ekf", "no other method takes this model"});
  return all;
}

Recipe read_auto(Reader& /*reader*/, const Problem& /*problem*/) { return {}; }

}  // namespace

MethodChoice choose_method(const Problem& problem) {
  for (const MethodChoice& choice : candidates(problem)) {
    if (!refusal_to(method_named(choice.name), problem)) return choice;
  }
  // If no method accepts the problem, the particle filter's refusal tells the user what is wrong.
  return {"pf", "it asks the least of a model"};
}

bool leaves_method_open(const Config& config) {
  return config.given.find("method") == nullptr || config.settings.method->name == "auto";
}

Config with_automatic_method(const Config& config) {
  return with_overrides(config, parse_variant(choose_method(config.stated()).name));
}

Method auto_method() { return {"auto", nullptr, read_auto}; }

}  // namespace ddf
