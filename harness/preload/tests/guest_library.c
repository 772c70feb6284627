/* Its constructor runs before that of the preloaded library. It is also an allocator that locks. */
#include <pthread.h>
#include <stddef.h>

/* NOLINTBEGIN(readability-identifier-naming,readability-inconsistent-declaration-parameter-name): glibc's
 * names. */
void* __libc_malloc(size_t bytes);

pthread_mutex_t early_mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t heap_mutex = PTHREAD_MUTEX_INITIALIZER;

/* The program unlocks it. */
__attribute__((constructor)) static void lock_early(void) { pthread_mutex_lock(&early_mutex); }

void* malloc(size_t bytes) {
  pthread_mutex_lock(&heap_mutex);
  if (bytes == 1237) sched_yield(); /* so that it is contended on one CPU too */
  void* block = __libc_malloc(bytes);
  pthread_mutex_unlock(&heap_mutex);
  return block;
}
/* NOLINTEND(readability-identifier-naming,readability-inconsistent-declaration-parameter-name) */
