// The one table of cases that every back end must pass. Tests run it against a double-precision
// reference; `ddf check` runs it on the user's device against the CPU.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "backend/backend.hpp"
#include "backend/device.hpp"

namespace ddf::check {

class Trial;

struct Case {
  std::string name;                 ///< It is unique, and has the form "family/details".
  std::function<void(Trial&)> run;  ///< Makes its arrays and runs its operations.
  bool quick = false;               ///< The quick cases reach every operation in milliseconds.
};

std::vector<Case> cases();

struct Verdict {
  bool passed = true;
  /// The largest error as a multiple of its tolerance. It is infinite for a NaN out of place, an
  /// output left unwritten, a changed input and a write beyond an array.
  double worst = 0;
  std::string where;  ///< The array, index and values of that error; empty if there is none.
};

/// Runs a case from the same inputs on `subject`, the back end under test, and on `reference`.
/// `precision` is that of the subject's arithmetic. An exception from either passes through.
Verdict compare(const Case& test, Backend& subject, Backend& reference,
                Precision precision = Precision::kFp32);

}  // namespace ddf::check
