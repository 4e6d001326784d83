#include "models/schemes/step_builder.hpp"

#include <cmath>
#include "core/base/layout.hpp"

namespace ddf {

StepBuilder::StepBuilder(const ModelText& text)
    : model(text),
      x(model.graph.inputs(0, model.d)),
      signals_(kFirstInputEntry + text.inputs()),
      step_(model.graph.timed(model.context_size() + 2 * signals_)),
      next_constant_(model.context_size() + 2 * signals_ + 1) {}

Terms StepBuilder::add(Terms from, Term factor, const Terms& direction) {
  for (int i = 0; i < model.d; ++i)
    from[i] = model.graph.add(from[i], model.graph.multiply(factor, direction[i]));
  return from;
}

Terms StepBuilder::at(const Terms& terms, const Terms& state, Stage stage) {
  const int offset =
      stage == Stage::kStart ? 0 : model.context_size() + (stage == Stage::kEnd ? signals_ : 0);
  return model.graph.rewrite(terms, [&](Term leaf) {
    const Graph::Node node = model.graph[leaf];
    if (node.code == Opcode::kInput && node.index() < model.d) return state[node.index()];
    return node.is_timed() ? model.graph.timed(offset + node.index()) : leaf;
  });
}

Terms StepBuilder::half_noise(const Terms& state, Stage stage) {
  return add(state, model.graph.constant(std::sqrt(0.5)), noise(state, stage));
}

Terms StepBuilder::runge_kutta(const Terms& early, const Terms& late) {
  const Terms first = drift(early, Stage::kStart);
  const Terms second = drift(add(early, h(0.5), first), Stage::kMiddle);
  const Terms third = drift(add(late, h(0.5), second), Stage::kMiddle);
  const Terms fourth = drift(add(late, h(), third), Stage::kEnd);
  return add(late, h(1.0 / 6),
             add(add(first, fourth), model.graph.constant(2), add(second, third)));
}

StepProgram StepBuilder::finish(const Terms& next) {
  const auto [terms, normals] = model.with_normals_from(model.d, next);
  return {compile(model.graph, model.d + normals, terms), normals};
}

StepProgram StepBuilder::finish_as_euler(Terms drift) {
  append(drift, model.noise(model.graph.inputs(model.d, model.channels)));
  return {compile(model.graph, model.d + model.channels, drift), model.channels, true};
}

}  // namespace ddf
