#include "tests/emulator/device/kernels.hpp"

#include <cxxabi.h>
#include <dlfcn.h>
#include <link.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <memory>
#include <set>
#include <string_view>

#include "tests/emulator/device/fault.hpp"

namespace ddf::emulator {
namespace {

// The ABI tags that <cuda_runtime.h> gives to __global__ and __shared__, as they are mangled.
constexpr std::string_view kKernelTag = "B15emulated_kernel";
constexpr std::string_view kSharedTag = "B15emulated_shared";

/// Kernels that are compiled at run time are `extern "C"`, which allows no tag.
constexpr std::string_view kKernelPrefix = "ddf_";

struct Symbol {
  std::string name;
  Bytes bytes;
};

struct TaggedSymbols {
  std::vector<Symbol> kernels;
  std::vector<Symbol> shared_variables;
};

template <class T>
std::vector<T> read_array(std::ifstream& file, std::size_t offset, std::size_t count) {
  std::vector<T> items(count);
  file.seekg(static_cast<std::streamoff>(offset));
  file.read(reinterpret_cast<char*>(items.data()), count * sizeof(T));
  return items;
}

TaggedSymbols read_symbols(const link_map& module) {
  std::ifstream file(*module.l_name == '\0' ? "/proc/self/exe" : module.l_name, std::ios::binary);
  const auto header = read_array<Elf64_Ehdr>(file, 0, 1).front();
  const auto sections = read_array<Elf64_Shdr>(file, header.e_shoff, header.e_shnum);
  const auto table = std::ranges::find(sections, Elf64_Word{SHT_SYMTAB}, &Elf64_Shdr::sh_type);
  if (table == sections.end()) fault("kernels cannot be found in a stripped program");
  const Elf64_Shdr& strings = sections[table->sh_link];
  const auto names = read_array<char>(file, strings.sh_offset, strings.sh_size);

  TaggedSymbols symbols;
  for (const auto& entry :
       read_array<Elf64_Sym>(file, table->sh_offset, table->sh_size / sizeof(Elf64_Sym))) {
    const std::string_view name = &names[entry.st_name];
    // NOLINTNEXTLINE(performance-no-int-to-ptr): ELF gives addresses as integers.
    const Bytes bytes(reinterpret_cast<std::byte*>(module.l_addr + entry.st_value), entry.st_size);
    const int type = ELF64_ST_TYPE(entry.st_info);
    if (type == STT_FUNC &&
        (name.find(kKernelTag) != std::string_view::npos || name.starts_with(kKernelPrefix)))
      symbols.kernels.push_back({std::string(name), bytes});
    if (type == STT_OBJECT && name.find(kSharedTag) != std::string_view::npos)
      symbols.shared_variables.push_back({std::string(name), bytes});
  }
  return symbols;
}

/// A static variable in the function _Z<f> is mangled _ZZ<f>E<variable>.
bool declares(const Symbol& function, const Symbol& variable) {
  return variable.name.starts_with("_ZZ" + function.name.substr(2) + "E");
}

std::string readable_name(std::string name) {
  if (const auto tag = name.find(kKernelTag); tag != std::string::npos)
    name.erase(tag, kKernelTag.size());
  const std::unique_ptr<char, void (*)(void*)> demangled(
      abi::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr), std::free);
  return demangled ? demangled.get() : name;
}

std::vector<Bytes> variables_of_device_functions(const TaggedSymbols& symbols) {
  std::vector<Bytes> variables;
  for (const Symbol& variable : symbols.shared_variables) {
    const auto owns = [&](const Symbol& kernel) { return declares(kernel, variable); };
    if (std::ranges::none_of(symbols.kernels, owns)) variables.push_back(variable.bytes);
  }
  return variables;
}

/// Counts the no-ops that `__launch_bounds__` put at the kernel's entry.
std::optional<unsigned> launch_bound_of(const Symbol& function) {
  constexpr std::string_view kEndBranch = "\xf3\x0f\x1e\xfa";  // First under -fcf-protection.
  constexpr char kNoOp = '\x90';
  std::string_view code(reinterpret_cast<char*>(function.bytes.data()), function.bytes.size());
  if (code.starts_with(kEndBranch)) code.remove_prefix(kEndBranch.size());
  if (!code.starts_with(kNoOp)) return std::nullopt;
  return code.find_first_not_of(kNoOp);
}

Kernel describe(const Symbol& function, const TaggedSymbols& symbols) {
  Kernel kernel{.name = readable_name(function.name), .launch_bound = launch_bound_of(function)};
  std::set<std::string_view> counted;  // A kernel in a header is compiled once for each includer.
  for (const Symbol& variable : symbols.shared_variables) {
    if (!declares(function, variable)) continue;
    kernel.shared_variables.push_back(variable.bytes);
    if (counted.insert(variable.name).second) kernel.static_shared_bytes += variable.bytes.size();
  }
  kernel.max_dynamic_shared_bytes =
      kDefaultSharedBytes - std::min(kernel.static_shared_bytes, kDefaultSharedBytes);
  return kernel;
}

/// Describes every kernel of the program or shared library that holds `function`.
std::map<const void*, Kernel> describe_module(const void* function) {
  Dl_info info;
  link_map* module = nullptr;
  require(dladdr1(function, &info, reinterpret_cast<void**>(&module), RTLD_DL_LINKMAP) != 0,
          cudaErrorInvalidDeviceFunction);
  const TaggedSymbols symbols = read_symbols(*module);
  const std::vector<Bytes> common = variables_of_device_functions(symbols);
  std::map<const void*, Kernel> kernels;
  for (const Symbol& symbol : symbols.kernels) {
    Kernel& kernel = kernels[symbol.bytes.data()] = describe(symbol, symbols);
    kernel.shared_variables.insert(kernel.shared_variables.end(), common.begin(), common.end());
  }
  return kernels;
}

}  // namespace

Kernel& Kernels::at(const void* function) {
  if (!kernels_.contains(function)) kernels_.merge(describe_module(function));
  require(kernels_.contains(function), cudaErrorInvalidDeviceFunction);
  return kernels_.at(function);
}

}  // namespace ddf::emulator
