#include "models/dynamics.hpp"

#include "models/formulas.hpp"

namespace ddf {

bool is_linear(const Dynamics& dynamics) {
  if (const Formulas* formulas = formulas_of(dynamics)) return formulas->linear;
  bool linear = false;
  visit_compiled(dynamics, [&](const auto& model) { linear = model.kLinear; });
  return linear;
}

bool has_linear_observation(const Dynamics& dynamics) {
  if (const Formulas* formulas = formulas_of(dynamics)) return formulas->linear_observation;
  bool linear = false;
  visit_compiled(dynamics, [&](const auto& model) { linear = model.kLinearObservation; });
  return linear;
}

bool has_gaussian_likelihood(const Dynamics& dynamics) {
  const Formulas* formulas = formulas_of(dynamics);
  return formulas == nullptr || formulas->gaussian;
}

bool has_coupled_noise(const Dynamics& dynamics) {
  const Formulas* formulas = formulas_of(dynamics);
  return formulas != nullptr && formulas->coupled;
}

int channel_count(const Dynamics& dynamics) {
  const Formulas* formulas = formulas_of(dynamics);
  return formulas != nullptr ? formulas->channels : state_count(dynamics);
}

int ring_period(const Dynamics& dynamics) {
  if (const Formulas* formulas = formulas_of(dynamics)) return formulas->period;
  if (const auto* ring = std::get_if<Lorenz96>(&dynamics)) {
    return ring->dimension % ring->every == 0 ? ring->every : 0;
  }
  return std::holds_alternative<OrnsteinUhlenbeck>(dynamics) ? 1 : 0;
}

std::vector<int> observed_sites(const Dynamics& dynamics) {
  if (const Formulas* formulas = formulas_of(dynamics)) return formulas->observed_sites;
  std::vector<int> sites;
  if (const auto* ring = std::get_if<Lorenz96>(&dynamics)) {
    for (int j = 0; j < ring->observed(); ++j) sites.push_back(ring->observed_site(j));
  }
  return sites;
}

}  // namespace ddf
