#include "backend/cost.hpp"

#include <variant>

#include "models/expression/program.hpp"

namespace ddf {
namespace {

/// `count` times so many operations and so many floats moved.
Cost times(Index count, double flops, double floats) {
  const auto repeats = static_cast<double>(count);
  return {repeats * flops, repeats * floats * sizeof(float)};
}

Cost operator+(const Cost& a, const Cost& b) { return {a.flops + b.flops, a.bytes + b.bytes}; }

/// The weights that one sample meets in the first layer and after it, and its hidden units.
struct MlpCounts {
  double first, later, units;

  explicit MlpCounts(const MlpShape& shape)
      : first(1.0 * shape.inputs * shape.width),
        later((1.0 * (shape.depth - 1) * shape.width + shape.outputs) * shape.width),
        units(1.0 * shape.depth * shape.width) {}
};

/// A pass that does `products` multiply-adds for each sample and reads the parameters.
Cost pass_cost(const MlpBatch& mlp, double products, double activations) {
  const MlpShape& shape = mlp.shape;
  return times(mlp.networks * mlp.batch.samples(), 2 * products,
               shape.inputs + shape.outputs + activations) +
         times(mlp.networks * shape.parameter_count(), 0, 1);
}

Cost context_cost(const MlpBatch& mlp) {
  return times(mlp.batch.groups * mlp.context_used, 2.0 * mlp.networks * mlp.shape.width, 1);
}

Cost cost(const MlpForward& op) {
  const MlpCounts counts(op.mlp.shape);
  const double kept = op.activations == nullptr ? 0 : counts.units;
  return pass_cost(op.mlp, counts.first + counts.later, kept) + context_cost(op.mlp);
}

Cost cost(const MlpBackward& op) {
  const MlpCounts counts(op.mlp.shape);
  const Cost to_context = op.context_gradient == nullptr ? Cost{} : context_cost(op.mlp);
  return pass_cost(op.mlp, counts.first + 2 * counts.later, counts.units) + context_cost(op.mlp) +
         to_context + times(op.mlp.networks * op.mlp.shape.parameter_count(), 0, 1);
}

Cost cost(const MlpInputGradient& op) {
  const MlpCounts counts(op.mlp.shape);
  return pass_cost(op.mlp, counts.first + counts.later, counts.units);
}

Cost cost(const Propagate& op) {
  return times(op.steps.samples * op.steps.dimension, 5.0 * op.steps.substeps, 2);
}

Cost cost(const SimulatePaths& op) {
  const double states = op.steps.dimension;
  return times(op.steps.samples * op.steps.substeps, 10 * states, 3 * states + 1) +
         times(op.steps.samples, 0, states);
}

Cost cost(const RunProgram& op) {
  return times(op.batch.samples(), static_cast<double>(op.program->code.size()),
               op.dimension + op.program->outputs);
}

double triangular_product_flops(const Gaussians& gaussians) {
  const double d = gaussians.dimension;
  return gaussians.diagonal ? d : d * d;
}

Cost cost(const SampleGaussians& op) {
  const double d = op.gaussians.dimension;
  return times(op.batch.samples(), triangular_product_flops(op.gaussians) + d,
               op.accumulate ? 2 * d : d);
}

Cost cost(const GaussianEnergy& op) {
  const double d = op.gaussians.dimension;
  const int components = op.gaussians.one_per_group ? 1 : op.gaussians.components;
  const int passes = op.gradient == nullptr ? 1 : 2;
  return times(op.batch.samples(),
               components * (passes * triangular_product_flops(op.gaussians) + 3 * d),
               passes * d + (op.accumulate ? 2 : 1));
}

Cost cost(const DrawColumns& op) { return times(op.rows * op.count, 0, 2); }

Cost cost(const GatherColumns& op) { return times(op.count, 0, 2.0 * op.rows + 1); }

Cost cost(const BsdeResidual& op) {
  const double states = op.regression.states;
  const Index samples = op.regression.batch.samples();
  return times(samples * op.substeps, 12 * states + 4, 4 * states + 1) + times(samples, 6, 5);
}

Cost cost(const SplittingResidual& op) {
  const double states = op.regression.states;
  return times(op.regression.batch.samples(), 6 * states + 8, 3 * states + 6);
}

Cost cost(const AdamUpdate& op) { return times(op.count, op.settings.clip > 0 ? 16 : 14, 7); }

Cost cost(const NormalizeWeights& op) { return times(op.batch.samples(), 7, 3); }

Cost cost(const Moments& op) {
  return times(op.batch.samples(), 6.0 * op.rows, op.rows + (op.weights == nullptr ? 0 : 1));
}

Cost cost(const Covariance& op) {
  const double rows = op.left.rows + op.right.rows;
  return times(op.samples, 2.0 * op.left.rows * op.right.rows + rows, rows);
}

Cost cost(const AffineMap& op) {
  return times(op.samples, 2.0 * op.rows * (op.input.rows + 1) + op.input.rows,
               op.input.rows + (op.keep == 0 ? 1.0 : 2.0) * op.rows);
}

Cost cost(const FactorInnovations& op) {
  return times(Index{op.observed} * op.observed, op.observed / 3.0, 6);
}

Cost cost(const KalmanGain& op) {
  const int m = op.innovations.observed;
  return times(Index{op.states} * m, 2.0 * m, 3) + times(Index{m} * m, 0, 1);
}

// Jacobi's method is counted at five sweeps.
Cost cost(const LocalAnalysis& op) {
  const double most = op.neighbours.most;
  const double kept = smaller(op.neighbours.most, op.members);
  return times(Index{op.rows} * op.members, (most > kept ? 3 * most * kept : 0) + 20 * kept * kept,
               most + 2);
}

Cost cost(const StretchMembers& op) {
  return times(Index{op.rows} * op.members, 4.0 * op.count + 4, 2);
}

Cost cost(const ProposeNoise& op) {
  return times(op.samples, op.channels * (3.0 * op.dimension + op.channels + 9),
               op.dimension + 2.0 * op.channels + 3);
}

Cost cost(const Resample& op) { return times(op.samples, 1, 1) + times(op.count, 1, 1); }

Cost cost(const KernelSum& op) {
  return times(op.samples * op.count, 3.0 * op.dimension + 4, 0) +
         times(op.samples, 0, op.dimension + 1) + times(op.count, 0, op.dimension + 2);
}

Cost cost(const Hint& /*hint*/) { return {}; }
Cost cost(const CopyWords& op) { return times(op.count, 0, op.source == nullptr ? 1 : 2); }
Cost cost(const GatherRows& op) { return times(op.rows * op.columns, op.terms - 1, op.terms + 1); }
Cost cost(const Standardize& op) { return times(op.rows * op.batch.samples(), 2, 2); }
Cost cost(const Confine& op) { return times(op.rows * op.columns, 2, 2); }
Cost cost(const ProductSums& op) { return times(op.rows * op.batch.samples(), 2, 2); }
Cost cost(const DrawRecords& op) { return times(op.rows * op.batch.samples(), 0, 2); }

Cost conditional_cost(const Conditionals& all, double per_component) {
  return times(all.sites * all.batch.samples(), 2.0 * all.slots + per_component * all.components,
               all.slots + Conditionals::kHeadRows * all.components + 2);
}

Cost cost(const ChainEnergy& op) {
  return conditional_cost(op.conditionals, op.outer == nullptr ? 18 : 28);
}
Cost cost(const ChainDraw& op) { return conditional_cost(op.conditionals, 32); }
Cost cost(const ResampleGroups& op) { return times(op.weighed.batch.samples(), 5, 2); }
Cost cost(const TraceAncestors& op) { return times(op.sites * op.samples, 0, 3); }

Cost dense_cost(const DenseShape& shape) {
  return times(shape.count * shape.columns, 2.0 * shape.inputs * shape.outputs,
               shape.inputs + shape.outputs) +
         times(Index{shape.inputs} * shape.outputs, 0, 1);
}

Cost cost(const Dense& op) { return dense_cost(op.shape); }
Cost cost(const DenseGradient& op) { return dense_cost(op.shape); }

Cost cost(const RmsNorm& op) {
  return times(op.shape.rows * op.shape.columns, 3, 1 + op.shape.taps());
}

Cost cost(const RmsNormBackward& op) {
  return times(op.shape.rows * op.shape.columns, 5 + op.shape.taps(), 3 + op.shape.taps());
}

Cost cost(const Gate& op) { return times(op.units.count(), 5, 3); }
Cost cost(const GateBackward& op) { return times(op.units.count(), 10, 5); }
Cost cost(const LstmTokens& op) { return times(op.columns * op.count * op.observed, 2, 2); }
Cost cost(const LstmCell& op) { return times(op.units.count(), 23, 11); }
Cost cost(const LstmCellBackward& op) { return times(op.cell.units.count(), 26, 13); }

Cost cost(const DropObservations& op) { return times(op.sequences * op.times * op.observed, 0, 1); }
Cost cost(const MixtureInputs& op) { return times(op.sequences * op.shape.observed(), 3, 5); }

Cost cost(const MixtureInputsBackward& op) {
  return times(op.sequences * op.shape.observed(), 2, 4);
}

/// For each site of each component, the multiply-adds of one pass round a ring.
double ring_products(const MixtureShape& shape) {
  return shape.wraps() ? 1.0 * shape.band * shape.band : 0;
}

Cost cost(const MixtureLoss& op) {
  const MixtureShape& shape = op.shape;
  return times(op.sequences * op.times * shape.components * shape.states(),
               14 + 6 * shape.band + 6 * ring_products(shape), 5 + 2 * shape.band);
}

Cost cost(const MixtureDensity& op) {
  const MixtureShape& shape = op.update.shape;
  return times(op.update.sequences * op.count * shape.states(),
               shape.components * (4.0 + 2 * shape.band), 1);
}

Cost cost(const MixtureUpdate& op) {
  const MixtureShape& shape = op.shape;
  const double width = op.bandwidth;
  return times(
      op.sequences * shape.components * shape.states(),
      (shape.band + 1) * (shape.band + 3) + 2 * ring_products(shape) + 3 * width * (width + 3),
      6 + shape.band);
}

Cost cost(const AnalysisLoss& op) {
  const MixtureShape& shape = op.loss.shape;
  const double width = op.bandwidth;
  return times(op.loss.sequences * op.loss.times * shape.states(),
               shape.band * (shape.band + 16) + width * (width + 11), 6 + 3 * shape.band);
}

Cost cost(const SummarizeMembers& op) {
  const double terms = op.shape.band + 1;
  return times(op.sequences * op.shape.states(),
               terms * (op.members * (terms + 6) + terms * terms / 3), op.members + terms + 5);
}

Cost correction_cost(const MixtureShape& shape, Index sequences) {
  return times(sequences * shape.states(), 6.0 * shape.band + 7, 3.0 * shape.band + 8);
}

Cost cost(const CorrectSummary& op) { return correction_cost(op.shape, op.sequences); }
Cost cost(const CorrectSummaryBackward& op) { return correction_cost(op.shape, op.sequences); }

Cost cost(const AnalyseMembers& op) {
  const double width = op.update.bandwidth;
  return times(op.update.sequences * op.update.shape.states(),
               width * width + op.members * (4 * width + 10), 2.0 * op.members);
}

Cost cost(const PlaceMembers& op) {
  return times(op.update.sequences * op.update.shape.states() * op.members, 10, 2);
}

}  // namespace

Cost cost_of(const Operation& operation) {
  return std::visit([](const auto& op) { return cost(op); }, operation);
}

}  // namespace ddf
