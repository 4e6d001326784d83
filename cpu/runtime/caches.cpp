#include "cpu/runtime/caches.hpp"

#include <unistd.h>

namespace ddf::cpu {

Caches Caches::found() {
  Caches caches;
#ifdef _SC_LEVEL1_DCACHE_SIZE
  constexpr Index kFloat = sizeof(float);
  if (const Index bytes = sysconf(_SC_LEVEL1_DCACHE_SIZE); bytes > 0) caches.first = bytes / kFloat;
  if (const Index bytes = sysconf(_SC_LEVEL2_CACHE_SIZE); bytes > 0) caches.second = bytes / kFloat;
#endif
  return caches;
}

}  // namespace ddf::cpu
