// Kernel launches and kernel attributes.

#include <fmt/core.h>

#include <cstddef>
#include <utility>

#include "tests/emulator/api/call.hpp"

namespace ddf::emulator {
namespace {

Kernel& find_kernel(Device& gpu, const void* function) {
  require(gpu.settings.missing != Missing::kKernelImage, cudaErrorNoKernelImageForDevice);
  return gpu.kernels.at(function);
}

bool within(dim3 extent, uint3 limit) {
  return extent.x >= 1 && extent.y >= 1 && extent.z >= 1 && extent.x <= limit.x &&
         extent.y <= limit.y && extent.z <= limit.z;
}

unsigned most_threads(const Kernel& kernel) {
  return kernel.launch_bound.value_or(kMaxThreadsPerBlock);
}

void check_limits(const cudaLaunchConfig_t& config, const Kernel& kernel) {
  const dim3 block = config.blockDim;
  require(within(config.gridDim, kMaxGridExtent) && within(block, kMaxBlockExtent) &&
              block.x * block.y * block.z <= kMaxThreadsPerBlock,
          cudaErrorInvalidConfiguration);
  require(block.x * block.y * block.z <= most_threads(kernel), cudaErrorInvalidValue);
  require(config.dynamicSmemBytes <= kernel.max_dynamic_shared_bytes, cudaErrorInvalidValue);
  if (config.numAttrs != 0) fault("launch attributes are not emulated");
}

void allow_dynamic_shared(Kernel& kernel, int bytes, Architecture architecture) {
  const std::size_t limit = hardware_of(architecture).shared_bytes_per_block_on_request;
  require(bytes >= 0 && kernel.static_shared_bytes + bytes <= limit, cudaErrorInvalidValue);
  kernel.max_dynamic_shared_bytes = bytes;
}

}  // namespace

cudaError_t launch(const cudaLaunchConfig_t* config, const void* kernel,
                   std::function<void()> thread_body) {
  return runtime_call([&](Device& gpu) {
    require(config != nullptr, cudaErrorInvalidValue);
    const Grid grid{&find_kernel(gpu, kernel), config->gridDim, config->blockDim,
                    config->dynamicSmemBytes, std::move(thread_body)};
    check_limits(*config, *grid.kernel);
    const auto run = [&gpu, grid] {
      gpu.block.run(grid, gpu.settings.order);
      gpu.memory.check_guards(grid.kernel->name);
    };
    submit_kernel(gpu, config->stream, run,
                  std::size_t{grid.blocks.x} * grid.blocks.y * grid.blocks.z);
  });
}

cudaError_t launch_library_kernel(cudaStream_t stream, std::function<void()> work) {
  return runtime_call([&](Device& gpu) {
    submit_kernel(gpu, stream, [&gpu, work = std::move(work)] {
      work();
      gpu.memory.check_guards("a Thrust algorithm");
    });
  });
}

cudaError_t launch_scratch_fill(cudaStream_t stream, void* scratch, std::size_t bytes) {
  if (!device().memory.holds(scratch, bytes)) fault("Thrust's scratch is not device memory");
  return launch_library_kernel(stream, [=] { poison({static_cast<std::byte*>(scratch), bytes}); });
}

}  // namespace ddf::emulator

using namespace ddf::emulator;

cudaError_t cudaFuncSetAttribute(const void* function, cudaFuncAttribute attribute, int value) {
  return runtime_call([&](Device& gpu) {
    Kernel& kernel = find_kernel(gpu, function);
    if (attribute == cudaFuncAttributeMaxDynamicSharedMemorySize) {
      allow_dynamic_shared(kernel, value, gpu.settings.architecture);
    } else if (attribute == cudaFuncAttributePreferredSharedMemoryCarveout) {
      require(value >= -1 && value <= 100, cudaErrorInvalidValue);  // A hint, in per cent.
    } else {
      fault(fmt::format("kernel attribute {} is not emulated", static_cast<int>(attribute)));
    }
  });
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes, const void* function) {
  return runtime_call([&](Device& gpu) {
    const Kernel& kernel = find_kernel(gpu, function);
    output(attributes) = {};
    attributes->sharedSizeBytes = kernel.static_shared_bytes;
    attributes->maxDynamicSharedSizeBytes = static_cast<int>(kernel.max_dynamic_shared_bytes);
    attributes->maxThreadsPerBlock = static_cast<int>(most_threads(kernel));
    attributes->binaryVersion = static_cast<int>(gpu.settings.architecture);
    attributes->ptxVersion = attributes->binaryVersion;
  });
}
