#include "host/methods/mixture/predictor.hpp"

#include <utility>

namespace ddf {

Predictor::Predictor(Backend& backend, const Setup& setup, Index sequences)
    : backend_(backend),
      pass_(backend, setup.architecture, setup.parameters, {sequences}),
      observations_(backend, sequences * setup.architecture.shape.observed()),
      analysis_(backend,
                sequences * setup.architecture.guide_rows * setup.architecture.shape.cells) {
  if (setup.config.settings.is_guided())
    guide_.emplace(backend, Guide::Setup{setup.config, setup.update, setup.scaling, sequences});
  const int d = setup.architecture.shape.states();
  for (const int time : {0, 1}) {
    Operations list;
    if (guide_) {
      time == 0 ? guide_->begin(list) : analyse(list, nullptr);
      guide_->forecast(list, pass_.summary(0));
    }
    const Index first = std::ssize(list);
    pass_.forward(list, time, time == 0 ? nullptr : observations_.data(),
                  {setup.scaling.shift + d, setup.scaling.scale + d});
    mark_recurrence(list, first, sequences);
    steps_[time] = backend.record(std::move(list));
  }
}

void Predictor::analyse(Operations& list, float* result) {
  if (guide_)
    guide_->analyse(list, {pass_.head(0), observations_.data(), pass_.summary(0), result});
}

ForwardStep Predictor::for_smoother() {
  Operations list;
  analyse(list, analysis_.data());
  run_all(backend_, list);
  return {pass_.states().download(), pass_.inputs().download(), analysis_.download()};
}

Predictor::Memory Predictor::memory() {
  return {pass_.memory(), guide_ ? guide_->forecast_members().download() : std::vector<float>()};
}

void Predictor::recall(const Memory& memory) {
  pass_.recall(memory.network);
  if (guide_) guide_->forecast_members().upload(memory.members);
}

}  // namespace ddf
