import { snakeCase } from "../../hdl/lang/index.js";
import type { FieldDescription, RegisterDescription } from "../../hdl/lib/register-description.js";
import { CHECKSUM_STATUS, KINDS, REASONS } from "../../hdl/rsc/reasons.js";
import { REGISTER_ADDRESS_BITS, registerMap, resetWord } from "../../hdl/rsc/registers.js";
import { WINDOW_BYTES } from "../../hdl/rsc/shells/ports.js";
import type { Config } from "../config/index.js";
import { BANNER, hex, type GeneratedFile } from "./text.js";

const VALUE_COLUMN = 44;

type Macro = readonly [words: string, value: string, doc?: string];

const unsigned = (value: number, bits: number): string => `${hex(value, bits)}u`;
const offsetOf = (offset: number): string => unsigned(offset, REGISTER_ADDRESS_BITS);

function fieldMacros(
  register: RegisterDescription,
  { name, lsb, width, max, doc }: FieldDescription,
): Macro[] {
  const words = name === register.name ? name : `${register.name}_${name}`;
  return [
    [`${words}_mask`, unsigned((2 ** width - 1) * 2 ** lsb, 32), doc],
    [`${words}_shift`, String(lsb)],
    ...(max === undefined ? [] : [[`${words}_max`, `${max}u`] as const]),
  ];
}

function registerMacros(register: RegisterDescription): Macro[] {
  const { name, offset } = register;
  if (register.kind === "counter") {
    return [
      [`reg_${name}_lo`, offsetOf(offset)],
      [`reg_${name}_hi`, offsetOf(offset + 4)],
    ];
  }
  return [
    [`reg_${name}`, offsetOf(offset)],
    [`${name}_${register.kind === "constant" ? "value" : "reset"}`, unsigned(resetWord(register), 32)],
    ...register.fields.flatMap((field) => fieldMacros(register, field)),
  ];
}

/** Macros and enumerations only, with no #include, so that it fits any kernel. */
export function cHeader(config: Config): GeneratedFile {
  const symbol = (words: string): string => `${config.name}_${snakeCase(words)}`.toUpperCase();
  const define = ([words, value, doc]: Macro): string =>
    `#define ${symbol(words).padEnd(VALUE_COLUMN)} ${value}${doc === undefined ? "" : ` /* ${doc} */`}`;
  const registers = registerMap(config).map((register) => {
    const access = register.kind === "setting" ? "Read and write" : "Read only";
    return [`/* ${register.doc} ${access}. */`, ...registerMacros(register).map(define)].join("\n");
  });
  const { interfaces = 1 } = config;
  const windows: Macro[] = [
    ["interfaces", `${interfaces}u`, "Each has a core."],
    ["window_bytes", unsigned(WINDOW_BYTES, 16), "The registers of interface n begin at n times this."],
  ];
  if (interfaces > 1) registers.unshift(windows.map(define).join("\n"));
  const enumeration = (name: string, members: readonly (readonly [string, number, string?])[]): string => {
    const lines = members.map(([member, code, doc], index) => {
      const comma = index < members.length - 1 ? "," : "";
      return `  ${symbol(`${name}_${member}`)} = ${code}${comma}${doc === undefined ? "" : ` /* ${doc} */`}`;
    });
    return [`enum ${config.name}_${name} {`, ...lines, "};"].join("\n");
  };
  const reasons = Object.entries(REASONS).map(
    ([name, { code, rule, meaning }]) => [name, code, `${rule}: ${meaning}`] as const,
  );
  const kinds =
    config.tunnels || config.udp
      ? `\n/* m_meta_kind: what a unit is. */\n${enumeration("kind", Object.entries(KINDS))}\n`
      : "";
  const metadata = `/* m_meta_reason: why a unit closed or a frame left alone. */
${enumeration("reason", reasons)}

/* m_meta_ip_checksum and m_meta_tcp_checksum. */
${enumeration("checksum", Object.entries(CHECKSUM_STATUS))}
${kinds}
`;
  const text = `/* ${BANNER} */
#ifndef ${symbol("regs_h")}
#define ${symbol("regs_h")}

/*
 * _REG_ is a register's offset in bytes, _VALUE what it reads in this core, and _RESET what it holds after reset.
 * A field is (word & _MASK) >> _SHIFT. Read a counter's _LO first: that latches its _HI.
 */

${registers.join("\n\n")}

${config.delivery === "virtio" ? "" : metadata}#endif
`;
  return { path: `${config.name}.h`, text };
}
