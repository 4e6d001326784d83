#include "models/schemes/scheme.hpp"

#include <array>
#include <mutex>
#include "models/schemes/step_builder.hpp"

namespace ddf {

const SchemeRules& rules_of(TimeScheme scheme) {
#define DDF_CALL(enumerator, rules) rules(),
  static const std::array all{DDF_TIME_SCHEMES(DDF_CALL)};
#undef DDF_CALL
  return all[static_cast<std::size_t>(scheme)];
}

const SchemeRules& rules_of(TimeScheme scheme, const ModelTraits& traits) {
  return rules_of(traits.additive_noise ? scheme
                                        : rules_of(scheme).unless_additive.value_or(scheme));
}

const StepProgram& Formulas::step(TimeScheme scheme) const {
  const auto number = static_cast<std::size_t>(scheme);
  std::call_once(compiled_[number], [&] {
    StepBuilder builder(text);
    steps_[number] = rules_of(scheme, traits).build(builder);
  });
  return steps_[number];
}

}  // namespace ddf
