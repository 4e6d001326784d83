// Cases that run the kernels of whole problems, as filters and trainers do.
#pragma once

#include <string>
#include <vector>

#include "backend/check/check.hpp"

namespace ddf::cuda {

/// One for each preset and each problem file of examples/, under its name.
std::vector<check::Case> shipped_problem_cases();

/// The same for the text of a problem file.
check::Case problem_case(const std::string& toml);

}  // namespace ddf::cuda
