// The far end of QEMU's x-pci-proxy-dev, which forwards each access to the device and shares the guest's RAM.
#pragma once
#include <sys/socket.h>

#include "memory.h"
#include "pci.h"

class Proxy {
 public:
  const int fd;

  Proxy(int fd, PciFunction& function, Memory& memory) : fd(fd), function(function), memory(memory) {
    fcntl(fd, F_SETFL, 0);
  }

  void serveMessage() {
    Head head;
    Body body;
    const std::vector<int> files = receive(&head, sizeof head);
    require(head.size <= sizeof body, "QEMU's proxy device sent a message that is too long");
    if (head.size > 0) receive(&body, head.size);
    serve(head.kind, body, files);
    for (const int file : files) close(file);
  }

 private:
  static constexpr size_t MOST_FILES = 8;
  enum Kind : int { MapMemory, Answer, ConfigWrite, ConfigRead, BarWrite, BarRead, SetInterrupt, Reset };
  struct Head {
    Kind kind;
    size_t size;
  };
  union Body {
    struct {
      uint64_t addresses[MOST_FILES], sizes[MOST_FILES], offsets[MOST_FILES];
    } map;
    struct {
      uint32_t address, value, bytes;
    } config;
    struct {
      uint64_t address, value;
      uint32_t bytes;
    } bar;
  };

  PciFunction& function;
  Memory& memory;

  void serve(Kind kind, const Body& body, const std::vector<int>& files) {
    const auto reply = [this](uint64_t value) { answer(value); };
    switch (kind) {
      case MapMemory:
        memory.unmap();
        for (size_t at = 0; at < files.size(); at++)
          memory.map(body.map.addresses[at], body.map.sizes[at], files[at], body.map.offsets[at]);
        return;
      case ConfigWrite:
      case ConfigRead:
        return function.accessConfig({kind == ConfigWrite, body.config.address, body.config.value, body.config.bytes, reply});
      case BarWrite:
      case BarRead: return function.accessBar({kind == BarWrite, body.bar.address, body.bar.value, body.bar.bytes, reply});
      // This interrupt needs KVM.
      case SetInterrupt: return;
      // It comes only at power-on, since the guest never reboots.
      case Reset: return answer(0);
      default: throw Violation{"QEMU's proxy device sent a message of unknown kind " + std::to_string(kind)};
    }
  }

  void answer(uint64_t value) const {
    const struct {
      Head head;
      uint64_t value;
    } message{{Answer, sizeof value}, value};
    if (write(fd, &message, sizeof message) != sizeof message) throw HungUp{};
  }

  // Returns the open files that came with the bytes.
  std::vector<int> receive(void* bytes, size_t size) const {
    iovec part{bytes, size};
    alignas(cmsghdr) char control[CMSG_SPACE(MOST_FILES * sizeof(int))];
    msghdr message{nullptr, 0, &part, 1, control, sizeof control};
    if (recvmsg(fd, &message, MSG_WAITALL) != ssize_t(size)) throw HungUp{};
    const cmsghdr* rights = CMSG_FIRSTHDR(&message);
    if (!rights) return {};
    const int* files = reinterpret_cast<const int*>(CMSG_DATA(rights));
    return {files, files + (rights->cmsg_len - CMSG_LEN(0)) / sizeof(int)};
  }
};
