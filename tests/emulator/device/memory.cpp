#include "tests/emulator/device/memory.hpp"

#include <fmt/core.h>
#include <sys/mman.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>

#include "tests/emulator/device/fault.hpp"

namespace ddf::emulator {
namespace {

constexpr std::size_t kAddressSpaceBytes = std::size_t{1} << 40;
constexpr std::size_t kAlignment = 256;  // What cudaMalloc promises.
constexpr int kReadWrite = PROT_READ | PROT_WRITE;

/// Without a key, each launch pays for every locked page, so only an allocation's start is locked.
Bytes lockable(Bytes pages) {
  constexpr std::size_t kMostBytes = std::size_t{64} << 10;
  return pages.first(std::min(pages.size(), kMostBytes));
}

void lock(Bytes pages, std::optional<int> protection_key) {
  if (!protection_key) {
    protect(lockable(pages), PROT_NONE);
  } else if (pkey_mprotect(pages.data(), pages.size(), kReadWrite, *protection_key) != 0) {
    throw std::system_error(errno, std::generic_category(), "pkey_mprotect");
  }
}

}  // namespace

DeviceMemory::DeviceMemory(std::size_t capacity, bool try_protection_key)
    : space_(kAddressSpaceBytes), available_(capacity) {
  if (!try_protection_key) return;
  if (const int key = pkey_alloc(0, PKEY_DISABLE_ACCESS); key >= 0) protection_key_ = key;
}

DeviceMemory::~DeviceMemory() {
  if (protection_key_) pkey_free(*protection_key_);
}

void* DeviceMemory::allocate(std::size_t size) {
  if (size == 0) return nullptr;
  require(size <= available_, cudaErrorMemoryAllocation);
  const Bytes pages = space_.take(round_up(size, kAlignment) + GuardedBuffer::kGuardBytes);
  const GuardedBuffer buffer(pages, size, kAlignment);
  lock(pages, protection_key_);
  available_ -= size;
  allocations_.emplace(buffer.data().data(), buffer);
  return buffer.data().data();
}

void DeviceMemory::free(void* address) {
  const auto allocation = allocations_.extract(address);
  require(!allocation.empty(), cudaErrorInvalidValue);
  available_ += allocation.mapped().data().size();
  AddressSpace::release(allocation.mapped().pages());
}

bool DeviceMemory::holds(const void* address, std::size_t size) const {
  const auto found = allocations_.lower_bound(address);
  return found != allocations_.end() && contains(found->second.data(), address, size);
}

void DeviceMemory::run(const std::function<void()>& work) {
  set_unlocked(true);
  work();
  set_unlocked(false);
}

void DeviceMemory::set_unlocked(bool unlocked) {
  unlocked_ = unlocked;
  if (protection_key_) {
    pkey_set(*protection_key_, unlocked ? 0 : PKEY_DISABLE_ACCESS);
    return;
  }
  for (const auto& [address, buffer] : allocations_)
    protect(lockable(buffer.pages()), unlocked ? kReadWrite : PROT_NONE);
}

void DeviceMemory::check_guards(std::string_view writer) const {
  for (const auto& [address, buffer] : allocations_) {
    if (buffer.guards_intact()) continue;
    fault(fmt::format("write outside the {} bytes allocated at {}\n  in {}", buffer.data().size(),
                      address, writer));
  }
}

void* PinnedMemory::allocate(std::size_t size) {
  if (size == 0) return nullptr;
  std::vector<std::byte> storage(size);
  poison(storage);
  void* address = storage.data();
  allocations_.emplace(address, std::move(storage));
  return address;
}

void PinnedMemory::free(void* address) {
  require(allocations_.erase(address) == 1, cudaErrorInvalidValue);
}

bool PinnedMemory::holds(const void* address, std::size_t size) const {
  const auto found = allocations_.lower_bound(address);
  return found != allocations_.end() && contains(found->second, address, size);
}

}  // namespace ddf::emulator
