#include "models/domain.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/layout.hpp"
#include "core/nearest.hpp"
#include "models/formulas.hpp"

namespace ddf {
namespace {

constexpr const char* kGuardAdvice = "keep its argument in range, as in sqrt(max(x, 0))";

std::string state_in_words(const Formulas& model, std::span<const double> x) {
  constexpr std::size_t kMostShown = 6;
  std::vector<std::string> parts;
  for (std::size_t i = 0; i < std::min(x.size(), kMostShown); ++i) {
    parts.push_back(fmt::format("{} = {:.6g}", model.state_names[i], x[i]));
  }
  if (x.size() > kMostShown) parts.emplace_back("…");
  return join(parts);
}

/// `allowed` is a value that is not finite and yet no fault.
void check_restrictions(const Formulas& model, const Restrictions& restrictions,
                        std::span<const double> x, std::span<const double> more,
                        double allowed = 0) {
  if (!std::ranges::all_of(x, [](double value) { return std::abs(value) < 1e15; })) return;
  const std::vector<double> values = restrictions.values(x, more);
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (std::isfinite(values[k]) || values[k] == allowed) continue;
    throw DomainError(fmt::format("{} has no finite value at {}; {}", restrictions.descriptions[k],
                                  state_in_words(model, x), kGuardAdvice));
  }
}

}  // namespace

DomainError DomainError::at(const Problem& problem, double time) const {
  if (timed_) return *this;
  return DomainError{fmt::format("at {} = {:.7g} a state is outside the model's domain: {}",
                                 problem.time.column, time, what()),
                     true};
}

void check_motion(const Dynamics& dynamics, std::span<const double> x) {
  if (const Formulas* model = formulas_of(dynamics)) {
    check_restrictions(*model, model->of_motion, x, {});
  }
}

void check_sensors(const Dynamics& dynamics, std::span<const double> x,
                   std::span<const double> observations) {
  const Formulas* model = formulas_of(dynamics);
  if (model == nullptr) return;
  std::vector<double> filled(observations.begin(), observations.end());
  // A missing observation's own formula must not take the blame, and one is in most supports.
  std::ranges::replace_if(filled, [](double value) { return std::isnan(value); }, 1.0);
  check_restrictions(*model, model->of_sensors, x, filled, model->gaussian ? 0 : -HUGE_VAL);
}

void check_draws(const Dynamics& dynamics, std::span<const double> x,
                 std::span<const double> normals) {
  const Formulas* model = formulas_of(dynamics);
  if (model == nullptr) return;
  std::vector<double> more(model->observed);
  append(more, normals);
  check_restrictions(*model, model->of_draws, x, more);
}

std::string domain_suspects(const Dynamics& dynamics) {
  const Formulas* model = formulas_of(dynamics);
  if (model == nullptr) return "";
  std::vector<std::string> suspects = model->of_motion.descriptions;
  append(suspects, model->of_sensors.descriptions);
  if (suspects.empty()) return "";
  suspects.resize(std::min<std::size_t>(suspects.size(), 3));
  return fmt::format(". A state may also have left the domain of {}; {}", join(suspects, " or "),
                     kGuardAdvice);
}

}  // namespace ddf
