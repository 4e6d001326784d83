// A filter that takes one observation at a time, from one thread at a time.
#include "python/bindings/arrays.hpp"

namespace ddf::python {
namespace {

using Numbers = std::vector<double>;

template <class Work>
auto without_gil(const Work& work) {
  const nb::gil_scoped_release release;
  return work();
}

/// Its warnings go to a list, since one that Python raised within a step would leave that half
/// done.
api::Filter open_filter(const Estimator& estimator, const std::string& device, int threads,
                        nb::handle warnings) {
  const auto note = [warnings](const std::string& text) {
    const nb::gil_scoped_acquire acquire;
    warnings.attr("append")(text_of(text));
  };
  return api::Access::filter_of(estimator, {device, threads, note});
}

/// Predicts, and then updates if there are observations.
nb::tuple step(api::Filter& filter, double time, const std::optional<Numbers>& observations,
               const Numbers& inputs) {
  const api::Estimate now = without_gil([&] {
    return observations ? filter.update(time, *observations, inputs) : filter.predict(time, inputs);
  });
  return nb::make_tuple(array_of(now.mean), array_of(now.sd), now.log_evidence.value_or(NAN),
                        now.ess.value_or(NAN));
}

/// Wraps a method so that it runs without the GIL and returns an array.
template <class... Arguments>
auto giving_array(Numbers (api::Filter::*method)(Arguments...)) {
  return [method](api::Filter& filter, Arguments... arguments) {
    return array_of(without_gil([&] { return (filter.*method)(arguments...); }));
  };
}

}  // namespace

void bind_stepping(nb::module_& module) {
  using nb::arg;
  const nb::class_<api::Filter::Snapshot> snapshot(module, "Snapshot");
  nb::class_<api::Filter>(module, "Stepper")
      .def_static("open", open_filter, nb::keep_alive<0, 4>())
      .def("step", step, arg(), arg().none(), arg())
      .def("covariance", giving_array(&api::Filter::covariance))
      .def("log_density", giving_array(&api::Filter::log_density))
      .def("sample", giving_array(&api::Filter::sample))
      .def("snapshot", &api::Filter::snapshot)
      .def("restore", &api::Filter::restore)
      .def("restart", &api::Filter::restart);
}

}  // namespace ddf::python
