#pragma once
#include <algorithm>
#include <cstdint>
#include <cstring>

// SplitMix64.
class Random {
 public:
  explicit Random(uint64_t seed) : state(seed) {}

  uint64_t next() {
    uint64_t mixed = state += 0x9e3779b97f4a7c15;
    mixed = (mixed ^ (mixed >> 30)) * 0xbf58476d1ce4e5b9;
    mixed = (mixed ^ (mixed >> 27)) * 0x94d049bb133111eb;
    return mixed ^ (mixed >> 31);
  }

  bool chance(double probability) { return probability > 0 && (next() >> 11) * 0x1p-53 < probability; }

  // From 0 to `most`, both included.
  uint64_t upTo(uint64_t most) { return next() % (most + 1); }

  void fill(void* bytes, size_t size) {
    for (size_t at = 0; at < size; at += 8) {
      const uint64_t word = next();
      memcpy(static_cast<uint8_t*>(bytes) + at, &word, std::min<size_t>(8, size - at));
    }
  }

 private:
  uint64_t state;
};

inline uint64_t lowBits(int count) { return count >= 64 ? ~0ull : count <= 0 ? 0 : (1ull << count) - 1; }
