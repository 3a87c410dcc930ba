// Makes and takes the traffic, inside the guests.
//   serve                                   answers each TCP connection with what came: see the ports below
//   send ADDRESS PORT CONNECTIONS BYTES     sends BYTES on each connection, and prints the answers
//   send-datagrams ADDRESS COUNT            prints the SHA-256 of the datagrams, each with its length
//   await-datagrams gro|plain               prints "DATAGRAMS READS" and the same hash
//   watch-queues 4|6 QUEUES                 prints its process id, and on SIGUSR1 "PORT QUEUE" for each connection
// Those that listen go on in the background once they are ready.
#include <arpa/inet.h>
#include <linux/filter.h>
#include <net/ethernet.h>
#include <netinet/in.h>
#include <netinet/udp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <set>
#include <vector>

namespace {
// The first answers with the SHA-256 of the bytes, and the second with their number.
constexpr int HASH_PORT = 5001, COUNT_PORT = 5002, DATAGRAM_PORT = 5003;
constexpr int MOST_CONNECTIONS = 64, LONGEST_DATAGRAM = 1452, LONGEST_RUN = 40;
uint32_t buffer[1 << 14];

template <typename Result>
Result must(Result result, const char* step) {
  if (result >= 0) return result;
  perror(step);
  exit(1);
}

// transfers.ts makes the same stream, to know its hash.
struct Stream {
  uint32_t state;
  uint32_t next() {
    state ^= state << 13;
    state ^= state >> 17;
    return state ^= state << 5;
  }
  void fill(size_t bytes) { std::generate_n(buffer, (bytes + 3) / 4, [&] { return next(); }); }
};

void setOption(int fd, int level, int name, int value) { must(setsockopt(fd, level, name, &value, sizeof value), "setsockopt"); }

// Either IP version.
int bound(int type, int port) {
  const int fd = must(socket(AF_INET6, type, 0), "socket");
  const sockaddr_in6 address{AF_INET6, htons(port)};
  must(bind(fd, reinterpret_cast<const sockaddr*>(&address), sizeof address), "bind");
  return fd;
}

// An IPv4 address is written as ::ffff:192.0.2.1.
int connected(int type, const char* host, int port) {
  const int fd = must(socket(AF_INET6, type, 0), "socket");
  sockaddr_in6 address{AF_INET6, htons(port)};
  must(inet_pton(AF_INET6, host, &address.sin6_addr) - 1, host);
  must(connect(fd, reinterpret_cast<const sockaddr*>(&address), sizeof address), "connect");
  return fd;
}

void answer(int fd, int port) {
  dup2(fd, STDIN_FILENO);
  dup2(fd, STDOUT_FILENO);
  if (port == HASH_PORT) must(execlp("sha256sum", "sha256sum", nullptr), "sha256sum");
  size_t total = 0;
  while (const size_t count = must(read(fd, buffer, sizeof buffer), "read")) total += count;
  printf("%zu\n", total);
  exit(0);
}

void serve(int port) {
  const int listener = bound(SOCK_STREAM, port);
  must(listen(listener, MOST_CONNECTIONS), "listen");
  if (must(fork(), "fork") > 0) return;
  signal(SIGCHLD, SIG_IGN);
  for (;;) {
    const int fd = must(accept(listener, nullptr, nullptr), "accept");
    if (must(fork(), "fork") == 0) answer(fd, port);
    close(fd);
  }
}

// The connections are all open before the first byte, and take turns.
void send(const char* host, int port, int connections, size_t bytes) {
  int fds[MOST_CONNECTIONS];
  Stream streams[MOST_CONNECTIONS];
  for (int index = 0; index < connections; index++) {
    fds[index] = connected(SOCK_STREAM, host, port);
    streams[index] = {uint32_t(index + 1)};
  }
  for (size_t sent = 0; sent < bytes; sent += sizeof buffer) {
    const size_t count = std::min(sizeof buffer, bytes - sent);
    for (int index = 0; index < connections; index++) {
      // Making bytes that are only counted would be most of the sender's work.
      if (port == HASH_PORT) streams[index].fill(count);
      must(write(fds[index], buffer, count), "write");
    }
  }
  for (int index = 0; index < connections; index++) must(shutdown(fds[index], SHUT_WR), "shutdown");
  for (int index = 0; index < connections; index++)
    while (const size_t count = must(read(fds[index], buffer, sizeof buffer), "read")) fwrite(buffer, 1, count, stdout);
}

const char* bytesAt(size_t offset) { return reinterpret_cast<const char*>(buffer) + offset; }

// The buffer holds datagrams of `size`, of which the last may be shorter. Returns their number.
size_t hashDatagrams(FILE* hash, size_t bytes, size_t size) {
  for (size_t at = 0; at < bytes; at += size) {
    const size_t length = std::min(size, bytes - at);
    fwrite(&length, sizeof length, 1, hash);
    fwrite(bytesAt(at), 1, length, hash);
  }
  return (bytes + size - 1) / size;
}

// Runs of one size, of which every other one ends in a shorter datagram. An empty one ends it all.
void sendDatagrams(const char* host, size_t count) {
  const int fd = connected(SOCK_DGRAM, host, DATAGRAM_PORT);
  FILE* hash = popen("sha256sum", "w");
  for (Stream stream{1}; count > 0;) {
    const size_t size = 1 + stream.next() % LONGEST_DATAGRAM;
    const size_t datagrams = std::min<size_t>(count, 1 + stream.next() % LONGEST_RUN);
    const size_t bytes = datagrams * size - (stream.next() % 2 ? stream.next() % size : 0);
    stream.fill(bytes);
    for (size_t at = 0; at < bytes; at += size) must(write(fd, bytesAt(at), std::min(size, bytes - at)), "write");
    hashDatagrams(hash, bytes, size);
    count -= datagrams;
  }
  must(write(fd, "", 0), "write");
  pclose(hash);
}

void awaitDatagrams(bool wantsGro) {
  const int fd = bound(SOCK_DGRAM, DATAGRAM_PORT);
  setOption(fd, SOL_SOCKET, SO_RCVBUFFORCE, 32 << 20);
  setOption(fd, SOL_UDP, UDP_GRO, wantsGro);
  if (must(fork(), "fork") > 0) return;
  FILE* hash = popen("sha256sum", "w");
  size_t datagrams = 0, reads = 0;
  for (;; reads++) {
    iovec part{buffer, sizeof buffer};
    alignas(cmsghdr) char control[CMSG_SPACE(sizeof(int))];
    msghdr message{nullptr, 0, &part, 1, control, sizeof control};
    const int bytes = must(recvmsg(fd, &message, 0), "recvmsg");
    if (bytes == 0) break;
    int size = bytes;
    if (const cmsghdr* gro = CMSG_FIRSTHDR(&message)) memcpy(&size, CMSG_DATA(gro), sizeof size);
    datagrams += hashDatagrams(hash, bytes, size);
  }
  close(fd);
  dprintf(STDOUT_FILENO, "%zu %zu ", datagrams, reads);
  pclose(hash);
}

// Keeps the head of each packet of this IP version that the driver hands up from one queue.
int tapQueue(int ipVersion, uint32_t queue) {
  const int fd = must(socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK, htons(ipVersion == 4 ? ETH_P_IP : ETH_P_IPV6)), "socket");
  sock_filter code[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, uint32_t(SKF_AD_OFF + SKF_AD_QUEUE)),
      BPF_JUMP(BPF_JMP | BPF_JEQ, queue + 1, 0, 1),  // The kernel counts them from 1.
      BPF_STMT(BPF_RET, 64),
      BPF_STMT(BPF_RET, 0),
  };
  const sock_fprog filter{std::size(code), code};
  must(setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter), "setsockopt");
  setOption(fd, SOL_SOCKET, SO_RCVBUFFORCE, 32 << 20);
  return fd;
}

void watchQueues(int ipVersion, int queues) {
  std::vector<int> taps;
  for (int queue = 0; queue < queues; queue++) taps.push_back(tapQueue(ipVersion, queue));
  sigset_t done{};
  sigaddset(&done, SIGUSR1);
  sigprocmask(SIG_BLOCK, &done, nullptr);
  if (const int child = must(fork(), "fork")) return void(printf("%d\n", child));
  sigwaitinfo(&done, nullptr);
  const auto* ports = reinterpret_cast<const uint16_t*>(bytesAt(ipVersion == 4 ? 20 : 40));
  for (int queue = 0; queue < queues; queue++) {
    std::set<int> sources;
    while (read(taps[queue], buffer, sizeof buffer) > 0)
      if (*bytesAt(ipVersion == 4 ? 9 : 6) == IPPROTO_TCP && ntohs(ports[1]) == HASH_PORT) sources.insert(ntohs(ports[0]));
    for (const int source : sources) printf("%d %d\n", source, queue);
  }
  puts("end");
}
}  // namespace

int main(int argc, char** argv) {
  const auto is = [&](const char* name, int arguments) { return argc == 2 + arguments && strcmp(argv[1], name) == 0; };
  if (is("serve", 0)) serve(HASH_PORT), serve(COUNT_PORT);
  else if (is("send", 4)) send(argv[2], atoi(argv[3]), std::min(atoi(argv[4]), MOST_CONNECTIONS), atoll(argv[5]));
  else if (is("send-datagrams", 2)) sendDatagrams(argv[2], atoll(argv[3]));
  else if (is("await-datagrams", 1)) awaitDatagrams(strcmp(argv[2], "gro") == 0);
  else if (is("watch-queues", 2)) watchQueues(atoi(argv[2]), atoi(argv[3]));
  else return 2;
}
