// The part of a problem file that is formulas: the model, its parameters and how it is observed.
#pragma once

#include <memory>

#include "core/reader.hpp"
#include "models/dynamics.hpp"

namespace ddf {

/// A matrix costs every training path d² floats a step.
constexpr int kMostMatrixRows = 100;

bool has_formulas(const Document& document);

std::shared_ptr<const Formulas> read_formulas(Reader& reader);

}  // namespace ddf
