// Walks the headers of a frame that is to be segmented.
import {
  All,
  Any,
  Concat,
  Constant,
  If,
  type Flow,
  type Module,
  type Operand,
  type Value,
} from "../../../../lang/index.js";
import { counter } from "../../../../lib/counters.js";
import {
  bytesOf,
  ETHERNET,
  ETHERTYPE,
  IPV4,
  IPV4_HEADER_BYTES,
  IPV6,
  IPV6_HEADER_BYTES,
  offsetOf,
  PROTOCOL,
  TCP,
  TCP_HEADER_BYTES,
} from "../../../layouts.js";
import type { Plan } from "../../../plan.js";
import { NET_HEADER_BYTES } from "../../card.js";
import { GSO_TYPE, NEEDS_CSUM_BIT, NET_HEADER } from "../net-header.js";
import { MOST_TAGS } from "../shape.js";
import { WORD_BITS, wordOf, type Headers, type HeaderWord } from "./headers.js";
import { finalDestination } from "./source-route.js";

const LONGEST_HEADERS = 256;
const EXTENSION = { hopByHop: 0, routing: 43, destinationOptions: 60 } as const;
/** The final destination is the last address of these routing headers, but the first of segment routing's. */
const ROUTING = { sourceRoute: 0, mobile: 2, segments: 4 } as const;
const SHORTEST = { ip: bytesOf(ETHERNET), tcp: bytesOf(ETHERNET) + IPV4_HEADER_BYTES };

export type TransmitFeatures = Readonly<Record<"csum" | "hostTso4" | "hostTso6", Value>>;

export type ParserInputs = { readonly byte: Flow<Value>; readonly features: TransmitFeatures };

export type ParserOutputs = {
  readonly headers: Headers;
  readonly isGood: Value;
  readonly parsedBytes: Value;
  readonly copy: Flow<HeaderWord>;
};

export function headerParser(m: Module, _: Plan, { byte, features }: ParserInputs): ParserOutputs {
  m.describe(
    "Checks the headers of a frame to segment, and keeps what its segments are made from. A reset starts a frame.",
    {
      headers: "What is known so far.",
      isGood: "The headers are whole, and fit the virtio header.",
      parsedBytes: "The bytes that the other outputs allow for.",
      copy: "Each word, to be stored.",
    },
  );
  const parsedBytes = counter(m, "parsed", WORD_BITS + 1, { up: byte.valid });
  const [high, low] = [m.pipe("previous", byte.payload, byte.valid), byte.payload];
  const [word, littleEndian] = [Concat(high, low), Concat(low, high)];
  const [number, hasWord] = [parsedBytes.slice(1), m.wire("has_word", byte.valid.and(parsedBytes.bit(0)))];

  const kept = m.register("kept", {
    gsoSize: 16,
    isIpv4: 1,
    id: 16,
    seqHigh: 16,
    seqLow: 16,
    flags: 16,
    ip: WORD_BITS,
  });
  const tcp = m.register("tcp", WORD_BITS, (NET_HEADER_BYTES + SHORTEST.tcp) / 2);
  const end = m.register("end", WORD_BITS, (NET_HEADER_BYTES + SHORTEST.tcp + TCP_HEADER_BYTES) / 2);
  const sums = m.register("sums", { ipSum: 21, sourceSum: 19, destinationSum: 19 }, 0);
  const tags = m.register("tags", 2, 0);
  const protocol = m.register("protocol", 8);
  const route = m.register("route", { isRouting: 1, isFollowed: 1, endsWithLast: 1 });
  const isRefused = m.register("is_refused", 1, 0);

  const part = m.stateMachine("part", [
    "virtio",
    "type",
    "tag",
    "ipv4",
    "ipv6",
    "extension",
    "tcp",
    "payload",
  ]);
  const index = m.register("index", WORD_BITS, 0);
  const lastIndex = m.register("last_index", WORD_BITS, NET_HEADER_BYTES / 2 + wordOf(ETHERNET, "type") - 1);
  const endsPart = m.wire("ends_part", index.eq(lastIndex));
  m.update(index, If(endsPart, 0, index.add(1)), hasWord);

  const enter = (next: Parameters<typeof part.goto>[0], leastBytes: number): void => {
    part.goto(next);
    m.set(lastIndex, leastBytes / 2 - 1);
  };
  const at = (wanted: number, body: () => void): void => void m.when(index.eq(wanted), body);
  const isIn = (first: number, words: number): Value => index.ge(first).and(index.lt(first + words));
  const isOneOf = (value: Value, ...choices: readonly Operand[]): Value =>
    Any(...choices.map((each) => value.eq(each)));
  const demand = (...conditions: readonly Value[]): void =>
    void m.when(All(...conditions).not(), () => m.set(isRefused, 1));
  const add = (sum: Value, counts: Value): void =>
    void m.when(counts, () => m.set(sum, sum.add(word.extend(sum.width))));
  const wordsOf = (longWords: Value): Value => Concat(longWords, Constant(0n, 1)).extend(WORD_BITS);
  const addAddresses = (first: number, words: number): void => {
    add(sums.sourceSum, isIn(first, words));
    add(sums.destinationSum, isIn(first + words, words));
  };
  const leaveIp = (): void =>
    m
      .when(isOneOf(protocol, ...Object.values(EXTENSION)).andNot(kept.isIpv4), () => enter("extension", 8))
      .otherwise(() => {
        demand(protocol.eq(PROTOCOL.tcp));
        enter("tcp", TCP_HEADER_BYTES);
      });

  m.when(hasWord, () => {
    // This part takes in the MAC addresses.
    part.in("virtio", () => {
      at(wordOf(NET_HEADER, "gsoType"), () => {
        const isAllowed = Any(
          features.hostTso4.and(low.eq(GSO_TYPE.tcpv4)),
          features.hostTso6.and(low.eq(GSO_TYPE.tcpv6)),
        );
        demand(high.bit(NEEDS_CSUM_BIT), features.csum, isAllowed);
        m.set(kept.isIpv4, low.eq(GSO_TYPE.tcpv4));
      });
      at(wordOf(NET_HEADER, "gsoSize"), () => {
        demand(word.any());
        m.set(kept.gsoSize, littleEndian);
      });
      at(wordOf(NET_HEADER, "csumStart"), () => {
        const start = high.slice(1).extend(WORD_BITS);
        demand(low.eq(0), high.ge(SHORTEST.tcp), high.bit(0).not());
        m.when(high.ge(SHORTEST.tcp), () => {
          m.set(tcp, start.add(NET_HEADER_BYTES / 2));
          m.set(end, start.add((NET_HEADER_BYTES + TCP_HEADER_BYTES) / 2));
        });
      });
      at(wordOf(NET_HEADER, "csumOffset"), () => demand(littleEndian.eq(offsetOf(TCP, "checksum"))));
      m.when(endsPart, () => enter("type", 2));
    });
    part.in("type", () => {
      m.set(kept.ip, number.add(1));
      m.when(isOneOf(word, ETHERTYPE.vlan, ETHERTYPE.serviceVlan), () => enter("tag", 2)).otherwise(() => {
        demand(word.eq(If(kept.isIpv4, Constant(ETHERTYPE.ipv4, 16), ETHERTYPE.ipv6)));
        m.when(kept.isIpv4, () => enter("ipv4", IPV4_HEADER_BYTES)).otherwise(() =>
          enter("ipv6", IPV6_HEADER_BYTES),
        );
      });
    });
    part.in("tag", () => {
      demand(tags.lt(MOST_TAGS));
      m.set(tags, tags.add(1));
      enter("type", 2);
    });
    part.in("ipv4", () => {
      at(wordOf(IPV4, "version"), () => {
        demand(high.slice(4).eq(4), high.truncate(4).ge(IPV4_HEADER_BYTES / 4));
        m.set(lastIndex, wordsOf(high.truncate(4)).sub(1));
      });
      at(wordOf(IPV4, "id"), () => m.set(kept.id, word));
      at(wordOf(IPV4, "fragmentOffset"), () =>
        demand(word.truncate(IPV4.moreFragments + IPV4.fragmentOffset).eq(0)),
      );
      at(wordOf(IPV4, "protocol"), () => m.set(protocol, low));
      add(
        sums.ipSum,
        isOneOf(index, wordOf(IPV4, "length"), wordOf(IPV4, "id"), wordOf(IPV4, "checksum")).not(),
      );
      addAddresses(bytesOf(IPV4) / 2, 2);
      m.when(endsPart, leaveIp);
    });
    part.in("ipv6", () => {
      at(wordOf(IPV6, "version"), () => demand(high.slice(4).eq(6)));
      at(wordOf(IPV6, "protocol"), () => m.set(protocol, high));
      addAddresses(bytesOf(IPV6) / 2, 8);
      m.when(endsPart, leaveIp);
    });
    // The next protocol and a length; then a routing header has its type and the segments left, and from word 4 addresses.
    part.in("extension", () => {
      at(0, () => {
        demand(low.lt(LONGEST_HEADERS / 8));
        m.set(route.isRouting, protocol.eq(EXTENSION.routing));
        m.set(protocol, high);
        m.set(lastIndex, Concat(low.truncate(WORD_BITS - 2), Constant(3n, 2)));
      });
      at(1, () => {
        const isFollowed = route.isRouting.and(low.any());
        const endsWithLast = isOneOf(high, ROUTING.sourceRoute, ROUTING.mobile);
        const isKnown = If(endsWithLast, lastIndex.bit(2).not(), high.eq(ROUTING.segments));
        m.when(isFollowed, () => demand(isKnown, lastIndex.ge(11)));
        m.set(route, { isFollowed, endsWithLast });
      });
      const counts = All(index.ge(4), route.isFollowed, route.endsWithLast.or(index.lt(12)));
      add(sums.destinationSum, counts);
      m.when(counts.and(index.truncate(3).eq(4)), () => m.set(sums.destinationSum, word.extend(19)));
      m.when(endsPart, leaveIp);
    });
    part.in("tcp", () => {
      at(0, () => demand(number.eq(tcp)));
      at(wordOf(TCP, "seq"), () => m.set(kept.seqHigh, word));
      at(wordOf(TCP, "seq") + 1, () => m.set(kept.seqLow, word));
      at(wordOf(TCP, "dataOffset"), () => {
        const isLongEnough = high.slice(4).ge(TCP_HEADER_BYTES / 4);
        demand(isLongEnough);
        m.set(kept.flags, word);
        m.when(isLongEnough, () => {
          m.set(lastIndex, wordsOf(high.slice(4)).sub(1));
          m.set(end, tcp.add(wordsOf(high.slice(4))));
        });
      });
      m.when(endsPart, () => {
        demand(end.le((NET_HEADER_BYTES + LONGEST_HEADERS) / 2));
        part.goto("payload");
      });
    });
  });
  const isOption = m.wire("is_option", All(byte.valid, part.is("ipv4"), index.ge(IPV4_HEADER_BYTES / 2)));
  const routed = finalDestination(m, { valid: isOption, payload: byte.payload });
  const [lowHalf, highHalf] = routed.payload.split(16);
  m.when(routed.valid, () => m.set(sums.destinationSum, lowHalf.addWithCarry(highHalf).extend(19)));
  return {
    headers: { ...kept, ...sums, tcp, end },
    isGood: part.is("payload").andNot(isRefused),
    parsedBytes,
    copy: { valid: hasWord, payload: { number, word } },
  };
}
