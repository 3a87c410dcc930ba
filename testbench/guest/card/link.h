// A stream to another process, which never makes the clock wait.
#pragma once
#include <fcntl.h>
#include <poll.h>

#include "channel.h"

class Link {
 public:
  std::string input, output;

  explicit Link(int fd) : fd(fd) { fcntl(fd, F_SETFL, O_NONBLOCK); }

  pollfd interest(bool wantsInput = true) const {
    return {fd, short((wantsInput ? POLLIN : 0) | (output.empty() ? 0 : POLLOUT)), 0};
  }

  void exchange(const pollfd& polled) {
    if (polled.revents & (POLLERR | POLLHUP)) throw HungUp{};
    if (polled.revents & POLLOUT) output.erase(0, moved(write(fd, output.data(), output.size())));
    if (!(polled.revents & POLLIN)) return;
    char bytes[1 << 16];
    input.append(bytes, moved(read(fd, bytes, sizeof bytes)));
  }

 private:
  const int fd;

  static size_t moved(ssize_t count) {
    if (count > 0) return count;
    if (count == 0 || errno != EAGAIN) throw HungUp{};
    return 0;
  }
};
