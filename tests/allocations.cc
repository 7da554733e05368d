// Replaces the global operator new, in the library too, by one that counts its calls.

#include <atomic>
#include <cstdlib>
#include <new>

namespace {
std::atomic<long> calls = 0;
} // namespace

void *operator new(std::size_t size, const std::nothrow_t &) noexcept {
  ++calls;
  return std::malloc(size > 0 ? size : 1);
}

void *operator new(std::size_t size) {
  if (void *memory = operator new(size, std::nothrow))
    return memory;
  throw std::bad_alloc();
}

void operator delete(void *memory) noexcept {
  std::free(memory);
}
void operator delete(void *memory, std::size_t) noexcept {
  std::free(memory);
}

namespace kinemesh::internal {
long allocation_count() {
  return calls;
}
} // namespace kinemesh::internal
