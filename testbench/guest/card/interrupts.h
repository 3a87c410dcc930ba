// Interrupts the guest through QEMU's test interface, which is the one way without KVM.
#pragma once
#include <utility>

#include "link.h"

class Interrupts {
 public:
  Link qtest;

  // `pin` is the line's, on the I/O APIC.
  Interrupts(int fd, const char* pin) : qtest(fd), pin(pin) {}

  void sendMessage(uint64_t address, uint32_t data) {
    qtest.output += "writel " + std::to_string(address) + " " + std::to_string(data) + "\n";
  }

  // Returns whether the line moved.
  bool setLine(bool level) {
    if (level == std::exchange(isHigh, level)) return false;
    qtest.output += "set_irq_in /machine/q35/ioapic unnamed-gpio-in " + pin + (level ? " 1\n" : " 0\n");
    return true;
  }

 private:
  const std::string pin;
  bool isHigh = false;
};
