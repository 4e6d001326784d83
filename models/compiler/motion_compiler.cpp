// Compiles the drift and the diffusion, or the map, with their derivatives and their traits.
#include <algorithm>
#include <array>
#include <map>
#include <set>
#include <utility>
#include <vector>
#include "core/base/layout.hpp"
#include "models/compiler/compilers.hpp"

namespace ddf {
namespace {

class MotionCompiler {
 public:
  MotionCompiler(ModelGraph& model, Formulas& formulas)
      : model_(model),
        graph_(model.graph),
        formulas_(formulas),
        traits_(formulas.traits),
        d_(model.d),
        drift_(model.terms.drift),
        sigma_(model.sigma) {}

  void compile_all() {
    describe_timing();
    traits_.is_map = model_.text.is_map;
    traits_.channels = model_.channels;
    const ModelGraph::Drawn motion = traits_.is_map
                                         ? model_.with_normals_from(d_, model_.next_state())
                                         : ModelGraph::Drawn{drift_};
    // A map's formulas are checked with the normal numbers of its step.
    RestrictionList list(model_);
    list.add(model_.text.diffusion, model_.terms.diffusion);
    list.add(model_.text.drift, motion.terms);
    formulas_.of_motion = std::move(list).compiled(d_ + motion.normals);
    if (traits_.is_map) linearize_draws(motion.terms, motion.normals);
    const SparseTerms a = diffusivity();
    const SparseTerms slopes = model_.jacobian(drift_, d_);
    describe_shape(slopes);
    formulas_.drift = compile(graph_, d_, drift_);
    formulas_.drift_jacobian = compile_sparse(model_, slopes);
    formulas_.diffusivity = compile_sparse(model_, a);
    if (d_ == 1) compile_curves({drift_[0], partial(a[0], 0)});
    if (!traits_.is_map) compile_coefficients(a, slopes);
  }

 private:
  void describe_timing() {
    Terms all = model_.terms.drift;
    append(all, model_.terms.diffusion);
    traits_.timed_motion = model_.any_part(all, &Graph::Node::is_timed);
    const auto is_kink = [](const Graph::Node& node) {
      using enum Opcode;
      constexpr std::array kKinked{kLess, kFloor, kAbs, kMin, kMax};
      return node.level >= Graph::Level::kTimed && std::ranges::count(kKinked, node.code) > 0;
    };
    traits_.kinked = model_.any_part(all, is_kink);
    traits_.switches = model_.any_part(
        all, [&](const Graph::Node& node) { return node.is_timed() && is_kink(node); });
    if (!model_.text.is_map) compile_switches(all);
  }

  /// The sum of those summands of a term that ignore the state.
  Term timed_summands(Term term, int depth = 0) {
    using enum Opcode;
    constexpr int kDeepest = 8;
    const Graph::Node node = graph_[term];
    if (!graph_.varies(term)) return term;
    const bool is_sum = node.code == kAdd || node.code == kSubtract || node.code == kNegate;
    if (!is_sum || depth == kDeepest) return Graph::kZero;
    const Term left = timed_summands(node.left, depth + 1);
    return graph_.apply(node.code, left, timed_summands(node.right, depth + 1));
  }

  /// Compiles Formulas::timing and Formulas::branches.
  void compile_switches(const Terms& motion) {
    using enum Opcode;
    constexpr std::array kSignChanges{kAbs, kExp, kTanh, kAtan, kErf, kErfc};
    constexpr std::array kAbrupt{kLess,   kFloor, kMin,   kMax,  kAtan2,
                                 kDivide, kPower, kExpm1, kSinh, kCosh};
    Terms timed;
    Terms branches;
    for (const Term term : graph_.reachable(motion)) {
      const Graph::Node node = graph_[term];
      const bool turns_at_zero = std::ranges::count(kSignChanges, node.code) > 0;
      const bool divides_by_constant = node.code == kDivide && !graph_[node.right].is_timed();
      if (node.is_timed() && !divides_by_constant &&
          (turns_at_zero || std::ranges::count(kAbrupt, node.code) > 0))
        timed.push_back(term);
      if (!graph_.varies(term)) continue;
      // An exponent that adds a term of the time to one of the state has that term's pulses.
      const Term exponent = node.code == kExp ? timed_summands(node.left) : Graph::kZero;
      if (graph_[exponent].is_timed()) timed.push_back(graph_.apply(kExp, exponent));
      if (node.code == kLess || node.code == kFloor) {
        branches.push_back(term);
        traits_.jumps_in_state = true;
      }
      if (node.code == kMin || node.code == kMax)
        branches.push_back(graph_.apply(kLess, node.left, node.right));
      if (turns_at_zero) branches.push_back(graph_.apply(kLess, node.left, Graph::kZero));
    }
    formulas_.timing = compile(graph_, 0, timed).prelude;
    formulas_.branches = compile(graph_, d_, branches);
  }

  void describe_shape(const SparseTerms& slopes) {
    for (int i = 0; i < d_; ++i) {
      for (const auto& entry : sigma_[i])
        traits_.additive_noise = traits_.additive_noise && !graph_.varies(entry.second);
      traits_.coupled_states = traits_.coupled_states || slopes[i].size() > slopes[i].count(i);
    }
    traits_.linear_motion = traits_.additive_noise && traits_.draws == MapDraws::kGaussian &&
                            model_.at_most(Graph::Shape::kAffine, drift_);
  }

  /// Makes the drift and σ those of the map's expansion about normal numbers of zero.
  void linearize_draws(const Terms& next, int normals) {
    traits_.channels = normals;
    const auto is_normal = [&](const Graph::Node& node) {
      return node.code == Opcode::kInput && node.index() >= d_;
    };
    const auto without_noise = [&](Term leaf) {
      return is_normal(graph_[leaf]) ? Graph::kZero : leaf;
    };
    drift_ = graph_.rewrite(next, without_noise);
    sigma_.assign(d_, {});
    const SparseTerms slopes = model_.jacobian(next, d_ + normals);
    for (int i = 0; i < d_; ++i) {
      for (const auto& [input, entry] : slopes[i]) {
        if (input < d_) continue;
        if (model_.any_part({&entry, 1}, is_normal)) traits_.draws = MapDraws::kSmooth;
        sigma_[i][input - d_] = graph_.rewrite({&entry, 1}, without_noise).front();
      }
    }
    if (has_rough_draw(next, is_normal)) traits_.draws = MapDraws::kRough;
  }

  /// Whether some normal number passes through a step or a quantile, which no slope describes.
  template <class IsNormal>
  bool has_rough_draw(const Terms& next, const IsNormal& is_normal) {
    using enum Opcode;
    constexpr std::array kRough{kPoisson, kBinomial, kGamma, kUnitQuantile, kFloor, kLess};
    std::set<Term> random;
    for (const Term term : graph_.reachable(next)) {
      const Graph::Node node = graph_[term];
      const auto is_random = [&](Term operand) { return random.contains(operand); };
      if (!is_normal(node) && (node.is_leaf() || std::ranges::none_of(node.operands(), is_random)))
        continue;
      if (std::ranges::count(kRough, node.code) > 0) return true;
      random.insert(term);
    }
    return false;
  }

  /// The square of a term. Roots are undone, since the second derivative of √x √x is a
  /// difference of two poles.
  Term square(Term term, int depth = 0) {
    const Graph::Node node = graph_[term];
    if (node.code == Opcode::kSqrt) return node.left;
    if (node.restricted && depth < 4) {
      if (node.code == Opcode::kNegate) return square(node.left, depth + 1);
      if (node.code == Opcode::kMultiply || node.code == Opcode::kDivide) {
        const Term left = square(node.left, depth + 1);
        return graph_.apply(node.code, left, square(node.right, depth + 1));
      }
    }
    return graph_.multiply(term, term);
  }

  SparseTerms diffusivity() {
    std::map<int, Gradient> columns;
    for (int i = 0; i < d_; ++i) {
      for (const auto& [channel, entry] : sigma_[i]) columns[channel][i] = entry;
    }
    SparseTerms a(d_);
    for (const auto& [channel, column] : columns) {
      for (auto left = column.begin(); left != column.end(); ++left) {
        const int i = left->first;
        a[i][i] = graph_.add(a[i][i], square(left->second));
        for (auto right = column.begin(); right != left; ++right) {
          const int j = right->first;
          a[j][i] = a[i][j] = graph_.add(a[i][j], graph_.multiply(left->second, right->second));
          traits_.coupled_noise = true;
        }
      }
    }
    return a;
  }

  Term slope(Term term, int state) { return partial(differentiate(graph_, term, d_), state); }

  /// The coefficients of the Fokker–Planck equation: μ, (div a)ⱼ = Σᵢ ∂ᵢaᵢⱼ,
  /// c = ½ Σᵢⱼ ∂ᵢ∂ⱼaᵢⱼ − div μ, and then all of a, or the roots of its diagonal if that is all.
  void compile_coefficients(const SparseTerms& a, const SparseTerms& drift_slopes) {
    Terms outputs = drift_;
    Term potential = Graph::kZero;
    for (int j = 0; j < d_; ++j) {
      Term divergence = Graph::kZero;
      for (const auto& [i, entry] : a[j]) divergence = graph_.add(divergence, slope(entry, i));
      outputs.push_back(divergence);
      const Term curvature = graph_.scale(0.5, slope(divergence, j));
      potential = graph_.add(potential, graph_.subtract(curvature, partial(drift_slopes[j], j)));
    }
    outputs.push_back(potential);
    for (int i = 0; i < d_; ++i) {
      if (traits_.coupled_noise) {
        for (int j = 0; j < d_; ++j) outputs.push_back(partial(a[i], j));
      } else {
        outputs.push_back(model_.text.channels == 0
                              ? model_.terms.diffusion[i]
                              : graph_.apply(Opcode::kSqrt, partial(a[i], i)));
      }
    }
    formulas_.coefficients = compile(graph_, d_, outputs);
  }

  void compile_curves(const Terms& functions) {
    Terms outputs;
    for (const Term function : functions) {
      const Term first = slope(function, 0);
      append(outputs, std::vector{function, first, slope(first, 0)});
    }
    formulas_.curves = compile(graph_, 1, outputs);
  }

  ModelGraph& model_;
  Graph& graph_;
  Formulas& formulas_;
  ModelTraits& traits_;
  int d_;
  Terms drift_;
  SparseTerms sigma_;
};

}  // namespace

void compile_motion(ModelGraph& model, Formulas& formulas) {
  MotionCompiler(model, formulas).compile_all();
}

}  // namespace ddf
