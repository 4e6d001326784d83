// Parses formulas into terms of a graph. The grammar, loosest first:
//
//   comparison = sum [("<" | "<=" | ">" | ">=") sum]
//   sum        = product {("+" | "-") product}
//   product    = signed {("*" | "/") signed}
//   signed     = ("+" | "-") signed | primary [("^" | "**") signed]
//   primary    = number | name | name "[" comparison "]" | name "(" arguments ")"
//              | "(" comparison ")"
#pragma once

#include <span>
#include <string>

#include "core/base/error.hpp"
#include "models/expression/formula.hpp"
#include "models/expression/graph.hpp"

namespace ddf {

/// The limit on the nesting of brackets, signs, powers and definitions, counted together.
constexpr int kDeepestNesting = 200;

/// What is wrong with a name or a call. The parser adds where it stands.
class NameError : public InputError {
 public:
  using InputError::InputError;
};

/// What the names in a formula mean.
class Scope {
 public:
  virtual ~Scope() = default;

  /// The term that a name stands for. If it is a definition, its parser starts at this depth.
  virtual Term value(const std::string& name, int depth) = 0;
  /// The site for which a formula is being repeated, or zero. In an index `i` means the site, even
  /// if it is also a user's name.
  virtual int site() const = 0;
  virtual Term element(const std::string& name, int index) = 0;
  /// A standard normal number, independent of every earlier one.
  virtual Term normal() = 0;
};

/// Throws an InputError with the place of a mistake.
Term parse(const Formula& formula, Graph& graph, Scope& scope, int depth = 0);

class Law;

/// The same for a formula that is nothing but a law with its arguments.
Law parse_law(const Formula& formula, Graph& graph, Scope& scope);

/// Whether formulas may call a function of this name.
bool is_function(const std::string& name);

/// Throws a NameError for an unknown name or a wrong number of arguments.
Term call_function(const std::string& name, std::span<const Term> arguments, Graph& graph,
                   Scope& scope);

}  // namespace ddf
