// From the keys of a problem file to a Problem. Every fault is an InputError that names its key.
#pragma once

#include <string>
#include "core/reader.hpp"
#include "models/problem.hpp"

namespace ddf {

/// Compiles the model, and reads the prior, the observation noise, the times and the inputs. The
/// reader's document must already be laid over its preset; see over_preset.
Problem read_problem(Reader& reader);

/// Overlays one document on another, dropping what the later one says in other words: a variance
/// replaces a covariance, a single Gaussian a mixture, and a likelihood the Gaussian noise.
void overlay_problem(Document& document, const Document& later);

/// Whether the key is part of the problem rather than a setting of a method.
bool is_problem_key(const std::string& key);

}  // namespace ddf
