// A filter that takes one observation at a time.
#include "api/internals.hpp"
#include "python/bindings/arrays.hpp"
#include "python/bindings/watch.hpp"

namespace ddf::python {
namespace {

using Numbers = std::vector<double>;

/// For one thread at a time.
class Stepper {
 public:
  Stepper(const Estimator& estimator, const std::string& device, int threads)
      : filter_(api::Access::filter_of(
            estimator,
            {device, threads, [this](const std::string& text) { warnings_.push_back(text); }})) {}
  Stepper(const Stepper&) = delete;
  Stepper& operator=(const Stepper&) = delete;

  /// Without observations it only predicts.
  nb::tuple step(double time, const std::optional<Numbers>& observations, const Numbers& inputs) {
    const api::Estimate now = released([&] {
      return observations ? filter_.update(time, *observations, inputs)
                          : filter_.predict(time, inputs);
    });
    return nb::make_tuple(array_of(now.mean), array_of(now.sd), now.log_evidence.value_or(NAN),
                          now.ess.value_or(NAN));
  }

  nb::object covariance() {
    return array_of(released([&] { return filter_.covariance(); }));
  }
  nb::object log_density(const Numbers& points) {
    return array_of(released([&] { return filter_.log_density(points); }));
  }
  nb::object sample(int count) {
    return array_of(released([&] { return filter_.sample(count); }));
  }
  api::Filter::Snapshot snapshot() { return filter_.snapshot(); }
  void restore(const api::Filter::Snapshot& snapshot) { filter_.restore(snapshot); }
  void restart() { filter_.restart(); }
  void drop_warnings() { warnings_.clear(); }
  void give_warnings() { warn_in_python(std::exchange(warnings_, {})); }

 private:
  template <class Work>
  static std::invoke_result_t<Work> released(const Work& work) {
    const nb::gil_scoped_release release;
    return work();
  }

  Words warnings_;
  api::Filter filter_;
};

}  // namespace

void bind_stepping(nb::module_& module) {
  using nb::arg;
  const nb::class_<api::Filter::Snapshot> snapshot(module, "Snapshot");
  nb::class_<Stepper>(module, "Stepper")
      .def(nb::init<const Estimator&, const std::string&, int>())
      .def("step", &Stepper::step, arg(), arg().none(), arg())
      .def("covariance", &Stepper::covariance)
      .def("log_density", &Stepper::log_density)
      .def("sample", &Stepper::sample)
      .def("snapshot", &Stepper::snapshot)
      .def("restore", &Stepper::restore)
      .def("restart", &Stepper::restart)
      .def("drop_warnings", &Stepper::drop_warnings)
      .def("give_warnings", &Stepper::give_warnings);
}

}  // namespace ddf::python
