#pragma once

#include <optional>
#include "core/reader.hpp"
#include "models/problem.hpp"

namespace ddf {

constexpr int kMostStates = 4096;

/// Compiles the model, and reads the prior, the observation noise, the times and the names that go
/// with it. `compiled` is the same model, if the back ends have kernels for it.
Problem read_problem(Reader& reader, std::string name, ModelText text,
                     const std::optional<Dynamics>& compiled);

/// A list of so many names; by default x1, x2, … for the letter x.
std::vector<std::string> read_names(Reader& reader, const std::string& key, char letter, int count);

/// Overlays one document on another, dropping what the later one says in other words: a variance
/// replaces a covariance, a single Gaussian a mixture, and a likelihood the Gaussian noise.
void overlay_problem(Document& document, const Document& later);

/// Whether the key is part of the problem rather than a setting of a method.
bool is_problem_key(const std::string& key);

}  // namespace ddf
