// The part of a problem file that is formulas: the model, its parameters and how it is observed.
#pragma once

#include <memory>

#include <string>
#include "core/reader.hpp"
#include "models/model_text.hpp"

namespace ddf {

/// A matrix costs every training path d² floats a step.
constexpr int kMostMatrixRows = 100;

bool has_formulas(const Document& document);

ModelText read_formulas(Reader& reader);

/// From a string or a number.
Formula to_formula(const std::string& key, const Value& value);

}  // namespace ddf
