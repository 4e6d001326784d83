// A chain's normaliser: sequential importance resampling over the states instead of over time.
#pragma once

#include <span>

#include "host/methods/deep/chain/forecast.hpp"
#include "host/methods/deep/chain/network.hpp"
#include "host/methods/deep/chain/sweep_plan.hpp"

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
  struct Observed {
    Context context;
    std::span<const float> marginals;  ///< The summary's means and scales.
    std::span<const double> observations;
  };
  void prepare_linear_sensors(const Observed& evidence);
  void prepare_weighings(const Observed& evidence);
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
  /// For each group, the part of the linear sensors' log L that ignores the state.
  std::vector<double> log_factors_;
  /// Where each factor's arguments begin, and the uniforms of its program.
  std::vector<Index> first_given_;
  std::vector<UniformBuffer> uniform_buffers_;
  std::vector<Uniforms> uniforms_;
  Buffer<std::int32_t> tables_, by_site_, order_;
  Buffer<float> energy_bounds_, unit_normal_;

  // These hold the density that `condition` set.
  Buffer<float> encoded_{backend_, 0}, marginals_{backend_, 0};
  Buffer<float> sensors_{backend_, 0}, given_{backend_, 0};

  // These hold the particles of a run.
  Buffer<float> normals_{backend_, 0}, particles_{backend_, 0};
  Buffer<float> energies_{backend_, 0}, weights_{backend_, 0};
  Buffer<std::int32_t> ancestors_{backend_, 0};
  Buffer<double> sums_{backend_, 0};
};

}  // namespace ddf
