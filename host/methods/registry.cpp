// A line here makes a method known to every command. Its own file defines NAME_method().
// clang-format off
#include "host/settings/methods.hpp"

namespace ddf {

#define DDF_METHODS(METHOD) \
  METHOD(logbsdef) \
  METHOD(bsdef) \
  METHOD(logdsf) \
  METHOD(dsf) \
  METHOD(mixture) \
  METHOD(auto) \
  METHOD(kf) \
  METHOD(ekf) \
  METHOD(ukf) \
  METHOD(enkf) \
  METHOD(etkf) \
  METHOD(letkf) \
  METHOD(pf) \
  METHOD(grid) \
  METHOD(prior) \
  METHOD(latest)
// clang-format on

#define DDF_DECLARE(name) Method name##_method();
#define DDF_MAKE(name) name##_method(),

DDF_METHODS(DDF_DECLARE)  // NOLINT(readability-redundant-declaration): a few have headers too

const std::vector<Method>& methods() {
  static const std::vector<Method> all{DDF_METHODS(DDF_MAKE)};
  return all;
}

}  // namespace ddf
