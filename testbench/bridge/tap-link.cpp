// The part of the bridge that needs ioctl, which Node does not have. tap-link.ts starts it as `tap-link FROM TO`.
//   FROM -> stdout, and stdin -> TO: each a 32-bit length, a virtio-net header and a frame. Length 0 says "ready".
//   TO -> FROM: straight through.
// It ends with its stdin. A failure is one line on stderr: the argument's index, the step and errno.
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <string>
#include <thread>
#include <vector>

namespace {
constexpr int VIRTIO_HEADER_BYTES = 10;
constexpr size_t BUFFER_BYTES = 1 << 18;

struct Tap {
  int side;
  int fd = -1;

  void require(bool succeeded, const char* step) const {
    if (succeeded) return;
    fprintf(stderr, "%d %s %d\n", side, step, errno);
    _exit(1);
  }

  // `name` is DEVICE or NAMESPACE/DEVICE.
  Tap(int side, std::string name) : side(side) {
    int home = -1;
    if (const size_t slash = name.find('/'); slash != std::string::npos) {
      const int named = open(("/var/run/netns/" + name.substr(0, slash)).c_str(), O_RDONLY);
      require(named >= 0, "namespace");
      home = open("/proc/self/ns/net", O_RDONLY);
      require(home >= 0 && setns(named, CLONE_NEWNET) == 0, "enter");
      close(named);
      name.erase(0, slash + 1);
    }
    // TUNSETIFF would make a device that is missing.
    require(if_nametoindex(name.c_str()) != 0, "find");
    require((fd = open("/dev/net/tun", O_RDWR)) >= 0, "driver");
    ifreq request{};
    request.ifr_flags = IFF_TAP | IFF_NO_PI | IFF_VNET_HDR;
    strncpy(request.ifr_name, name.c_str(), IFNAMSIZ - 1);
    require(ioctl(fd, TUNSETIFF, &request) == 0, "attach");
    // With no offloads the kernel hands over frames as on a wire: cut to the MTU, and with their checksums.
    require(ioctl(fd, TUNSETVNETHDRSZ, &VIRTIO_HEADER_BYTES) == 0 && ioctl(fd, TUNSETOFFLOAD, 0ul) == 0, "attach");
    require(home < 0 || setns(home, CLONE_NEWNET) == 0, "enter");
  }

  uint32_t receive(char* into, size_t room) const {
    const ssize_t count = read(fd, into, room);
    require(count >= 0, "read");
    return count;
  }

  // A device that is down loses the frame, as a link would. One that is gone is noticed by its reader.
  void send(const char* bytes, size_t count) const {
    require(write(fd, bytes, count) >= 0 || errno != EINVAL, "write");
  }
};

void toNode(const char* bytes, uint32_t count) {
  fwrite(&count, sizeof count, 1, stdout);
  fwrite(bytes, 1, count, stdout);
  if (fflush(stdout) != 0) _exit(0);
}
}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  // Ctrl-C reaches the whole process group, and Node still has the last units to deliver.
  for (const int number : {SIGINT, SIGTERM, SIGPIPE}) signal(number, SIG_IGN);
  const Tap from(0, argv[1]), to(1, argv[2]);
  toNode("", 0);

  std::thread([&] {
    for (std::vector<char> frame(BUFFER_BYTES);;) toNode(frame.data(), from.receive(frame.data(), frame.size()));
  }).detach();
  std::thread([&] {
    for (std::vector<char> frame(BUFFER_BYTES);;) from.send(frame.data(), to.receive(frame.data(), frame.size()));
  }).detach();

  std::vector<char> frame(BUFFER_BYTES);
  for (uint32_t count; fread(&count, sizeof count, 1, stdin) == 1;) {
    if (count > frame.size() || fread(frame.data(), 1, count, stdin) != count) break;
    to.send(frame.data(), count);
  }
  _exit(0);
}
