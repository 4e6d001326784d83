#include "cpu/model/model_codes.hpp"

#include <cmath>
#include <vector>

#include "models/expression/graph.hpp"
#include "models/step_program.hpp"

namespace ddf::cpu {
namespace {

using Terms = std::vector<Term>;

/// A shorter ring is faster unrolled, since neighbours are then found in registers.
constexpr int kLeastCells = 8;

/// The terms of one substep.
class SubstepTerms {
 public:
  explicit SubstepTerms(const Substeps& steps) : d_(steps.dimension), step_(*steps.program) {
    for (int i = 0; i < d_; ++i) start_.push_back(graph_.input(i));
    Terms inputs = start_;
    for (int j = 0; j < step_.channels; ++j)
      inputs.push_back(graph_.multiply(graph_.timed(kStepRoot), graph_.input(d_ + j)));
    outputs_ = inlined(step_.program, inputs, kSubstepUniforms);
    if (!step_.is_euler) return;
    noise_.assign(outputs_.begin() + d_, outputs_.end());
    outputs_.resize(d_);
    for (int i = 0; i < d_; ++i)
      outputs_[i] = graph_.add(start_[i], graph_.add(noise_[i], times_step(outputs_[i])));
  }

  void clamp() {
    const Term limit = graph_.timed(kStateLimit);
    for (Term& x : outputs_)
      x = graph_.apply(Opcode::kMax, graph_.apply(Opcode::kMin, x, limit), graph_.negate(limit));
  }

  /// Adds the PathTerms to the outputs. The slope is that of path_slope.
  void add_path_terms(const Program& coefficients, PathKind kind) {
    const Terms terms = inlined(coefficients, uses_right_end(kind) ? outputs_ : start_,
                                kSubstepUniforms + step_.program.prelude.outputs);
    for (int i = 0; i < d_; ++i) {
      const Term divergence = terms[d_ + i];
      const Term rate = kind == PathKind::kSignal
                            ? divergence
                            : graph_.subtract(graph_.scale(2, terms[i]), divergence);
      outputs_.push_back(
          graph_.add(kind == PathKind::kSplitting ? Graph::kZero : noise_[i], times_step(rate)));
    }
    outputs_.insert(outputs_.end(), terms.begin() + Index{2} * d_, terms.end());
  }

  /// A scheme that adds noise twice has two arrays of normal numbers, which turn separately.
  Stencil stencil(const std::vector<int>& output_arrays) const {
    const int channels = step_.channels;
    const Code code = emit_code(graph_, d_ + channels, outputs_);
    Stencil ring = as_stencil(code, std::array{d_, channels}, output_arrays, kLeastCells);
    if (ring.cells > 1 || step_.is_euler || channels % 2 != 0) return ring;
    return as_stencil(code, std::array{d_, channels / 2, channels / 2}, output_arrays, kLeastCells);
  }

 private:
  Term times_step(Term rate) { return graph_.multiply(rate, graph_.timed(kStepLength)); }

  /// The outputs of code whose inputs are the given terms.
  Terms inlined(const Code& code, Terms slots, int first_uniform) {
    slots.resize(code.slots);
    for (const Instruction& step : code.code) {
      Term& target = slots[step.target];
      if (step.code == Opcode::kConstant) {
        target = graph_.constant(step.constant);
      } else if (step.code == Opcode::kUniform) {
        target = graph_.timed(first_uniform + step.third);
      } else {
        target = step.code == Opcode::kCopy ? slots[step.left]
                                            : graph_.apply(step.code, slots[step.left],
                                                           slots[step.right], slots[step.third]);
      }
    }
    return {slots.begin() + code.inputs, slots.begin() + code.inputs + code.outputs};
  }

  int d_;
  const StepProgram& step_;
  Graph graph_;
  Terms start_, noise_, outputs_;
};

/// The lanes that a tile should have. Those of a small model are many, so that they hide the
/// latency of its few instructions, and those of a large one few, so that they stay in cache.
int row_length_for(int inputs) {
  if (inputs <= 4) return kLongestRow;
  return inputs <= 12 ? 2 * kTile : kTile;
}

void add_uniforms(TileCode::Options& options, const Uniforms& uniforms, Index samples) {
  options.precise |= uniforms.precise;
  if (uniforms.count == 0 || uniforms.group_size >= samples) return;
  options.row_length = kTile;
  options.uniform_rows |= uniforms.group_size % kTile != 0;
}

TileCode::Options options_of(const Substeps& steps) {
  TileCode::Options options{.states = steps.dimension,
                            .other_pitch = kSubstepsPerDraw,
                            .row_length = row_length_for(steps.program->program.inputs),
                            .uniforms = kSubstepUniforms + steps.program->program.prelude.outputs,
                            .assembly = best_assembly()};
  add_uniforms(options, steps.uniforms, steps.samples);
  return options;
}

std::array<int, 7> shape_of(const Program& program, const TileCode::Options& options, int variant) {
  return {program.inputs,
          program.outputs,
          options.states,
          options.row_length,
          static_cast<int>(options.uniform_rows),
          static_cast<int>(options.precise),
          variant};
}

}  // namespace

Compiled<Propagate> ModelCodes::of(const Propagate& op) {
  const Program& program = op.steps.program->program;
  const TileCode::Options options = options_of(op.steps);
  const bool clamps = !std::isinf(op.clamp);
  TileCode& code = codes_[{typeid(op), program.fingerprint, 0,
                           shape_of(program, options, static_cast<int>(clamps))}];
  if (!code.exists()) {
    SubstepTerms terms(op.steps);
    if (clamps) terms.clamp();
    code = make_tile_code(terms.stencil({options.states}), options);
  }
  return {op, code, op.steps.samples};
}

Compiled<SimulatePaths> ModelCodes::of(const SimulatePaths& op) {
  const Program& program = op.steps.program->program;
  TileCode::Options options = options_of(op.steps);
  options.uniforms += op.coefficients->prelude.outputs;
  add_uniforms(options, op.term_uniforms, op.steps.samples);
  TileCode& code = codes_[{typeid(op), program.fingerprint, op.coefficients->fingerprint,
                           shape_of(program, options, static_cast<int>(op.kind))}];
  if (!code.exists()) {
    SubstepTerms terms(op.steps);
    terms.add_path_terms(*op.coefficients, op.kind);
    const int d = options.states;
    code = make_tile_code(terms.stencil({d, d, 1, op.terms.coupled ? d * d : d}), options);
  }
  return {op, code, op.steps.samples};
}

Compiled<RunProgram> ModelCodes::of(const RunProgram& op) {
  const Program& program = *op.program;
  // A substep has about four rows for each input, and a single run only one.
  TileCode::Options options{.states = op.dimension,
                            .row_length = row_length_for(program.inputs / 4),
                            .uniforms = program.prelude.outputs,
                            .assembly = best_assembly()};
  add_uniforms(options, op.uniforms, op.batch.samples());
  TileCode& code = codes_[{typeid(op), program.fingerprint, 0, shape_of(program, options, 0)}];
  if (!code.exists()) {
    const std::array inputs{op.dimension, program.inputs - op.dimension};
    const std::array outputs{op.value_rows, program.outputs - op.value_rows};
    code = make_tile_code(as_stencil(program, inputs, outputs, kLeastCells), options);
  }
  return {op, code, op.batch.samples()};
}

}  // namespace ddf::cpu
