// Every method by its name.
#pragma once

#include <string>
#include <string_view>
#include <vector>
#include "baselines/method.hpp"

namespace ddf {

const std::vector<Method>& methods();

/// For a name that the registry has.
const Method& method_named(std::string_view name);

/// Why the method cannot take the problem, as words that follow its name. Nothing if it can.
Refusal refusal_to(const Method& method, const Problem& problem);

/// Those of the trained or of the classical methods.
std::vector<std::string> method_names(bool trained);

/// Throws an InputError that says why the method cannot take the problem, and which methods can.
void require_fit(const Method& method, const Problem& problem);

}  // namespace ddf
