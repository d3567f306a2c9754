/* The allocator of the WebAssembly build. Each canceller has a memory of its own, which is dropped
 * whole. New pages are zeros, and cost nothing until they are used. The C library's `calloc` would
 * write to all of them, which for a pair's queue is over 100 MB. */
#include <stddef.h>
#include <stdint.h>

#define PAGE 65536

void *calloc(size_t count, size_t size) {
    size_t first = __builtin_wasm_memory_grow(0, (count * size + PAGE - 1) / PAGE);
    return first == SIZE_MAX ? NULL : (void *)(first * PAGE);
}

void free(void *memory) { (void)memory; }
