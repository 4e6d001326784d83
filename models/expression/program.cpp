#include "models/expression/program.hpp"

#include <algorithm>
#include <span>
#include <string_view>
#include <utility>
#include <vector>
#include "models/expression/graph.hpp"
#include "models/expression/term_map.hpp"

namespace ddf {
namespace {

/// Emits each output depth first and reuses a slot after its last reader, which keeps the slots
/// few enough for a cache or for shared memory.
class Emitter {
 public:
  /// With `shared`, terms that all samples share are not computed but listed there as uniforms.
  Emitter(const Graph& graph, int inputs, std::span<const Term> outputs, std::vector<Term>* shared)
      : graph_(graph), outputs_(outputs), shared_(shared) {
    code_.inputs = inputs;
    code_.outputs = static_cast<int>(outputs.size());
    code_.slots = inputs + code_.outputs;
    for (int k = 0; k < code_.outputs; ++k) places_[outputs[k]].slot = inputs + k;
    count_readers();
  }

  Code emit() && {
    for (int k = 0; k < code_.outputs; ++k) {
      emit_with_operands(outputs_[k]);
      const int slot = places_[outputs_[k]].slot;
      const int wanted = code_.inputs + k;
      if (slot != wanted) code_.code.push_back({Opcode::kCopy, wanted, slot, slot, slot});
    }
    return std::move(code_);
  }

 private:
  struct Place {
    int slot = -1;
    int readers = 0;  ///< The instructions that have yet to read it.
    bool seen = false, ready = false;
  };

  bool is_given(Term term) const {
    return graph_[term].is_leaf() || (shared_ != nullptr && !graph_.varies(term));
  }

  void count_readers() {
    for (std::vector<Term> stack(outputs_.begin(), outputs_.end()); !stack.empty();) {
      const Term term = stack.back();
      stack.pop_back();
      if (std::exchange(places_[term].seen, true)) continue;
      const Graph::Node node = graph_[term];
      if (node.code == Opcode::kInput)
        places_[term] = {.slot = node.index(), .seen = true, .ready = true};
      if (is_given(term)) continue;
      for (const Term operand : node.operands()) {
        ++places_[operand].readers;
        stack.push_back(operand);
      }
    }
  }

  void emit_with_operands(Term root) {
    for (std::vector<Term> stack{root}; !stack.empty();) {
      const Term term = stack.back();
      const auto operands = graph_[term].operands();
      const auto* const waiting =
          std::ranges::find_if(operands, [&](Term operand) { return !places_[operand].ready; });
      if (places_[term].ready) {
        stack.pop_back();
      } else if (!is_given(term) && waiting != operands.end()) {
        stack.push_back(*waiting);
      } else {
        emit_node(term, places_[term]);
      }
    }
  }

  void emit_node(Term term, Place& place) {
    const Graph::Node node = graph_[term];
    if (place.slot < 0) place.slot = take_slot();
    place.ready = true;
    if (node.code == Opcode::kConstant) {
      code_.code.push_back({.target = place.slot, .constant = node.number});
    } else if (is_given(term)) {
      const int number = shared_ == nullptr ? node.index() : static_cast<int>(shared_->size());
      if (shared_ != nullptr) shared_->push_back(term);
      code_.code.push_back({.code = Opcode::kUniform, .target = place.slot, .third = number});
    } else {
      code_.code.push_back(
          {node.code, place.slot, read(node.left), read(node.right), read(node.third)});
    }
  }

  int take_slot() {
    if (free_.empty()) return code_.slots++;
    const int slot = free_.back();
    free_.pop_back();
    return slot;
  }

  int read(Term term) {
    Place& place = places_[term];
    const bool temporary = place.slot >= code_.inputs + code_.outputs;
    if (--place.readers == 0 && temporary) free_.push_back(place.slot);
    return place.slot;
  }

  const Graph& graph_;
  std::span<const Term> outputs_;
  std::vector<Term>* shared_;
  TermMap<Place> places_;
  std::vector<int> free_;
  Code code_;
};

template <class Slot>
std::span<const Slot> interpret(const Code& code, std::span<Slot> slots,
                                std::span<const double> uniforms) {
  for (const Instruction& step : code.code) {
    const auto compute = [&](const auto& value_in_lane) {
      Slot result;
#pragma GCC unroll 8
      for (int k = 0; k < kLanesOf<Slot>; ++k) lane(result, k) = value_in_lane(k);
      slots[step.target] = result;
    };
    const auto left = [&](int k) { return lane(slots[step.left], k); };
    const auto right = [&](int k) { return lane(slots[step.right], k); };
    // Most steps are the first three, and a branch predicts better than the jump of a switch.
    if (step.code == Opcode::kMultiply) {
      compute([&](int k) { return left(k) * right(k); });
    } else if (step.code == Opcode::kAdd || step.code == Opcode::kSubtract) {
      const double sign = step.code == Opcode::kAdd ? 1 : -1;
      compute([&](int k) { return left(k) + sign * right(k); });
    } else if (step.code > Opcode::kUniform) {
      compute([&](int k) {
        return apply_opcode(step.code, left(k), right(k), lane(slots[step.third], k));
      });
    } else {
      const double value = step.code == Opcode::kConstant ? step.constant : uniforms[step.third];
      compute([&](int /*k*/) { return value; });
    }
  }
  return slots.subspan(code.inputs, code.outputs);
}

}  // namespace

Code emit_code(const Graph& graph, int inputs, std::span<const int> outputs) {
  return Emitter(graph, inputs, outputs, nullptr).emit();
}

Program compile(Graph& graph, int inputs, std::span<const int> outputs) {
  std::vector<Term> shared;
  Program program{Emitter(graph, inputs, outputs, &shared).emit()};
  program.prelude = emit_code(graph, 0, shared);
  program.timed = std::ranges::any_of(shared, [&](Term term) { return graph[term].is_timed(); });
  graph.spend(program.code.size());
  const std::span bytes = std::as_bytes(std::span(program.code));
  program.fingerprint =
      std::hash<std::string_view>{}({reinterpret_cast<const char*>(bytes.data()), bytes.size()});
  return program;
}

std::vector<double> Code::run(std::span<const double> uniforms, std::span<const double> first,
                              std::span<const double> second) const {
  std::vector<double> values(slots);
  std::ranges::copy(second, std::ranges::copy(first, values.begin()).out);
  run_in(values, uniforms);
  values.erase(values.begin(), values.begin() + inputs);
  values.resize(outputs);
  return values;
}

std::span<const double> Code::run_in(std::span<double> values,
                                     std::span<const double> uniforms) const {
  return interpret(*this, values, uniforms);
}

std::span<const Lanes> Code::run_in(std::span<Lanes> values,
                                    std::span<const double> uniforms) const {
  return interpret(*this, values, uniforms);
}

}  // namespace ddf
