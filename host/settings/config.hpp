// From what a user names and types to a problem with its settings. Every fault is an InputError.
#pragma once

#include <any>
#include <memory>
#include <string>
#include <vector>

#include "core/document.hpp"
#include "host/settings/presets.hpp"
#include "host/settings/settings.hpp"

namespace ddf {

enum class Budget { kQuick, kPaper };

struct Config {
  Problem problem;  ///< For a trained model, it is in the coordinates of the model's frame.
  Settings settings;
  Document resolved;  ///< Every key that was read, with its value. As TOML it is a problem file.
  Document given;     ///< The keys that came from the user, the preset or the budget.
  std::shared_ptr<const Problem> unframed;  ///< Null unless `problem` has a frame.

  /// The problem in the user's coordinates.
  const Problem& stated() const { return unframed ? *unframed : problem; }
  /// The struct in which the trained method keeps its own settings.
  template <class Own>
  const Own& own() const {
    return std::any_cast<const Own&>(settings.own);
  }
};

/// Later layers win: the preset, the budget, the document.
Config resolve(const Document& document, Budget budget = Budget::kQuick);

/// Reads the problem alone, which takes less time. Other keys are not looked at.
Problem resolve_problem(const Document& document);

/// `problem` is the name of a preset or the path of a problem file.
Config load_config(const std::string& problem, const Document& overrides = {},
                   Budget budget = Budget::kQuick);

/// The result is in the user's coordinates, even if the config had a frame.
Config with_overrides(const Config& config, const Document& overrides);

/// Parses assignments such as "train.steps=500".
Document parse_overrides(const std::vector<std::string>& assignments);

/// Parses a method with settings of its own, such as "pf:particles=1e4,substeps=1". A key without a
/// section is in the method's own, except for `substeps`, `clamp` and `seed`.
Document parse_variant(const std::string& text);

/// The first key for which `counts` holds and whose values differ, described for a message.
std::optional<std::string> first_difference(const Config& a, const Config& b,
                                            bool (*counts)(const std::string& key));

}  // namespace ddf
