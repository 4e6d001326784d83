// The recent past of a particle filter, from which it can take the last few rows again when its
// particles fail on one.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "backend/model_runner.hpp"
#include "baselines/particle/tempering.hpp"

namespace ddf {

/// The last few rows, taken again by tempering.
struct Reanalysis {
  TemperedPaths paths;
  /// The time of each of the paths' states. The first is −∞ if they start at the prior.
  std::vector<double> times;
  /// What the latest row must add to the evidence, which also mends that of the rows before it.
  double log_likelihood = 0;
  bool starts_within_particles = false;
  /// Whether some window found that the particles at its start had missed the state.
  bool was_surprise = false;
};

/// Keeps the last rows, and the particles after a few of them, at ages that roughly double.
class ParticleHistory {
 public:
  /// The back end and the problem must outlive it. Each run of tempering takes a stream of its own.
  ParticleHistory(Backend& backend, const Problem& problem, Index particles, double clamp,
                  std::function<Stream()> next_stream)
      : backend_(backend),
        problem_(problem),
        particles_(particles),
        clamp_(clamp),
        next_stream_(std::move(next_stream)) {}

  /// Notes the particles as the latest row left them. Null energies are equal weights.
  void keep(const Cloud& cloud, const float* energies, double independent);
  /// The energies that `keep` was last given, in the back end's memory.
  const float* kept_energies() const;

  void add(PastRow row);
  /// The latest row, or null before the first.
  PastRow* latest() { return memory_.rows.empty() ? nullptr : &memory_.rows.back(); }

  /// Tries windows of at least so many rows, and longer ones while the start of the window lies in
  /// the tail of its particles. Nothing if none of them can be trusted.
  std::optional<Reanalysis> reanalyse(Index fewest_rows);

  /// At a few early rows, tries to take the whole sequence again from the prior.
  std::optional<Reanalysis> redraw_if_due() const;

  /// Describes the particles that were kept after some row.
  struct Checkpoint {
    Index rows = 0;         ///< The number of rows that came before it.
    bool is_stale = false;  ///< Tempering has since crossed it, so it may have been astray.
    double time = 0;
    std::vector<double> origin;
    bool is_weighted = false;
    double independent = 0;  ///< How many independent particles they are worth.
  };
  struct Memory {
    std::vector<PastRow> rows;
    Index rows_seen = 0;
    unsigned kept = 0;  ///< The number of calls to `keep`.
    std::vector<Checkpoint> checkpoints;
  };
  struct Saved {
    Memory memory;
    std::vector<std::vector<float>> clouds;
  };
  Saved save() const;
  void load(const Saved& saved);

 private:
  std::size_t latest_slot() const;
  /// The lengths that a window can have, rising.
  std::vector<Index> window_lengths() const;
  std::optional<Reanalysis> best_window(Index fewest_rows) const;
  WindowStart start_at(std::size_t slot) const;
  std::optional<Reanalysis> run_window(Index length, double& budget) const;

  Backend& backend_;
  const Problem& problem_;
  Index particles_;
  double clamp_;
  std::function<Stream()> next_stream_;
  Memory memory_;
  std::vector<Buffer<float>> clouds_;  ///< For each checkpoint: the states, and then the energies.
};

}  // namespace ddf
