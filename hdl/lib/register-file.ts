import {
  Any,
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
  type Write,
} from "./axi-lite.js";
import type { CounterRegister, RegisterDescription, WordRegister } from "./register-description.js";

export type RegisterFileInputs = {
  readonly axil: AxiLiteRequests;
  /** What to add to each counter in this cycle. */
  readonly increments: Readonly<Record<string, Value>>;
  /** What each status register reads. */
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
  const merged = m.pipe(`${name}_merged`, Join(bytes));
  const commits = m.pipeWithReset(`${name}_commits`, write.selects.and(isAt(write.address, register.offset)));
  const differences = [...fields].map(([{ name: fieldName, lsb, width, max }, value]) => {
    const asked = merged.slice(lsb, width);
    const next = m.pipe(
      `${snakeCase(fieldName)}_next`,
      max === undefined ? asked : If(merged.gt(max), max, asked),
    );
    m.update(value, next, commits);
    return value.ne(next);
  });
  return {
    word,
    fields: [...fields].map(([field, value]) => [field.name, value]),
    changed: m.pipeWithReset(`${name}_changed`, commits.and(Any(...differences))),
  };
}

function counter(
  m: Module,
  register: CounterRegister,
  increment: Value,
  isRead: (offset: number) => Value,
): Case[] {
  const name = snakeCase(register.name);
  const count = m.register(name, 64, 0);
  m.update(count, count.add(m.pipeWithReset(`${name}_step`, increment).extend(64)));
  const readsLow = isRead(register.offset);
  const latchedHigh = m.pipeWithReset(`${name}_latched_high`, count.slice(32), readsLow);
  return [
    [readsLow, count.truncate(32)],
    [isRead(register.offset + 4), latchedHigh],
  ];
}

/** The AXI4-Lite registers of a description. It takes one write and one read at a time. */
export function registerFile(
  m: Module,
  registers: readonly RegisterDescription[],
  { axil, increments, statuses = {} }: RegisterFileInputs,
): RegisterFileOutputs {
  m.description = "The AXI4-Lite registers: identity, settings and 64-bit counters.";
  const { write, ...writeResponses } = writeChannel(m, axil);

  const { isRead, respond } = readChannel(m, axil);

  const settings: ReturnType<typeof setting>[] = [];
  const words = registers.flatMap((register): Case[] => {
    if (register.kind === "counter") return counter(m, register, increments[register.name], isRead);
    if (register.kind === "status") return [[isRead(register.offset), statuses[register.name].extend(32)]];
    if (register.kind === "constant")
      return [[isRead(register.offset), wordOf(register, ({ reset, width }) => Constant(reset, width))]];
    settings.push(setting(m, register, write));
    return [[isRead(register.offset), settings[settings.length - 1].word]];
  });

  return {
    axil: { ...writeResponses, ...respond(OneOf(32, words)) },
    fields: Object.fromEntries(settings.flatMap(({ fields }) => fields)),
    changed: Any(...settings.map(({ changed }) => changed)),
  };
}
