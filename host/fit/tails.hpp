// Whether a posterior has a finite mass, mean and deviation, which no chain can show.
#pragma once

#include <string>

#include "host/fit/search.hpp"

namespace ddf::fit {

/// Each is empty, or says which unknown is at fault and how to mend it.
struct TailFaults {
  std::string improper, without_deviation;
};

/// Follows each unknown's density towards both ends of its range, over twelve orders of magnitude
/// or until it is negligible.
TailFaults examine_tails(const Evidence& evidence, const Search& search);

}  // namespace ddf::fit
