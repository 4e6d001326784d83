// A line here makes a method known to every command. Its own file defines NAME_method().
// clang-format off
#include "host/methods/registry.hpp"

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>
#include <fmt/format.h>
#include "core/nearest.hpp"

namespace ddf {

#define DDF_METHODS(METHOD) \
  METHOD(logbsdef) \
  METHOD(bsdef) \
  METHOD(logdsf) \
  METHOD(dsf) \
  METHOD(mixture) \
  METHOD(auto) \
  METHOD(kf) \
  METHOD(ekf) \
  METHOD(ukf) \
  METHOD(enkf) \
  METHOD(etkf) \
  METHOD(letkf) \
  METHOD(pf) \
  METHOD(grid) \
  METHOD(prior) \
  METHOD(latest)
// clang-format on

#define DDF_DECLARE(name) Method name##_method();
#define DDF_MAKE(name) name##_method(),

DDF_METHODS(DDF_DECLARE)  // NOLINT(readability-redundant-declaration): a few have headers too

const std::vector<Method>& methods() {
  static const std::vector<Method> all{DDF_METHODS(DDF_MAKE)};
  return all;
}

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

void require_fit(const Method& method, const Problem& problem) {
  const auto obstacle_to = [&](const Method& other) {
    return other.obstacle == nullptr ? Obstacle() : other.obstacle(problem);
  };
  const Obstacle obstacle = obstacle_to(method);
  if (!obstacle) return;
  std::vector<std::string> able;
  for (const bool trained : {false, true}) {
    for (const Method& other : methods()) {
      const bool is_offered = !other.is_yardstick && other.name != "auto";
      if (other.is_trained() == trained && is_offered && !obstacle_to(other))
        able.push_back(other.name);
    }
  }
  throw InputError(
      fmt::format("{} {}; these methods can take it: {}", method.name, *obstacle, join(able)));
}

}  // namespace ddf
