// The mini-batches, losses and gradients of a chain. Paths start from draws of the last posterior.
#include <fmt/core.h>

#include <cmath>

#include "host/methods/chain/chain.hpp"
#include "host/methods/chain/pool.hpp"
#include "host/methods/deep/path_steps.hpp"

namespace ddf {
namespace {

/// In deviations of the forecast. A path that lies farther out counts as lying there.
constexpr float kFarthestPath = 20;
constexpr float kLargestTerm = 1e15F;
/// A mode that changes by its own size in a substep has a variance that is 15 % too small.
constexpr double kStiffForSplitSteps = 1;

/// For the gradient networks: each site and its neighbours, [substeps][inputs][sites].
std::vector<std::int32_t> control_table(const ChainGraph& graph, int substeps) {
  std::vector<std::int32_t> table;
  for (int n = 0; n < substeps; ++n) {
    for (int site = 0; site < graph.sites; ++site) table.push_back(n * graph.sites + site);
    for (const std::int32_t site : graph.neighbours)
      table.push_back(site == kNoRow ? kNoRow : n * graph.sites + site);
  }
  return table;
}

/// What the schemes share: the pool, the first points of the paths, and the network being fitted.
class ChainRecursion : public Objective {
 public:
  Operations prepare(const Segment& segment) final {
    const double ess = pool_.prepare(segment.generation, segment.id.interval);
    if (ess < 3 && segment == Segment{segment.id}) {
      warn_(fmt::format(
          "in interval {} the normalisers collapsed to a median effective sample "
          "size of {:.1f}; raise normalizer.train_samples and normalizer.forecast_samples",
          segment.id.interval + 1, ess));
    }
    const Draws choice = draws(segment, Purpose::kBatchSequences);
    Operations list{pool_.draw_sequences(train().groups, choice, sequences_.data()),
                    pool_.draw_starts(batch(), choice, starts_.data())};
    paths_.start(list, segment.id.interval, train().batch, starts_.data(),
                 draws(segment, Purpose::kPathNoise));
    fitted_.encode(list, buffers().parameters, row(0), train().groups);
    add_loss_and_gradient(list, segment);
    return list;
  }

 protected:
  ChainRecursion(Backend& backend, const TrainedModel& model, const FitBuffers& buffers, Warn warn,
                 const Ranks& ranks)
      : Objective(model, buffers, ranks),
        warn_(std::move(warn)),
        pool_(backend, model, ranks),
        paths_(backend, model),
        fitted_(backend, config(), chain_graph(config(), false), NetworkPass::Use::kWithGradients),
        sequences_(backend, pool_.sequence_rows() * train().groups),
        starts_(backend, points() + train().batch),
        energies_(backend, train().batch),
        energy_gradient_(backend, train().batch),
        terms_(backend, 0) {
    warn_if_stiff(config(), config().settings.is_splitting() ? kStiffForEuler : kStiffForSplitSteps,
                  warn_);
  }

  virtual void add_loss_and_gradient(Operations& list, const Segment& segment) = 0;

  Batch batch() const { return {train().groups, train().batch / train().groups}; }
  Index points() const { return problem().states() * train().batch; }
  const ChainPool& pool() const { return pool_; }
  SplitPaths& paths() { return paths_; }
  ChainNetwork& fitted() { return fitted_; }
  /// Of the drawn sequences.
  const float* row(Index index) const { return sequences_.data() + index * train().groups; }
  const float* start_energies() const { return starts_.data() + points(); }

  /// By the forecast at the interval's end, in the summary that begins at that row.
  ChainNetwork::Points at_end(const float* values, Index summary = 0) const {
    return {batch().group_size,
            values,
            {row(summary), row(summary + pool_.layout().scales())},
            kFarthestPath};
  }
  ChainNetwork::Points at_substep(const float* values, int n) const {
    const SummaryLayout& rows = pool_.layout();
    return {batch().group_size,
            values,
            {row(rows.substep_means(n)), row(rows.substep_scales(n))},
            kFarthestPath};
  }

  void cross_substeps(Operations& list, int count) {
    for (int n = 0; n < count; ++n) {
      paths_.to_middle(list, n);
      paths_.to_end(list, n);
    }
  }

  PathTerms terms_for(int substeps) {
    const bool coupled = problem().traits().coupled_noise;
    const Index slopes = substeps * points();
    const Index diffusions = slopes * (coupled ? problem().states() : 1);
    terms_.reserve(slopes + diffusions + substeps * train().batch);
    return {terms_.data(), terms_.data() + slopes, terms_.data() + slopes + diffusions, coupled};
  }

  /// Makes a path that left the model's domain harmless.
  void make_finite(Operations& list, float* values, Index count) const {
    list.emplace_back(
        Standardize{count / train().batch, {1, train().batch}, values, {}, values, kLargestTerm});
  }

  /// Evaluates φ, and says what is to be compared.
  Regression compare(Operations& list, const ChainNetwork::Points& at, const PathTerms& terms,
                     const float* target) {
    make_finite(list, terms_.data(), terms_.size());
    fitted_.energy(list, at, energies_.data());
    return {.batch = batch(),
            .states = problem().states(),
            .step = static_cast<float>(problem().time.step / train().substeps),
            .terms = terms,
            .fitted = energies_.data(),
            .target = target,
            .centred = train().centred,
            .fitted_gradient = energy_gradient_.data(),
            .squared_residuals = buffers().losses};
  }

  void add_backward(Operations& list, const float* from_others = nullptr) {
    fitted_.backward(list, energy_gradient_.data(), buffers().gradient, from_others);
  }

 private:
  Warn warn_;
  ChainPool pool_;
  SplitPaths paths_;
  ChainNetwork fitted_;
  Buffer<float> sequences_, starts_, energies_, energy_gradient_, terms_;
};

/// The paper's squared residual φ(X_N) − Y_N, on signal paths.
class ChainBsde final : public ChainRecursion {
 public:
  ChainBsde(Backend& backend, const TrainedModel& model, const FitBuffers& buffers,
            const Warn& warn, const Ranks& ranks)
      : ChainRecursion(backend, model, buffers, warn, ranks),
        table_(backend, control_table(fitted().graph(), train().substeps)),
        ones_(backend, std::vector<float>(rows(), 1)),
        middles_(backend, rows() * train().batch),
        inputs_(backend, table_.size() * train().batch),
        controls_(backend, middles_.size()),
        control_gradient_(backend, middles_.size()),
        context_gradient_(
            backend, train().groups * problem().states() * fitted().architecture().control.context),
        activations_(backend, 0) {}

 private:
  Index rows() const { return Index{train().substeps} * problem().states(); }

  void add_loss_and_gradient(Operations& list, const Segment& /*segment*/) override {
    const PathTerms terms = terms_for(train().substeps);
    for (int n = 0; n < train().substeps; ++n) {
      paths().to_middle(list, n, &terms);
      const ChainNetwork::Points middle = at_substep(paths().states(), n);
      list.emplace_back(Standardize{problem().states(), batch(), middle.values, middle.scaling,
                                    middles_.data() + n * points(), middle.limit});
      paths().to_end(list, n);
    }
    const Regression regression = compare(list, at_end(paths().states()), terms, start_energies());
    const MlpBatch controls = add_controls(list);
    list.emplace_back(BsdeResidual{regression, PathKind::kSignal, train().substeps,
                                   controls_.data(), ones_.data(), control_gradient_.data()});
    to_own_units(list, control_gradient_.data());
    list.emplace_back(MlpBackward{controls, activations_.data(), control_gradient_.data(),
                                  buffers().gradient + fitted().architecture().parameter_count(),
                                  context_gradient_.data()});
    add_backward(list, context_gradient_.data());
  }

  /// The networks share φ's encoder.
  MlpBatch add_controls(Operations& list) {
    const ChainArchitecture& shapes = fitted().architecture();
    const MlpBatch mlp = fitted().reading_context(
        shapes.control, train().substeps, buffers().parameters + shapes.parameter_count(),
        {problem().states() * train().groups, batch().group_size}, inputs_.data(),
        fitted().encoded());
    activations_.reserve(mlp.activation_count());
    list.emplace_back(GatherRows{table_.size(), 1, train().batch, table_.data(), middles_.data(),
                                 inputs_.data()});
    list.emplace_back(MlpForward{mlp, controls_.data(), activations_.data()});
    to_own_units(list, controls_.data());
    return mlp;
  }

  /// They give the gradient in standardised coordinates, which is of order one.
  void to_own_units(Operations& list, float* values) const {
    list.emplace_back(Standardize{
        rows(), batch(), values, {nullptr, row(pool().layout().substep_scales(0))}, values});
  }

  Buffer<std::int32_t> table_;
  Buffer<float> ones_, middles_, inputs_, controls_, control_gradient_, context_gradient_,
      activations_;
};

/// Only φ(X_N) in the residual's mean depends on φ, so this is the likelihood of the paths' ends.
class ChainMean final : public ChainRecursion {
 public:
  ChainMean(Backend& backend, const TrainedModel& model, const FitBuffers& buffers,
            const Warn& warn, const Ranks& ranks)
      : ChainRecursion(backend, model, buffers, warn, ranks),
        shares_(backend, std::vector(train().batch, 1 / static_cast<float>(train().batch))) {}

  double shown(double mean_loss) const override { return std::exp(mean_loss / problem().states()); }

 private:
  void add_loss_and_gradient(Operations& list, const Segment& /*segment*/) override {
    cross_substeps(list, train().substeps);
    fitted().energy(list, at_end(paths().states()), buffers().losses, true);
    fitted().backward(list, shares_.data(), buffers().gradient);
  }

  Buffer<float> shares_;
};

/// The paper's label, one explicit step from the network before, at points of the signal's paths.
class ChainSplitting final : public ChainRecursion {
 public:
  ChainSplitting(Backend& backend, const TrainedModel& model, const FitBuffers& buffers,
                 const Warn& warn, const Ranks& ranks)
      : ChainRecursion(backend, model, buffers, warn, ranks),
        steps_(backend, config()),
        frozen_(backend, config(), fitted().graph(), NetworkPass::Use::kWithGradients),
        prior_(backend, problem().prior),
        likelihood_(backend, problem()),
        ones_(backend, std::vector<float>(train().batch, 1)),
        target_(backend, train().batch + points()) {}

 private:
  void add_loss_and_gradient(Operations& list, const Segment& segment) override {
    const auto [interval, fit] = segment.id;
    cross_substeps(list, fit + 1);
    const PathTerms terms = terms_for(1);
    const PathSteps::Span span{interval * train().substeps + fit};
    list.emplace_back(
        SimulatePaths{steps_.steps(span, train().batch, draws(segment, Purpose::kLeadNoise)),
                      PathKind::kSplitting, paths().states(), terms,
                      &problem().formulas->coefficients, steps_.term_uniforms(span)});
    const EnergyArrays target{batch(), paths().states() + points(), target_.data(),
                              target_.data() + train().batch};
    add_target(list, segment.id, target);
    make_finite(list, target_.data(), target_.size());
    const Regression regression =
        compare(list, at_substep(paths().states(), fit), terms, target.values);
    list.emplace_back(SplittingResidual{regression, target.gradient});
    add_backward(list);
  }

  void add_target(Operations& list, FitId id, const EnergyArrays& at) {
    if (id == FitId{}) {
      list.emplace_back(GaussianEnergy{.gaussians = prior_.mixture(),
                                       .batch = at.batch,
                                       .points = at.points,
                                       .energies = at.values,
                                       .gradient = at.gradient});
      return;
    }
    const Index summary = id.fit == 0 ? pool().earlier_row() : 0;
    frozen_.encode(list, buffers().frozen, row(summary), train().groups);
    frozen_.energy(list,
                   id.fit == 0 ? at_end(at.points, summary) : at_substep(at.points, id.fit - 1),
                   at.values);
    frozen_.input_gradient(list, ones_.data(), at.gradient);
    if (id.fit > 0) return;
    likelihood_.add(list, id.interval, at, row(pool().constant_row() + 1),
                    row(pool().constant_row()));
  }

  PathSteps steps_;
  ChainNetwork frozen_;
  GaussianSet prior_;
  SensorEnergy likelihood_;
  Buffer<float> ones_, target_;
};

}  // namespace

std::unique_ptr<Objective> recursion_on_own_ring(Backend& backend, const TrainedModel& model,
                                                 const FitBuffers& buffers, const Warn& warn,
                                                 const Ranks& ranks) {
  const Settings& settings = model.config.settings;
  if (settings.is_splitting())
    return std::make_unique<ChainSplitting>(backend, model, buffers, warn, ranks);
  if (settings.train.loss == Loss::kMean)
    return std::make_unique<ChainMean>(backend, model, buffers, warn, ranks);
  return std::make_unique<ChainBsde>(backend, model, buffers, warn, ranks);
}

}  // namespace ddf
