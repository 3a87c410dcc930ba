import type { PacketRecord } from "./record.js";
import { packerOf } from "./unpack.js";

/** What to tell someone whose file is of a kind that is not read. */

const EDITCAP = "Convert it with: editcap -F pcapng IN OUT";

const FORMATS = [
  { magic: "PK\x03\x04", name: "a zip archive", remedy: "Take the capture out with unzip" },
  { magic: "7z\xbc\xaf", name: "a 7-Zip archive", remedy: "Take the capture out with 7z x" },
  { magic: "ustar", at: 257, name: "a tar archive", remedy: "Take the capture out with tar -xf" },
  { magic: "snoop\0", name: "a Sun snoop capture", remedy: EDITCAP },
  { magic: "btsnoop\0", name: "a Bluetooth btsnoop log", remedy: "Capture on a network interface" },
  { magic: "GMBU", name: "a Microsoft Network Monitor capture", remedy: EDITCAP },
  { magic: "RTSS", name: "a Microsoft Network Monitor capture", remedy: EDITCAP },
  { magic: "XCP\0", name: "a NetXray or Windows Sniffer capture", remedy: EDITCAP },
  { magic: "TRSNIFF", name: "a DOS Sniffer capture", remedy: EDITCAP },
  { magic: "\x7fver", name: "an OmniPeek capture", remedy: EDITCAP },
  { magic: "ObserverPktBuffer", name: "a Viavi Observer capture", remedy: EDITCAP },
  { magic: "\xaa\xaa\xaa\xaa", name: "an InfoVista 5View capture", remedy: EDITCAP },
  { magic: "\x05VNF", name: "a Visual Networks capture", remedy: EDITCAP },
  { magic: "iptrace", name: "an AIX iptrace capture", remedy: EDITCAP },
  {
    magic: "version https://git-lfs",
    name: "a Git LFS pointer",
    remedy: "Get the capture with git lfs pull",
  },
];

/** Enough of a file to tell its format. */
export const SNIFF_BYTES = 512;

/** Completes "FILE is ..." for a file that starts with these bytes and is neither pcap nor pcapng. */
export function describeForeignFormat(start: Buffer): string {
  if (start.length === 0) return "empty: it has not even a pcap header. Capture again with tcpdump -w FILE";
  const packer = packerOf(start);
  if (packer)
    return `compressed with ${packer} twice. Unpack it on the way in: ${packer} -dc FILE | rscgen sim -`;
  const text = start.toString("latin1", 0, SNIFF_BYTES);
  const known = FORMATS.find(({ magic, at }) => text.startsWith(magic, at));
  if (known) return `${known.name}, not pcap or pcapng. ${known.remedy}`;
  if (/^[\t\n\r -~]*$/.test(text)) {
    return "text, not pcap or pcapng. Save packets with tcpdump -w FILE, or convert a hex dump with text2pcap";
  }
  const magic = start.toString("hex", 0, 4);
  return `not pcap or pcapng (at byte 0 it has ${magic}). If Wireshark opens it: editcap -F pcapng IN OUT`;
}

const LINK_NAMES: Readonly<Record<number, string>> = {
  3: "AX.25",
  6: "Token Ring",
  7: "ARCNET",
  8: "SLIP",
  9: "PPP",
  10: "FDDI",
  50: "PPP in HDLC framing",
  51: "PPPoE",
  100: "ATM",
  104: "Cisco HDLC",
  105: "IEEE 802.11",
  107: "Frame Relay",
  117: "OpenBSD pflog",
  119: "IEEE 802.11 with a Prism header",
  123: "SunATM",
  127: "IEEE 802.11 with a radiotap header",
  143: "DOCSIS",
  163: "IEEE 802.11 with an AVS header",
  178: "Juniper Ethernet",
  187: "Bluetooth HCI",
  189: "Linux USB",
  192: "PPI",
  195: "IEEE 802.15.4",
  197: "Endace ERF",
  201: "Bluetooth HCI",
  204: "PPP with direction",
  220: "Linux USB",
  226: "Solaris ipnet",
  227: "SocketCAN",
  230: "IEEE 802.15.4",
  231: "D-Bus",
  239: "Linux NFLOG",
  242: "IP over InfiniBand",
  247: "InfiniBand",
  249: "USBPcap",
  251: "Bluetooth LE",
  252: "Wireshark exported PDU",
  253: "Linux netlink",
  258: "Apple PKTAP, with a cut or damaged header",
  274: "Ethernet with preambles",
};

export function describeForeignLink({ linkType, interface: source }: PacketRecord): string {
  const isPrivate = linkType >= 147 && linkType <= 162;
  const name = isPrivate ? `USER${linkType - 147}` : (LINK_NAMES[linkType] ?? "unknown");
  return (
    `link type ${linkType} (${name}), not Ethernet, Linux cooked, raw IP, PKTAP or BSD loopback.\n` +
    `${source ? "Choose another --interface, or convert" : "Convert"} it with ` +
    "editcap -L -C BYTES -T rawip IN OUT (cuts BYTES of link header before IP)"
  );
}
