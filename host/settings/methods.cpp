#include "host/settings/methods.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "baselines/extremes.hpp"
#include "core/base/nearest.hpp"

namespace ddf {

const Method& method_named(std::string_view name) {
  return *std::ranges::find(methods(), name, &Method::name);
}

std::vector<std::string> method_names(bool trained) {
  std::vector<std::string> names;
  for (const Method& method : methods()) {
    if (method.is_trained() == trained) names.push_back(method.name);
  }
  return names;
}

Refusal refusal_to(const Method& method, const Problem& problem) {
  if (!method.takes_diffuse_start && has_diffuse_start(problem))
    return "needs a finite prior.variance, since only kf starts from an infinite one";
  if (!method.takes_exact_sensors && has_exact_sensors(problem))
    return "needs an observation.variance above zero";
  return method.refusal == nullptr ? Refusal() : method.refusal(problem);
}

void require_fit(const Method& method, const Problem& problem) {
  const Refusal refusal = refusal_to(method, problem);
  if (!refusal) return;
  std::vector<std::string> able;
  for (const bool trained : {false, true}) {
    for (const Method& other : methods()) {
      const bool is_offered = !other.ignores_data && other.name != "auto";
      if (other.is_trained() == trained && is_offered && !refusal_to(other, problem))
        able.push_back(other.name);
    }
  }
  const std::string advice = able.empty() ? "" : "; these methods can take it: " + join(able);
  throw InputError(fmt::format("{} {}{}", method.name, *refusal, advice));
}

}  // namespace ddf
