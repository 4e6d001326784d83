// The functions that a formula may call.
#pragma once

#include <span>
#include <string>

#include "models/expression/parser.hpp"

namespace ddf {

bool is_function(const std::string& name);

/// Throws a NameError for an unknown name or a wrong number of arguments.
Term call_function(const std::string& name, std::span<const Term> arguments, Graph& graph,
                   Scope& scope);

}  // namespace ddf
