// The mini-batches, losses and gradients of a chain. Paths start from draws of the last posterior.
#include <cmath>

#include "host/methods/deep/chain/pool.hpp"

namespace ddf {
namespace {

/// A path that lies more of the forecast's deviations out than this counts as lying here.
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
class ChainObjective : public DeepObjective {
 public:
  using DeepObjective::DeepObjective;

  Operations prepare(const Segment& segment) final {
    check_ess(segment, pool_.prepare(segment.generation, segment.id.interval),
              "and normalizer.forecast_samples");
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
  virtual void add_loss_and_gradient(Operations& list, const Segment& segment) = 0;

  const ChainPool& pool() const { return pool_; }
  SplitPaths& paths() { return paths_; }
  ChainNetwork& fitted() { return fitted_; }
  /// Returns row `index` of the drawn sequences' records, which has one value for each sequence.
  const float* row(Index index) const { return sequences_.data() + index * train().groups; }
  const float* start_energies() const { return starts_.data() + points(); }

  /// Points to be standardised by the forecast at the interval's end, in the summary that begins at
  /// that row.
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

  /// Makes a path that left the model's domain harmless.
  void make_finite(Operations& list, float* values, Index count) const {
    list.emplace_back(
        Standardize{count / train().batch, {1, train().batch}, values, {}, values, kLargestTerm});
  }

  /// Evaluates φ at the points, and returns the arguments of its residual against the target.
  Regression compare(Operations& list, const ChainNetwork::Points& at, const PathTerms& terms,
                     const float* target) {
    make_finite(list, terms_buffer().data(), terms_buffer().size());
    fitted_.energy(list, at, energies_.data());
    return regression(Scale::kLog, terms, energies_.data(), target);
  }

  void add_backward(Operations& list, const float* from_others = nullptr) {
    fitted_.backward(list, fitted_gradient(), buffers().gradient, from_others);
  }

 private:
  ChainPool pool_{backend(), model(), finished(), share().ranks()};
  SplitPaths paths_{backend(), model()};
  ChainNetwork fitted_{backend(), config(), chain_graph(config(), false), Passes::kBoth};
  Buffer<float> sequences_{backend(), pool_.sequence_rows() * train().groups};
  Buffer<float> starts_{backend(), points() + train().batch}, energies_{backend(), train().batch};
};

/// The paper's squared residual φ(X_N) − Y_N (section 3.2), on signal paths.
class ChainBsde final : public ChainObjective {
 public:
  using ChainObjective::ChainObjective;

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
    const Regression compared = compare(list, at_end(paths().states()), terms, start_energies());
    const MlpBatch controls = add_controls(list);
    list.emplace_back(BsdeResidual{compared, PathKind::kSignal, train().substeps, controls_.data(),
                                   ones_.data(), control_gradient_.data()});
    to_own_units(list, control_gradient_.data());
    list.emplace_back(MlpBackward{controls, activations_.data(), control_gradient_.data(),
                                  buffers().gradient + fitted().architecture().parameter_count(),
                                  context_gradient_.data()});
    add_backward(list, context_gradient_.data());
  }

  /// Runs the gradient networks, which share φ's encoder.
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

  /// The gradient networks work in standardised coordinates, where the gradient is of order one.
  void to_own_units(Operations& list, float* values) const {
    list.emplace_back(Standardize{
        rows(), batch(), values, {nullptr, row(pool().layout().substep_scales(0))}, values});
  }

  Buffer<std::int32_t> table_{backend(), control_table(fitted().graph(), train().substeps)};
  Buffer<float> ones_{backend(), std::vector<float>(rows(), 1)};
  Buffer<float> middles_{backend(), rows() * train().batch};
  Buffer<float> inputs_{backend(), table_.size() * train().batch}, activations_{backend(), 0};
  Buffer<float> controls_{backend(), middles_.size()},
      control_gradient_{backend(), middles_.size()};
  Buffer<float> context_gradient_{
      backend(), train().groups* problem().states() * fitted().architecture().control.context};
};

/// Only φ(X_N) in the residual's mean depends on φ, so this is the likelihood of the paths' ends.
class ChainMean final : public ChainObjective {
 public:
  using ChainObjective::ChainObjective;

  double shown(double mean_loss) const override { return std::exp(mean_loss / problem().states()); }

 private:
  void add_loss_and_gradient(Operations& list, const Segment& /*segment*/) override {
    cross_substeps(list, train().substeps);
    fitted().energy(list, at_end(paths().states()), buffers().losses, true);
    fitted().backward(list, shares_.data(), buffers().gradient);
  }

  Buffer<float> shares_{backend(),
                        std::vector(train().batch, 1 / static_cast<float>(train().batch))};
};

/// The paper's label (section 3.1), one explicit step from the network before, at points of the
/// signal's paths.
class ChainSplitting final : public ChainObjective {
 public:
  using ChainObjective::ChainObjective;

 private:
  void add_loss_and_gradient(Operations& list, const Segment& segment) override {
    const auto [interval, fit] = segment.id;
    cross_substeps(list, fit + 1);
    const PathTerms terms = terms_for(1);
    const PathSteps::Span span{interval * train().substeps + fit};
    list.emplace_back(steps_.simulate(span, train().batch, draws(segment, Purpose::kLeadNoise),
                                      PathKind::kSplitting, paths().states(), terms));
    const EnergyArrays target{batch(), paths().states() + points(), target_.data(),
                              target_.data() + train().batch};
    add_target(list, segment.id, target);
    make_finite(list, target_.data(), target_.size());
    const Regression compared =
        compare(list, at_substep(paths().states(), fit), terms, target.values);
    list.emplace_back(SplittingResidual{compared, target.gradient});
    add_backward(list);
  }

  void add_target(Operations& list, FitId id, const EnergyArrays& at) {
    if (id == FitId{}) {
      list.emplace_back(energy_of(prior_, at));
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

  PathSteps steps_{backend(), config()};
  ChainNetwork frozen_{backend(), config(), fitted().graph(), Passes::kBoth};
  GaussianSet prior_{backend(), problem().prior};
  SensorEnergy likelihood_{backend(), problem()};
  Buffer<float> ones_{backend(), std::vector<float>(train().batch, 1)};
  Buffer<float> target_{backend(), train().batch + points()};
};

}  // namespace

std::unique_ptr<Objective> make_chain_objective(FitSetup setup) {
  setup.model = on_training_ring(std::move(setup.model));
  const Config& config = setup.model.config;
  if (config.own<ChainSettings>().splitting)
    return std::make_unique<ChainSplitting>(std::move(setup), kStiffForEuler);
  if (config.settings.train.loss == Loss::kMean)
    return std::make_unique<ChainMean>(std::move(setup), kStiffForSplitSteps);
  return std::make_unique<ChainBsde>(std::move(setup), kStiffForSplitSteps);
}

}  // namespace ddf
