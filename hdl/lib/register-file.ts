import {
  Any,
  anyStage,
  bitsFor,
  Constant,
  If,
  Join,
  OneOf,
  snakeCase,
  type Case,
  type Module,
  type Value,
} from "../lang/index.js";
import {
  isAt,
  readChannel,
  writeChannel,
  type AxiLiteRequests,
  type AxiLiteResponses,
  type ReadChannel,
  type Write,
} from "./axi-lite.js";
import { counterBank } from "./counter-bank.js";
import type { RegisterDescription, WordRegister } from "./register-description.js";

export type RegisterFileInputs = {
  readonly axil: AxiLiteRequests;
  readonly increments: Readonly<Record<string, Value>>;
  readonly statuses?: Readonly<Record<string, Value>>;
};

export type RegisterFileOutputs = {
  readonly axil: AxiLiteResponses;
  /** By field name. A write shows here four cycles after its handshake, along with its response. */
  readonly fields: Readonly<Record<string, Value>>;
  /** High in the first cycle in which a field has a new value. */
  readonly changed: Value;
};

function wordOf(register: WordRegister, valueOf: (field: WordRegister["fields"][number]) => Value): Value {
  const placed = register.fields.map((field) => Join([Constant(0n, field.lsb), valueOf(field)]).extend(32));
  return placed.reduce((word, field) => word.or(field));
}

function setting(
  m: Module,
  register: WordRegister,
  write: Write,
): { word: Value; fields: [string, Value][]; changed: Value } {
  const name = snakeCase(register.name);
  const fields = new Map(
    register.fields.map((field) => [field, m.register(snakeCase(field.name), field.width, field.reset)]),
  );
  const word = m.wire(
    `${name}_word`,
    wordOf(register, (field) => fields.get(field) as Value),
  );
  const bytes = write.data
    .split(8)
    .map((byte, lane) => If(write.strobes.bit(lane), byte, word.slice(8 * lane, 8)));
  const merged = m.wire(`${name}_merged`, Join(bytes));
  const commits = m.pipeWithReset(`${name}_commits`, write.selects.and(isAt(write.address, register.offset)));
  const differences = [...fields].map(([{ name: fieldName, lsb, width, max }, value]) => {
    const asked = m.pipe(`${snakeCase(fieldName)}_asked`, merged.slice(lsb, width));
    const isTooHigh = (limit: number): Value =>
      m.pipe(`${snakeCase(fieldName)}_is_too_high`, merged.gt(limit));
    const next =
      max === undefined ? asked : m.wire(`${snakeCase(fieldName)}_next`, If(isTooHigh(max), max, asked));
    m.update(value, next, commits);
    return value.ne(next);
  });
  return {
    word,
    fields: [...fields].map(([field, value]) => [field.name, value]),
    changed: m.pipeWithReset(`${name}_changed`, commits.and(Any(...differences))),
  };
}

function counters(
  m: Module,
  registers: readonly RegisterDescription[],
  increments: RegisterFileInputs["increments"],
  { address, gathers }: ReadChannel,
): { isAsked: Value; valid: Value; payload: Value } {
  const described = registers.filter(({ kind }) => kind === "counter");
  const cases = described.map(({ offset }, index): Case => [address.slice(3).eq(offset / 8), index]);
  const { isAsked, counter } = m.pipe("counter_read", {
    isAsked: Any(...cases.map(([isThere]) => isThere)),
    counter: OneOf(bitsFor(cases.length - 1), cases),
  });
  const inputs = {
    increments: Object.fromEntries(described.map(({ name }) => [name, increments[name]])),
    read: { starts: gathers.and(isAsked), counter, isHigh: address.bit(2) },
  };
  return { isAsked, ...anyStage(m.child("counters", inputs, counterBank).answer) };
}

/** The AXI4-Lite registers of a description. It takes one write and one read at a time. */
export function registerFile(
  m: Module,
  registers: readonly RegisterDescription[],
  { axil, increments, statuses = {} }: RegisterFileInputs,
): RegisterFileOutputs {
  m.describe("The AXI4-Lite registers: identity, settings and 64-bit counters.", {
    axil: "The AXI4-Lite port.",
    increments: "What to add to each counter in this cycle.",
    statuses: "What each status register reads.",
    fields: "The settings.",
    changed: "One of them has a new value in this cycle.",
  });
  const { write, ...writeResponses } = writeChannel(m, axil);

  const read = readChannel(m, axil);
  const { isRead, respond } = read;
  const counted = counters(m, registers, increments, read);

  const settings: ReturnType<typeof setting>[] = [];
  const words = registers.flatMap((register): Case[] => {
    if (register.kind === "counter") return [];
    if (register.kind === "status") return [[isRead(register.offset), statuses[register.name].extend(32)]];
    if (register.kind === "constant")
      return [[isRead(register.offset), wordOf(register, ({ reset, width }) => Constant(reset, width))]];
    settings.push(setting(m, register, write));
    return [[isRead(register.offset), settings[settings.length - 1].word]];
  });

  return {
    axil: {
      ...writeResponses,
      ...respond(OneOf(32, [...words, [counted.valid, counted.payload]]), {
        waits: counted.isAsked,
        ends: counted.valid,
      }),
    },
    fields: Object.fromEntries(settings.flatMap(({ fields }) => fields)),
    changed: Any(...settings.map(({ changed }) => changed)),
  };
}
