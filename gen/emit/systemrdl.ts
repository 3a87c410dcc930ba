import { snakeCase } from "../../hdl/lang/index.js";
import type { RegisterDescription } from "../../hdl/lib/register-description.js";
import { REGISTER_ADDRESS_BITS, registerMap } from "../../hdl/rsc/registers.js";
import type { Config } from "../config/index.js";
import { BANNER, hex, type GeneratedFile } from "./text.js";

const ACCESS = {
  constant: "sw = r; hw = na;",
  setting: "sw = rw; hw = r;",
  status: "sw = r; hw = w;",
  counter: "sw = r; hw = w;",
} as const;

const description = (doc: string): string => `desc = ${JSON.stringify(doc)};`;

function registerBody(register: RegisterDescription): string[] {
  const access = ACCESS[register.kind];
  if (register.kind === "counter") {
    const doc = description("Read the low word first: that latches the high word.");
    return ["regwidth = 64;", "accesswidth = 32;", `field { ${access} ${doc} } count[63:0] = 0;`];
  }
  return register.fields.map(
    ({ name, lsb, width, reset, doc }) =>
      `field { ${access} ${description(doc)} } ${snakeCase(name)}[${lsb + width - 1}:${lsb}] = ${hex(reset, 1)};`,
  );
}

export function systemRdl(config: Config): GeneratedFile {
  const registers = registerMap(config).map((register) =>
    [
      "  reg {",
      ...[description(register.doc), ...registerBody(register)].map((line) => `    ${line}`),
      `  } ${snakeCase(register.name)} @ ${hex(register.offset, REGISTER_ADDRESS_BITS)};`,
    ].join("\n"),
  );
  const text = `// ${BANNER}
addrmap ${config.name}_regs {
  name = "${config.name}";
  ${description("A TCP receive segment coalescing core.")}
  littleendian = true;

${registers.join("\n\n")}
};
`;
  return { path: `${config.name}.rdl`, text };
}
