#include "models/expression/program.hpp"

#include <algorithm>
#include <functional>
#include <string_view>

#include "models/expression/graph.hpp"

namespace ddf {
namespace {

/// Emits each output depth first and reuses a slot after its last reader, which keeps the slots
/// few enough for a cache or for shared memory.
class Emitter {
 public:
  Emitter(Graph& graph, int inputs, std::span<const Term> outputs)
      : graph_(graph), outputs_(outputs), places_(graph.size()) {
    program_.inputs = inputs;
    program_.outputs = static_cast<int>(outputs.size());
    program_.slots = inputs + program_.outputs;
    for (int k = 0; k < program_.outputs; ++k) places_[outputs[k]].slot = inputs + k;
    for (const Term term : graph.reachable(outputs)) {
      const Graph::Node node = graph[term];
      if (node.code == Opcode::kInput) places_[term] = {.slot = node.input(), .ready = true};
      if (node.is_leaf()) continue;
      ++places_[node.left].readers;
      ++places_[node.right].readers;
    }
  }

  Program emit() && {
    for (int k = 0; k < program_.outputs; ++k) {
      emit_with_operands(outputs_[k]);
      const int slot = places_[outputs_[k]].slot;
      const int wanted = program_.inputs + k;
      if (slot != wanted) program_.code.push_back({Opcode::kCopy, wanted, slot, slot});
    }
    const std::span bytes = std::as_bytes(std::span(program_.code));
    program_.fingerprint =
        std::hash<std::string_view>{}({reinterpret_cast<const char*>(bytes.data()), bytes.size()});
    return std::move(program_);
  }

 private:
  struct Place {
    int slot = -1;
    int readers = 0;  ///< That are still to come.
    bool ready = false;
  };

  void emit_with_operands(Term root) {
    for (std::vector<Term> stack{root}; !stack.empty();) {
      const Term term = stack.back();
      const Graph::Node node = graph_[term];
      if (places_[term].ready) {
        stack.pop_back();
      } else if (!node.is_leaf() && !places_[node.left].ready) {
        stack.push_back(node.left);
      } else if (!node.is_leaf() && !places_[node.right].ready) {
        stack.push_back(node.right);
      } else {
        emit_node(node, places_[term]);
      }
    }
  }

  void emit_node(const Graph::Node& node, Place& place) {
    if (place.slot < 0) place.slot = take_slot();
    place.ready = true;
    if (node.is_leaf()) {
      program_.code.push_back({.target = place.slot, .constant = node.number});
    } else {
      program_.code.push_back({node.code, place.slot, read(node.left), read(node.right)});
    }
  }

  int take_slot() {
    if (free_.empty()) return program_.slots++;
    const int slot = free_.back();
    free_.pop_back();
    return slot;
  }

  int read(Term term) {
    Place& place = places_[term];
    const bool temporary = place.slot >= program_.inputs + program_.outputs;
    if (--place.readers == 0 && temporary) free_.push_back(place.slot);
    return place.slot;
  }

  const Graph& graph_;
  std::span<const Term> outputs_;
  std::vector<Place> places_;
  std::vector<int> free_;
  Program program_;
};

}  // namespace

Program compile(Graph& graph, int inputs, std::span<const int> outputs) {
  return Emitter(graph, inputs, outputs).emit();
}

std::vector<double> Program::operator()(std::span<const double> first,
                                        std::span<const double> second) const {
  std::vector<double> values(slots);
  std::ranges::copy(second, std::ranges::copy(first, values.begin()).out);
  for (const Instruction& step : code) {
    values[step.target] = step.code == Opcode::kConstant
                              ? step.constant
                              : apply_opcode(step.code, values[step.left], values[step.right]);
  }
  values.erase(values.begin(), values.begin() + inputs);
  values.resize(outputs);
  return values;
}

}  // namespace ddf
