// Rolling up has two stages. Terms that differ only by a turn of the ring are first merged into
// one, whose operands lie at shifts from it. Each merged term then gets a cell and a pass.
#include "models/expression/stencil.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstdlib>
#include <map>
#include <numeric>
#include <optional>
#include <utility>
#include "models/expression/graph.hpp"

namespace ddf {
namespace {

/// Cells of more sites than this are not looked for, which bounds the time of the search.
constexpr int kLongestCell = 16;

bool commutes(Opcode code) { return code == Opcode::kAdd || code == Opcode::kMultiply; }

/// A merged term, as the cell `shift` further round the ring computes it.
struct Shifted {
  int term = 0, shift = 0;
  auto operator<=>(const Shifted&) const = default;
};

struct CellTerm {
  Opcode code = Opcode::kConstant;
  std::int64_t leaf = 0;  ///< A constant's bits, a uniform's number or an input's plane.
  std::array<Shifted, 3> operands{};
  bool reads_no_input = false;

  bool is_leaf() const { return code <= Opcode::kUniform; }
  bool is_same_everywhere() const { return is_leaf() ? code != Opcode::kInput : reads_no_input; }
  auto operator<=>(const CellTerm&) const = default;
};

/// The code's values as merged terms, for a ring of a given number of cells.
class MergedTerms {
 public:
  MergedTerms(const Code& code, std::span<const int> input_arrays, int cells) : cells_(cells) {
    std::vector<Shifted> slots;
    for (int plane = 0; const int length : input_arrays) {
      const int period = length / cells;
      for (int k = 0; k < length; ++k)
        slots.push_back({intern({Opcode::kInput, plane + k % period}), nearest(k / period)});
      plane += period;
    }
    slots.resize(code.slots);
    for (const Instruction& step : code.code) slots[step.target] = merged(step, slots);
    outputs_.assign(slots.begin() + code.inputs, slots.begin() + code.inputs + code.outputs);
  }

  /// What the first cell contributes to an array of outputs, if all other cells do likewise.
  std::optional<std::vector<Shifted>> first_cell_of(int first, int length) {
    if (length == 1) return summand_of(outputs_[first]);
    const int period = length / cells_;
    for (int k = period; k < length; ++k) {
      if (outputs_[first + k] != turned(outputs_[first + k - period], 1)) return std::nullopt;
    }
    return std::vector(outputs_.begin() + first, outputs_.begin() + first + period);
  }

  const std::vector<CellTerm>& terms() const { return terms_; }

  Shifted turned(Shifted value, int by) const {
    return {value.term, terms_[value.term].is_same_everywhere() ? 0 : nearest(value.shift + by)};
  }

  int nearest(int shift) const {
    const int ahead = (shift % cells_ + cells_) % cells_;
    return 2 * ahead > cells_ ? ahead - cells_ : ahead;
  }

 private:
  int intern(const CellTerm& term) {
    const auto [entry, is_new] = numbers_.emplace(term, static_cast<int>(terms_.size()));
    if (is_new) terms_.push_back(term);
    return entry->second;
  }

  Shifted constant(double value) {
    return {intern({Opcode::kConstant, std::bit_cast<std::int64_t>(value)})};
  }

  Shifted merged(const Instruction& step, const std::vector<Shifted>& slots) {
    if (step.code == Opcode::kConstant) return constant(step.constant);
    if (step.code == Opcode::kUniform) return {intern({step.code, step.third})};
    if (step.code == Opcode::kCopy) return slots[step.left];
    return applied(step.code, {slots[step.left], slots[step.right], slots[step.third]});
  }

  /// The order of a sum's or a product's operands must not matter, since it often changes where the
  /// ring wraps round.
  Shifted applied(Opcode code, const std::array<Shifted, 3>& operands) {
    auto best = in_own_cell(code, operands);
    const auto swapped = in_own_cell(code, {operands[1], operands[0], operands[0]});
    if (commutes(code) && swapped.first < best.first) best = swapped;
    return {intern(best.first), best.second};
  }

  /// A term belongs to the cell of its first operand that has one. Returns the term and that cell.
  std::pair<CellTerm, int> in_own_cell(Opcode code, std::array<Shifted, 3> operands) const {
    const auto* const placed = std::ranges::find_if(
        operands, [&](Shifted operand) { return !terms_[operand.term].is_same_everywhere(); });
    const int cell = placed == operands.end() ? 0 : placed->shift;
    for (Shifted& operand : operands) operand = turned(operand, -cell);
    return {{code, 0, operands, placed == operands.end()}, cell};
  }

  /// For each term of a sum, how often each cell adds it, less how often it subtracts it. A sum
  /// that shares its parts can have exponentially many, so the counts pass from each addition to
  /// its operands.
  std::map<int, std::vector<double>> addends_of(Shifted sum) const {
    std::map<int, std::vector<double>> counts;
    for (std::map<Shifted, double> open{{sum, 1}}; !open.empty();) {
      const auto last = open.extract(std::prev(open.end()));
      const auto [number, shift] = last.key();
      const CellTerm& term = terms_[number];
      if (term.code == Opcode::kAdd || term.code == Opcode::kSubtract ||
          term.code == Opcode::kNegate) {
        if (term.code != Opcode::kNegate) open[turned(term.operands[0], shift)] += last.mapped();
        open[turned(term.operands[1], shift)] +=
            term.code == Opcode::kAdd ? last.mapped() : -last.mapped();
      } else {
        counts.try_emplace(number, cells_).first->second[(shift + cells_) % cells_] = last.mapped();
      }
    }
    return counts;
  }

  std::optional<std::vector<Shifted>> summand_of(Shifted sum) {
    Shifted total = constant(0);
    for (const auto& [number, counts] : addends_of(sum)) {
      const bool is_spread = terms_[number].is_same_everywhere();
      if (!is_spread && std::ranges::count(counts, counts[0]) != cells_) return std::nullopt;
      const Shifted factor = constant(is_spread ? counts[0] / cells_ : counts[0]);
      const Shifted part = applied(Opcode::kMultiply, {Shifted{number}, factor, factor});
      total = applied(Opcode::kAdd, {total, part, part});
    }
    return std::vector{total};
  }

  int cells_;
  std::vector<CellTerm> terms_;  ///< Operands come before their users.
  std::map<CellTerm, int> numbers_;
  std::vector<Shifted> outputs_;
};

/// Cuts the terms that one cell's outputs need into passes. A term that is needed at one shift is
/// computed there, as late as can be. One that is needed at several is computed once for each cell,
/// and its other readers wait for the next pass.
class PassBuilder {
 public:
  PassBuilder(const MergedTerms& ring, Stencil& stencil)
      : ring_(ring), terms_(ring.terms()), stencil_(stencil), places_(terms_.size()) {}

  /// The passes are built from the last, since a pass tells the earlier ones what to keep.
  void build(const std::vector<Shifted>& outputs) {
    for (const Shifted output : outputs) places_[output.term].uses.push_back({output.shift, 0});
    for (int term = static_cast<int>(terms_.size()); term-- > 0;) place(term);
    results_.resize(1 + std::max(std::ranges::max(places_, {}, &Place::depth).depth, 0));
    for (const Shifted output : outputs) results_[0].emplace_back(output, stencil_.planes++);
    for (int depth = 0; depth < std::ssize(results_); ++depth)
      stencil_.passes.insert(stencil_.passes.begin(), pass_at(depth));
  }

 private:
  struct Use {
    int shift, depth;
  };
  struct Place {
    std::vector<Use> uses;
    int shift = 0;   ///< Where each cell computes the term.
    int depth = -1;  ///< How many passes follow its own; negative for a leaf or an unused term.
    int plane = -1;  ///< Where it is kept, if a later pass reads it.
  };

  void place(int term) {
    Place& place = places_[term];
    if (terms_[term].code == Opcode::kInput) place.plane = static_cast<int>(terms_[term].leaf);
    if (terms_[term].is_leaf() || place.uses.empty()) return;
    place.shift =
        std::ranges::min(place.uses, {}, [](Use use) { return std::abs(use.shift); }).shift;
    for (const Use use : place.uses)
      place.depth = std::max(place.depth, use.depth + (use.shift == place.shift ? 0 : 1));
    for (const Shifted operand : terms_[term].operands)
      places_[operand.term].uses.push_back({ring_.turned(operand, place.shift).shift, place.depth});
  }

  Stencil::Read read_of(Shifted value) {
    Place& place = places_[value.term];
    if (place.plane < 0) {
      place.plane = stencil_.planes++;
      results_[place.depth].emplace_back(Shifted{value.term, place.shift}, place.plane);
    }
    return {place.plane, ring_.nearest(value.shift - place.shift)};
  }

  Stencil::Pass pass_at(int depth) {
    Stencil::Pass pass;
    Graph graph;
    std::map<int, Term> computed;
    const auto term_of = [&](Shifted value) {
      const CellTerm& term = terms_[value.term];
      if (term.code == Opcode::kConstant) return graph.constant(std::bit_cast<double>(term.leaf));
      if (term.code == Opcode::kUniform) return graph.timed(static_cast<int>(term.leaf));
      if (places_[value.term].depth == depth) return computed.at(value.term);
      const Stencil::Read read = read_of(value);
      const auto number = std::ranges::find(pass.reads, read) - pass.reads.begin();
      if (number == std::ssize(pass.reads)) pass.reads.push_back(read);
      return graph.input(static_cast<int>(number));
    };
    for (int term = 0; term < std::ssize(terms_); ++term) {
      if (places_[term].depth != depth) continue;
      std::array<Term, 3> operands{};
      std::ranges::transform(terms_[term].operands, operands.begin(), [&](Shifted operand) {
        return term_of(ring_.turned(operand, places_[term].shift));
      });
      computed[term] = graph.apply(terms_[term].code, operands[0], operands[1], operands[2]);
    }
    std::vector<Term> outputs;
    for (const auto& [value, plane] : results_[depth]) {
      outputs.push_back(term_of(value));
      pass.writes.push_back(plane);
    }
    pass.code = emit_code(graph, static_cast<int>(pass.reads.size()), outputs);
    return pass;
  }

  const MergedTerms& ring_;
  const std::vector<CellTerm>& terms_;
  Stencil& stencil_;
  std::vector<Place> places_;
  /// For each depth, the values that its pass writes and their planes.
  std::vector<std::vector<std::pair<Shifted, int>>> results_;
};

std::vector<Stencil::Rows> rows_of(std::span<const int> arrays, int cells, int plane) {
  std::vector<Stencil::Rows> rows;
  for (int first = 0; const int length : arrays) {
    const int period = length / cells;
    for (int k = 0; k < ceil_div(length, cells); ++k) rows.push_back({plane++, first + k, period});
    first += length;
  }
  return rows;
}

Stencil without_passes(std::span<const int> input_arrays, std::span<const int> output_arrays,
                       int cells) {
  Stencil stencil{.cells = cells, .inputs = rows_of(input_arrays, cells, 0)};
  stencil.planes = static_cast<int>(stencil.inputs.size());
  stencil.outputs = rows_of(output_arrays, cells, stencil.planes);
  return stencil;
}

/// A hash of each output's formula that does not tell inputs apart, and so survives a turn.
std::vector<std::uint64_t> output_shapes(const Code& code) {
  std::vector<std::uint64_t> shapes(code.slots);
  for (const Instruction& step : code.code) {
    std::array<std::uint64_t, 2> parts{static_cast<std::uint64_t>(step.third),
                                       std::bit_cast<std::uint64_t>(step.constant)};
    if (step.code > Opcode::kUniform) parts = {shapes[step.left], shapes[step.right]};
    if (commutes(step.code)) std::ranges::sort(parts);
    std::uint64_t shape = static_cast<std::uint64_t>(step.code) + 1;
    for (const std::uint64_t part : parts)
      shape = (shape ^ shape >> 32 ^ part) * 0x9E3779B97F4A7C15;
    shapes[step.target] = step.code == Opcode::kCopy ? shapes[step.left] : shape;
  }
  return {shapes.begin() + code.inputs, shapes.begin() + code.inputs + code.outputs};
}

/// A quick test that most code without a ring fails, which spares it the merging of its terms.
bool repeats(std::span<const std::uint64_t> shapes, std::span<const int> arrays, int cells) {
  for (int first = 0; const int length : arrays) {
    const auto array = shapes.subspan(std::exchange(first, first + length), length);
    if (!std::equal(array.begin() + length / cells, array.end(), array.begin())) return false;
  }
  return true;
}

std::optional<Stencil> as_ring(const Code& code, std::span<const int> input_arrays,
                               std::span<const int> output_arrays, int cells) {
  MergedTerms ring(code, input_arrays, cells);
  std::vector<Shifted> outputs;
  for (int first = 0; const int length : output_arrays) {
    const auto cell = ring.first_cell_of(std::exchange(first, first + length), length);
    if (!cell) return std::nullopt;
    outputs.insert(outputs.end(), cell->begin(), cell->end());
  }
  Stencil stencil = without_passes(input_arrays, output_arrays, cells);
  PassBuilder(ring, stencil).build(outputs);
  return stencil;
}

}  // namespace

Stencil as_stencil(const Code& code, std::span<const int> input_arrays,
                   std::span<const int> output_arrays, int least_cells) {
  int common = 0;
  for (const int length : input_arrays) common = std::gcd(common, length);
  for (const int length : output_arrays) common = std::gcd(common, length == 1 ? 0 : length);
  const std::vector<std::uint64_t> shapes = output_shapes(code);
  for (int period = 1; period <= kLongestCell; ++period) {
    if (common % period != 0 || common / period < std::max(least_cells, 2)) continue;
    if (!repeats(shapes, output_arrays, common / period)) continue;
    if (auto ring = as_ring(code, input_arrays, output_arrays, common / period)) return *ring;
  }
  Stencil stencil = without_passes(input_arrays, output_arrays, 1);
  Stencil::Pass& pass = stencil.passes.emplace_back(Stencil::Pass{code});
  for (const Stencil::Rows& rows : stencil.inputs) pass.reads.push_back({rows.plane, 0});
  for (const Stencil::Rows& rows : stencil.outputs) pass.writes.push_back(rows.plane);
  stencil.planes += code.outputs;
  return stencil;
}

}  // namespace ddf
