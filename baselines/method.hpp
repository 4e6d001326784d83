// What the registry knows of a method. docs/architecture.md shows how to add one.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "backend/backend.hpp"
#include "core/filter.hpp"
#include "core/reader.hpp"
#include "models/stepping/step_control.hpp"

namespace ddf {

/// The largest ensemble, whose samples must be numbered in 32 bits.
constexpr double kMostSamples = 1e9;

/// The seed of a filter's random streams. The reference of an evaluation has a seed of its own.
struct Seed {
  std::uint64_t value = 0;
};

/// What every classical filter is made from. The problem and the back end must outlive the filter.
struct ClassicalSetup {
  const Problem& problem;
  Backend& backend;
  Integration integration;
  Seed seed;
};

/// A classical method with its settings read.
struct Recipe {
  std::function<std::unique_ptr<Filter>(const ClassicalSetup&)> make;
  Index samples = 0;  ///< The size of its ensemble, or zero for a filter that does not sample.
  /// Turns the time steps that the user asked for into those that the method takes.
  std::function<Integration(Integration)> integration = std::identity();
  /// Where `make` adapts to its own samples, which biases the evidence a little, this makes a
  /// filter that does not. Pseudo-marginal Markov chains need that. It is empty for a method with
  /// one form.
  std::function<std::unique_ptr<Filter>(const ClassicalSetup&)> make_unbiased;
};

/// Why a method cannot take a problem, as words that follow its name. Nothing if it can.
using Refusal = std::optional<std::string>;

struct Training;

struct Method {
  std::string name;
  Refusal (*refusal)(const Problem& problem) = nullptr;
  /// A classical method has this function, which reads its keys.
  Recipe (*read)(Reader& reader, const Problem& problem) = nullptr;
  const Training* training = nullptr;  ///< A trained method has this instead.
  bool ignores_data = false;           ///< It leaves data out on purpose, and is never suggested.
  bool takes_diffuse_start = false;    ///< It can start from an infinite prior variance.
  bool takes_exact_sensors = false;    ///< It can condition on an observation without noise.

  bool is_trained() const { return training != nullptr; }
};

/// The refusal of every method that is built on Kalman's update.
inline Refusal unless_gaussian_sensors(const Problem& problem) {
  if (problem.traits().has_moments()) return std::nullopt;
  if (problem.traits().infinite_variance)
    return "needs observations with a variance, which student_t has only above 2 degrees of "
           "freedom";
  return "needs Gaussian observation noise, and " + problem.name +
         " has observation.log_likelihood instead; an observation.law would serve too";
}

}  // namespace ddf
