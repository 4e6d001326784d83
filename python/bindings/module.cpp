// The module's entry, its exceptions, its devices and the command line.
#include <exception>

#include "cli/program.hpp"
#include "host/jobs/named_estimators.hpp"
#include "python/bindings/watch.hpp"

namespace ddf::python {
namespace {

void raise_as(const char* kind, const std::exception& error) {
  PyErr_SetObject(nb::module_::import_("ddf._errors").attr(kind).ptr(),
                  text_of(error.what()).ptr());
}

void translate(const std::exception_ptr& failure, void* /*payload*/) {
  try {
    std::rethrow_exception(failure);
  } catch (const InputError& error) {
    raise_as("InputError", error);
  } catch (const Error& error) {
    raise_as("Error", error);
  }
}

int run_command(const std::vector<nb::bytes>& words) {
  std::vector<const char*> arguments;
  arguments.reserve(words.size());
  for (const nb::bytes& word : words) arguments.push_back(word.c_str());
  return cli::run_program(static_cast<int>(arguments.size()), arguments.data());
}

Device open(const std::string& name, const std::string& precision, int threads) {
  if (precision != "fp32" && precision != "tf32")
    throw InputError("the precision '" + precision + "' is neither fp32 nor tf32");
  DeviceOptions options = api::device_options({name, threads});
  if (precision == "tf32") options.precision = Precision::kTf32;
  return Watch().run(
      [&](const Listeners& listeners) { return open_device(options, listeners.warn); });
}

}  // namespace

nb::str text_of(std::string_view bytes) {
  return nb::steal<nb::str>(PyUnicode_DecodeUTF8(bytes.data(), bytes.size(), "replace"));
}

}  // namespace ddf::python

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param)
  using namespace ddf::python;
  // Caches of the package outlive the interpreter's last collection.
  nb::set_leak_warnings(false);
  nb::register_exception_translator(translate);
  module.attr("version") = DDF_VERSION;
  module.def("run_command", run_command);
  module.def("is_model_file", ddf::is_model_file);
  nb::class_<ddf::Device>(module, "Device").def_static("open", ddf::python::open);
  bind_subjects(module);
  bind_data(module);
  bind_jobs(module);
  bind_studies(module);
  bind_stepping(module);
}
