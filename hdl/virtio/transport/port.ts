import { Constant, Join, OneOf, snakeCase, type Case, type Module, type Value } from "../../lang/index.js";
import {
  isAt,
  readChannel,
  writeChannel,
  type AxiLiteRequests,
  type AxiLiteResponses,
} from "../../lib/axi-lite.js";
import { STRUCTURE_OFFSETS } from "../layout.js";
import type { Place, RegisterName } from "./map.js";

/** A write to one register. */
export type Write = { readonly valid: Value; readonly data: Value };
export type Writes<Name extends RegisterName> = Readonly<Record<Name, Write>>;
export type Readings = Readonly<Partial<Record<RegisterName, Value>>>;

export interface RegisterPort {
  /** A register that this transport lacks is never written. */
  writes<Name extends RegisterName>(...names: Name[]): Writes<Name>;
  /** High in the cycle in which a read takes the register's value. */
  isRead(name: RegisterName): Value;
  /** `configuration` is the device's structure, its first byte lowest. */
  respond(readings: Readings, configuration: Value): AxiLiteResponses;
}

const NO_WRITE: Write = { valid: Constant(0n, 1), data: Constant(0n, 32) };

/**
 * Gives registers by name to an AXI4-Lite port. A write counts for each register whose first byte it strobes, since
 * drivers must write whole registers. Its response waits while `holdsResponse`, which only a write may raise. No access
 * begins while `isClosed`.
 */
export function registerPort(
  m: Module,
  places: Partial<Record<RegisterName, Place>>,
  axil: AxiLiteRequests,
  { holdsResponse, isClosed }: Readonly<Record<"holdsResponse" | "isClosed", Value>>,
): RegisterPort {
  const { write, ...writeResponses } = writeChannel(m, {
    ...axil,
    awvalid: axil.awvalid.andNot(isClosed),
    bready: axil.bready.andNot(holdsResponse),
  });
  const reads = readChannel(m, { ...axil, arvalid: axil.arvalid.andNot(isClosed) });
  const readable = Object.entries(places).filter(([, [, , access]]) => access !== "w");
  const wordOffsets = new Set(readable.map(([, [offset]]) => offset & ~3));
  const isWordRead = new Map([...wordOffsets].map((offset) => [offset, reads.isRead(offset)]));

  function written(name: RegisterName): Write {
    const place = places[name];
    if (!place) return NO_WRITE;
    const [offset, bytes] = place;
    const selects = write.selects.and(isAt(write.address, offset & ~3)).and(write.strobes.bit(offset % 4));
    return {
      valid: m.pipeWithReset(`writes_${snakeCase(name)}`, selects),
      data: write.data.slice(8 * (offset % 4), 8 * bytes).extend(32),
    };
  }

  function wordAt(wordOffset: number, readings: Readings): Value {
    const placed = readable
      .filter(([, [offset]]) => (offset & ~3) === wordOffset)
      .map(([name, [offset, bytes]]) => {
        const value = (readings[name as RegisterName] as Value).extend(32).truncate(8 * bytes);
        return Join([Constant(0n, 8 * (offset % 4)), value]).extend(32);
      });
    return placed.reduce((word, field) => word.or(field));
  }

  return {
    writes: (...names) =>
      Object.fromEntries(names.map((name) => [name, written(name)])) as Writes<RegisterName>,
    isRead: (name) => isWordRead.get((places[name] as Place)[0] & ~3) as Value,
    respond(readings, configuration) {
      const words = [
        ...[...isWordRead].map(([offset, isRead]): Case => [isRead, wordAt(offset, readings)]),
        ...configuration
          .split(32)
          .map((word, index): Case => [reads.isRead(STRUCTURE_OFFSETS.device + 4 * index), word]),
      ];
      const readResponses = reads.respond(OneOf(32, words));
      return {
        ...writeResponses,
        ...readResponses,
        awready: writeResponses.awready.andNot(isClosed),
        arready: readResponses.arready.andNot(isClosed),
        bvalid: writeResponses.bvalid.andNot(holdsResponse),
      };
    },
  };
}
