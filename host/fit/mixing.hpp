// Whether chains have mixed, by the ranks of their halves, as Vehtari and others (2021) advise.
#pragma once

#include <vector>

namespace ddf::fit {

struct Mixing {
  double rhat = 0;  ///< The larger of those for the centre and for the spread.
  double ess = 0;   ///< Of the bulk, over all chains.
};

/// Of one parameter, from chains of one length of at least four. Chains that never move have an
/// R-hat of 100.
Mixing mixing_of(const std::vector<std::vector<double>>& chains);

}  // namespace ddf::fit
