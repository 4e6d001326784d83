#pragma once

#include <span>

#include "host/methods/chain/forecast.hpp"
#include "host/methods/chain/network.hpp"
#include "host/methods/chain/sweep_plan.hpp"

namespace ddf {

/// A particle filter that runs along the sites of a chain, and so draws from exp(−φ) L and
/// integrates it in time linear in d.
class Sweep {
 public:
  /// The arguments must outlive it.
  Sweep(Backend& backend, const Problem& problem, ChainNetwork& network);

  /// Sets the density of a batch of sequences after observation k, which is [groups][observed]. The
  /// network must have encoded that summary, and must not encode another while this is in use.
  void condition(int k, const Summary& summary, std::span<const double> observations);

  /// A whole path is a draw, but on a long chain few of them differ at its first sites. Pieced ones
  /// join the paths of several ancestors, so that every site is drawn well with its neighbours.
  enum class Paths { kWhole, kPieced };

  struct Result {
    std::vector<double> log_constants, least_ess;  ///< Each [groups].
    const float* paths = nullptr;  ///< [d][samples], equally weighted; valid until the next run
  };
  /// The count is even, since particles come in antithetic pairs.
  Result run(Index particles, const Stream& stream, Paths paths);

 private:
  struct Evidence {
    Context context;
    std::span<const float> marginals;  ///< The summary's means and scales.
    std::span<const double> observations;
  };
  void prepare_lines(const Evidence& evidence);
  void prepare_weighings(const Evidence& evidence);
  void draw_normals(const Stream& stream);
  void reserve(Index particles);
  void draw_site(int step);
  void weigh(const SweepPlan::Weighing& weighing);
  void resample(int step, const Stream& stream);
  void trace(Paths paths);
  Result totals();
  std::int32_t* ancestors(int step) { return ancestors_.data() + step * batch_.samples(); }
  float* row(Index index) { return particles_.data() + index * batch_.samples(); }

  Backend& backend_;
  const Problem& problem_;
  ChainNetwork& network_;
  SweepPlan plan_;
  Batch batch_;
  std::vector<double> log_factors_;  ///< [groups], the part of the lines that ignores the state
  /// Where each factor's arguments begin, and the uniforms of its program.
  std::vector<Index> first_given_;
  std::vector<UniformBuffer> uniform_buffers_;
  std::vector<Uniforms> uniforms_;
  Buffer<std::int32_t> tables_, by_site_, order_, ancestors_;
  Buffer<float> energy_bounds_, unit_normal_, encoded_, marginals_, sensors_, given_;
  Buffer<float> normals_, particles_, energies_, weights_;
  Buffer<double> sums_;
};

}  // namespace ddf
