// Shows the card to the guest as an SoC's device. QEMU forwards only PCI devices, so the guest moves the BAR of one
// that no driver claims to a fixed address, where an ACPI table declares a virtio-mmio device.
import { VIRTIO_ADDRESS_BITS } from "../../hdl/virtio/layout.js";
import type { Host } from "./host.js";
import { writeConfig } from "./pci-config.js";

const FIRST_BAR = 0x10;
const ADDRESS = 0xe000_0000;
/** A pin of the I/O APIC that nothing else uses. */
export const MMIO_INTERRUPT = 5;
export const MMIO_TABLE = "mmio.aml";
export const WITH_MMIO = ["-acpitable", `sig=SSDT,data=${MMIO_TABLE}`];

/** The bytes that begin each term of AML, and each resource descriptor. */
const AML = { device: [0x5b, 0x82], twoNames: 0x2e, name: 0x08, string: 0x0d, buffer: 0x11, byte: 0x0a };
const RESOURCE = { fixedMemory: [0x86, 9, 0], interrupt: [0x89, 6, 0], end: [0x79, 0] };
const [WRITABLE, CONSUMES_HIGH_LEVEL] = [1, 1];

const text = (ascii: string): number[] => [...Buffer.from(ascii)];
const dword = (value: number): number[] => [0, 8, 16, 24].map((shift) => (value >>> shift) & 0xff);
/** For fewer than 63 bytes. The length counts itself. */
const withLength = (...bytes: number[]): number[] => [bytes.length + 1, ...bytes];

export function mmioDevice(): Buffer {
  const resources = [
    ...[...RESOURCE.fixedMemory, WRITABLE, ...dword(ADDRESS), ...dword(2 ** VIRTIO_ADDRESS_BITS)],
    ...[...RESOURCE.interrupt, CONSUMES_HIGH_LEVEL, 1, ...dword(MMIO_INTERRUPT)],
    ...RESOURCE.end,
  ];
  const body = [
    ...[...text("\\"), AML.twoNames, ...text("_SB_CARD")],
    ...[AML.name, ...text("_HID"), AML.string, ...text("LNRO0005\0")],
    ...[AML.name, ...text("_CRS"), AML.buffer, ...withLength(AML.byte, resources.length, ...resources)],
  ];
  return Buffer.from([...AML.device, ...withLength(...body)]);
}

export const placeRegisters = (guest: Host): Promise<void> => writeConfig(guest, FIRST_BAR, ADDRESS);
