// Preloaded, this loses the packets in which a ROS client announces the topic $LOST_TOPIC,
// for a second and a half from the first of them. A full socket buffer does the same.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

static const double LOST_FOR_S = 1.5;

static int is_lost(const void *packet, size_t size) {
  static double first;
  const char *topic = getenv("LOST_TOPIC");
  if (!memmem(packet, size, topic, strlen(topic))) return 0;
  struct timespec clock;
  clock_gettime(CLOCK_MONOTONIC, &clock);
  double now = clock.tv_sec + 1e-9 * clock.tv_nsec;
  if (!first) first = now;
  return now - first < LOST_FOR_S;
}

ssize_t sendto(int socket, const void *packet, size_t size, int flags,
               const struct sockaddr *address, socklen_t length) {
  static ssize_t (*real)(int, const void *, size_t, int, const struct sockaddr *, socklen_t);
  if (!real) real = dlsym(RTLD_NEXT, "sendto");
  return is_lost(packet, size) ? (ssize_t)size : real(socket, packet, size, flags, address, length);
}

ssize_t sendmsg(int socket, const struct msghdr *message, int flags) {
  static ssize_t (*real)(int, const struct msghdr *, int);
  if (!real) real = dlsym(RTLD_NEXT, "sendmsg");
  ssize_t size = 0;
  int lost = 0;
  for (size_t part = 0; part < message->msg_iovlen; part++) {
    size += message->msg_iov[part].iov_len;
    lost |= is_lost(message->msg_iov[part].iov_base, message->msg_iov[part].iov_len);
  }
  return lost ? size : real(socket, message, flags);
}
