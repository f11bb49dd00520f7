// Preloaded, this puts a program's date a day ahead. libfaketime 0.9.10 breaks Python's `sleep`.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <time.h>

enum { AHEAD = 86400 };

int clock_gettime(clockid_t clock, struct timespec *now) {
  static int (*real)(clockid_t, struct timespec *);
  if (!real) real = dlsym(RTLD_NEXT, "clock_gettime");
  int status = real(clock, now);
  if (clock == CLOCK_REALTIME) now->tv_sec += AHEAD;
  return status;
}

// Deadlines go to the kernel, which keeps the true date.
int pthread_cond_timedwait(pthread_cond_t *condition, pthread_mutex_t *mutex,
                           const struct timespec *until) {
  static int (*real)(pthread_cond_t *, pthread_mutex_t *, const struct timespec *);
  if (!real) real = dlsym(RTLD_NEXT, "pthread_cond_timedwait");
  struct timespec sooner = *until;
  if (sooner.tv_sec > 1000000000) sooner.tv_sec -= AHEAD;  // A smaller one is no date.
  return real(condition, mutex, &sooner);
}
