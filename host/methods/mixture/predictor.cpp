#include "host/methods/mixture/predictor.hpp"

namespace ddf {

Predictor::Predictor(Backend& backend, const Config& config, const MixtureHead& head,
                     const float* parameters, Index sequences)
    : backend_(backend),
      pass_(backend, mixture_architecture(config), parameters, {sequences}),
      observations_(backend, sequences * config.problem.observed()),
      analysis_(backend,
                sequences * pass_.architecture().guide_rows * pass_.architecture().shape.cells) {
  if (config.own<MixtureSettings>().members > 0) guide_.emplace(backend, config, head, sequences);
  for (const int time : {0, 1}) {
    Operations list;
    if (guide_) {
      time == 0 ? guide_->begin(list) : analyse(list, nullptr);
      guide_->forecast(list, pass_.summary(0));
    }
    const Index first = std::ssize(list);
    pass_.forward(list, time, time == 0 ? nullptr : observations_.data(),
                  head.observation_scaling());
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

std::vector<Buffer<float>*> Predictor::remembered() {
  std::vector<Buffer<float>*> buffers = pass_.remembered();
  if (guide_) buffers.push_back(&guide_->forecast_members());
  return buffers;
}

Predictor::Memory Predictor::memory() {
  Memory memory;
  for (const Buffer<float>* buffer : remembered()) memory.push_back(buffer->download());
  return memory;
}

void Predictor::recall(const Memory& memory) {
  auto values = memory.begin();
  for (Buffer<float>* buffer : remembered()) buffer->upload(*values++);
}

}  // namespace ddf
