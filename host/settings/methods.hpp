// The choices of the key `method`, and which of them can take a problem.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "baselines/method.hpp"

namespace ddf {

/// host/methods/registry.cpp defines the list, so that the readers of keys include no method.
const std::vector<Method>& methods();

/// The name must be that of a method.
const Method& method_named(std::string_view name);

/// Why the method cannot take the problem, as words that follow its name. Nothing if it can.
Refusal refusal_to(const Method& method, const Problem& problem);

/// The names of the trained methods, or of the classical ones.
std::vector<std::string> method_names(bool trained);

/// Throws an InputError that says why the method cannot take the problem, and which methods can.
void require_fit(const Method& method, const Problem& problem);

}  // namespace ddf
