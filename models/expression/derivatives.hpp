// Symbolic derivatives of a graph's terms, as further terms of the same graph.
#pragma once

#include <map>

#include "models/expression/graph.hpp"

namespace ddf {

/// The derivatives that are not identically zero, by input.
using Gradient = std::map<int, Term>;

/// Exact derivatives in the first `inputs` inputs, from one backward sweep. At a kink it takes a
/// one-sided slope, and a branch that is not taken adds nothing even where it has no value.
Gradient differentiate(Graph& graph, Term root, int inputs);

inline Term partial(const Gradient& gradient, int input) {
  const auto found = gradient.find(input);
  return found == gradient.end() ? Graph::kZero : found->second;
}

}  // namespace ddf
