// Metropolis–Hastings sampling of a posterior that may have several modes, and its diagnostics.
#pragma once

#include <span>

#include "optim/mode.hpp"

namespace ddf::optim {

struct MarkovChain {
  std::vector<Point> draws;
  std::vector<std::size_t> modes;  ///< For each draw, the index of the mode that it belongs to.

  static auto fields(auto& self) { return std::tie(self.draws, self.modes); }
};

/// Runs the Markov chain of this number, which starts near the mode of that number, counted round.
/// A step is either a random walk's within a mode, or an independent draw from a mixture with a
/// Student's t on each mode. Both adapt during the warm-up, whose steps are dropped. With a noisy
/// objective it is pseudo-marginal: exact if the exponential of the objective is unbiased.
MarkovChain run_metropolis(const Objective& log_density, std::span<const Mode> modes, Index number,
                           Index warm_up, Index draws);

/// The rank-normalised diagnostics of split chains, as Vehtari and others (2021) define them.
struct Convergence {
  double rhat = 0;  ///< The larger of the R-hats for the centre and for the spread.
  double ess = 0;   ///< The bulk's effective sample size, over all Markov chains.
};

/// Takes one variable's draws from Markov chains of one length, of at least four. If they never
/// move, R-hat is 100.
Convergence convergence_of(const std::vector<std::vector<double>>& chains);

}  // namespace ddf::optim
