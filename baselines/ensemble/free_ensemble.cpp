#include "baselines/ensemble/free_ensemble.hpp"

#include <utility>

#include "baselines/ensemble/ensemble.hpp"
#include "baselines/gaussian/gaussian.hpp"
#include "core/base/layout.hpp"

namespace ddf {
namespace {

class FreeEnsemble final : public EnsembleFilter {
 public:
  FreeEnsemble(const ClassicalSetup& setup, Matrix states)
      : EnsembleFilter(setup, states.rows()), first_(std::move(states)) {}

 private:
  void start() override {
    EnsembleFilter::start();
    settle();
    Matrix offsets = first_.transposed();
    if (!cloud().origin.empty()) offsets = offsets - repeat_column(cloud().origin, size());
    const std::vector<float> floats = to_floats(offsets.values());
    backend().upload(cloud().values, floats.data(), floats.size() * sizeof(float));
    changed();
  }

  void begin_analysis(const Present& /*ignored*/) override {}
  double end_analysis(const Present& /*ignored*/) override { return 0; }

  Matrix first_;
};

}  // namespace

std::unique_ptr<Filter> make_free_ensemble(const ClassicalSetup& setup, Matrix states) {
  return std::make_unique<FreeEnsemble>(setup, std::move(states));
}

}  // namespace ddf
