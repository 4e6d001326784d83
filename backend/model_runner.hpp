// Moves and observes a cloud of samples on a back end, for the filters and the simulator.
#pragma once

#include <limits>
#include <optional>
#include <span>
#include <vector>
#include "backend/uniform_buffer.hpp"
#include "models/stepping/transition.hpp"

namespace ddf {

/// States in a back end's memory. Floats resolve a state only relative to its size, so where that
/// is large beside its spread they are offsets from an origin, and the model computes in double.
struct Cloud {
  Index samples = 0;
  float* values = nullptr;         ///< [d][samples]
  std::span<const double> origin;  ///< [d], or empty for zero
};

/// Runs a model on samples: it works out the uniforms, and throws a DomainError that names the
/// formula and the time if a sample leaves a formula's domain. The kernels only produce a NaN, so
/// the host follows that sample again to find its cause.
///
/// Where there are several paths or contexts, the samples fall into as many equal groups.
class ModelRunner {
 public:
  ModelRunner(Backend& backend, const Problem& problem)
      : backend_(backend),
        problem_(problem),
        model_(*problem.formulas),
        uniforms_(backend, problem),
        origins_(backend, 0),
        floats_(backend, 0),
        starts_(backend, 0),
        zeros_(backend, std::vector<float>(model_.observed)) {}

  struct Motion {
    const Transition& transition;
    std::span<const InputPath> paths;
    Stream stream;
    int first_substep = 0;  ///< The number that the first substep has in the stream of noise.
    double clamp = std::numeric_limits<double>::infinity();
    /// Postpones the check of the domain, for a caller that will see a NaN anyway. It calls
    /// `check_domain_now` if it does see one, and else `skip_domain_check`.
    bool checked_later = false;
    const float* normals = nullptr;  ///< See Substeps. A domain is then not checked.
  };
  /// Afterwards the states are offsets from `new_origin`.
  void propagate(const Motion& motion, const Subinterval& part, const Cloud& cloud,
                 std::span<const double> new_origin = {});
  /// Whether the last substeps may have left a domain, and nobody has looked. The states must then
  /// stay as they are.
  bool is_unchecked() const { return unchecked_.has_value(); }
  /// Finds the samples that became NaN, and repeats their substeps on the host to name the cause.
  void check_domain_now();
  /// Drops the postponed check.
  void skip_domain_check() { unchecked_.reset(); }

  // Each of these three writes [observed][samples].
  void observe(std::span<const Context> contexts, const Cloud& cloud, float* values);
  /// h − o with angles wrapped, and in double. A missing observation counts as zero.
  void residuals(const Context& context, const Cloud& cloud, std::span<const double> observations,
                 float* values);
  void variances(const Context& context, const Cloud& cloud, float* values);

  // The next two functions are for a model with ModelTraits::needs_energy.
  void draw(std::span<const Context> contexts, const Cloud& cloud, const Stream& stream,
            float* values);
  struct Energies {
    float* values = nullptr;
    double shift = 0;
    bool accumulate = true;
    bool checked = true;  ///< If not, a sample outside the domain only gets a NaN.
  };
  /// Writes or adds −log L − shift for each sample, where L is the likelihood of the observations.
  void add_energies(const Context& context, const Cloud& cloud,
                    std::span<const double> observations, const Energies& energies);

  /// Brings angles within half a period of zero.
  void wrap(Index samples, float* observations);

 private:
  /// All that it takes to follow a sample of `starts_` again.
  struct Unchecked {
    Transition transition;
    std::span<const InputPath> paths;
    Subinterval part;
    SampleNoise noise;
    double clamp;
    Cloud ends;
    std::vector<double> origin;
  };

  void run_substeps(const Motion& motion, const Subinterval& part, const Cloud& cloud,
                    std::span<const double> new_origin);
  Uniforms uniforms_of(const Program& program, std::span<const Context> contexts, Index samples);
  /// Uploads the cloud's origin followed by `more`.
  const double* upload_origins(const Cloud& cloud, std::span<const double> more);
  /// Runs a program of the state and the observations.
  void run_given(RunProgram op, const Context& context, const Cloud& cloud,
                 std::span<const double> origins);
  void check_sensors(std::span<const Context> contexts, const Cloud& cloud,
                     const std::vector<Index>& samples, std::span<const double> observations = {});
  /// The first few samples with a NaN among `rows` [count][samples], or an infinity if that counts.
  std::vector<Index> failures(const float* rows, Index count, Index samples, bool infinity = true);
  std::vector<double> state(const Cloud& cloud, Index sample);

  Backend& backend_;
  const Problem& problem_;
  const Formulas& model_;
  UniformBuffer uniforms_;
  Buffer<double> origins_;
  Buffer<float> floats_, starts_, zeros_;
  std::optional<Unchecked> unchecked_;
};

}  // namespace ddf
