// The part of a problem file that is formulas: the model, its parameters and how it is observed.
#pragma once

#include <string>
#include "core/reader.hpp"
#include "models/model_text.hpp"

namespace ddf {

/// The limit on a full diffusion matrix, which costs every training path d² floats a step.
constexpr int kMostMatrixRows = 100;

/// Checks the keys, the names and the lengths of the lists. It does not parse the formulas.
ModelText read_formulas(Reader& reader);

/// The formula that a string or a number in a problem file stands for.
Formula to_formula(const std::string& key, const Value& value);

}  // namespace ddf
