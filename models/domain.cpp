#include "models/domain.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/base/layout.hpp"
#include "core/base/nearest.hpp"

namespace ddf {
namespace {

constexpr const char* kGuardAdvice = "keep its argument in range, as in sqrt(max(x, 0))";

std::string state_in_words(const Formulas& model, std::span<const double> x) {
  constexpr std::size_t kMostShown = 6;
  std::vector<std::string> parts;
  for (std::size_t i = 0; i < std::min(x.size(), kMostShown); ++i) {
    parts.push_back(fmt::format("{} = {:.6g}", model.text.state_names[i],
                                model.text.frame.states.to_user(x[i], i)));
  }
  if (x.size() > kMostShown) parts.emplace_back("…");
  return join(parts);
}

}  // namespace

DomainError DomainError::at(const Problem& problem, double time) const {
  if (timed_) return *this;
  return DomainError{fmt::format("at {} = {:.7g} a state is outside the model's domain: {}",
                                 problem.time.column, time, what()),
                     true};
}

void check_domain(const Problem& problem, const Restrictions& restrictions, const Context& context,
                  std::span<const double> x, std::span<const double> more, double allowed) {
  if (!restrictions.can_fail()) return;
  if (!std::ranges::all_of(x, [](double value) { return std::abs(value) < 1e15; })) return;
  const std::vector<double> values = restrictions.values(context, x, more);
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (std::isfinite(values[k]) || values[k] == allowed) continue;
    throw DomainError(fmt::format("{} has no finite value at {}; {}", restrictions.descriptions[k],
                                  state_in_words(*problem.formulas, x), kGuardAdvice));
  }
}

std::string domain_suspects(const Problem& problem) {
  std::vector<std::string> suspects = problem.formulas->of_motion.descriptions;
  append(suspects, problem.formulas->of_sensors.descriptions);
  if (suspects.empty()) return "";
  suspects.resize(std::min<std::size_t>(suspects.size(), 3));
  return fmt::format(". A state may also have left the domain of {}; {}", join(suspects, " or "),
                     kGuardAdvice);
}

}  // namespace ddf
