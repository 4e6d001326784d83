// Eager LibTorch's side of a training case: ddf_libtorch_contender CASE INPUTS cuda|cpu
// On the CPU the case has its small sizes.
#include <cstdio>

#include "bench/gpu/cases.hpp"
#include "bench/gpu/serving.hpp"
#include "bench/peer/peer.hpp"

int main(int argc, char** argv) try {
  using namespace ddf;
  using namespace ddf::bench;
  const std::vector<std::string> words(argv + 1, argv + argc);
  const peer::Place place{.gpu = words.at(2) != "cpu"};
  peer::start(place);

  const TensorFile arrays = read_safetensors(words[1]);
  const auto spreads = [&](const std::string& name) {
    const auto part = [&](const char* end) {
      return std::get<std::vector<double>>(arrays.tensors.at("data." + name + end).values);
    };
    return Spreads{part("_mean"), part("_sd")};
  };
  peer::StepInput input{
      {gpu::training_case(words[0], place.gpu ? gpu::Size::kFull : gpu::Size::kSmall)},
      std::stoi(arrays.metadata.at("interval")),
      arrays};
  input.model.climatology.paths = spreads("state");
  input.model.climatology.observations = spreads("observation");

  const auto step = peer::make_recursion_step(input, peer::Form::kEager, place);
  auto [loss, answers] = step->answer();
  answers.tensors["loss"] = {{1}, std::vector{loss}};
  gpu::serve(answers, [&] { step->take(); }, [&] { peer::wait(place); });
  return 0;
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  std::fputc('\n', stderr);
  return 1;
}
