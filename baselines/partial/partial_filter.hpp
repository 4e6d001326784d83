// What `prior` and `latest` share: each shows less of the data to the best filter at hand.
#pragma once

#include <limits>
#include <memory>
#include <span>
#include <utility>
#include <vector>
#include "baselines/filters.hpp"

namespace ddf {

/// Exact where the Kalman or the grid filter applies. Elsewhere it is an EnKF with a Gaussian
/// density, or a particle filter if it must `observe` through a likelihood of the user's.
Recipe best_recipe(Reader& reader, const Problem& problem, bool observes);

/// Passes every call on to another filter, and drops the evidence.
class PartialFilter : public Filter {
 public:
  PartialFilter(std::unique_ptr<Filter> inner, const Problem& problem)
      : inner_(std::move(inner)),
        nothing_(problem.observed(), std::numeric_limits<double>::quiet_NaN()) {}

  std::vector<Estimate> estimates() override;
  Gaussian moments(Index /*member*/) override { return inner_->moments(0); }
  std::vector<Particles> particles() override { return inner_->particles(); }
  std::vector<double> log_density(std::span<const double> points) override;
  std::vector<double> sample(Index count) override { return inner_->sample(count); }

 protected:
  Filter& inner() { return *inner_; }
  /// Gives it a row without observations.
  void show_nothing() { inner_->update(nothing_); }

 private:
  std::unique_ptr<Filter> inner_;
  std::vector<double> nothing_;
};

/// The recipe with its filter inside a `Wrapper`.
template <class Wrapper>
Recipe wrapped_recipe(Recipe recipe) {
  recipe.make = [make = std::move(recipe.make)](const ClassicalSetup& setup) {
    return std::make_unique<Wrapper>(make(setup), setup.problem);
  };
  return recipe;
}

}  // namespace ddf
