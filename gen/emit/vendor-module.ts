import type { Config } from "../config/index.js";
import { topOutline } from "./design.js";
import { BANNER, type GeneratedFile } from "./text.js";

/**
 * gateware-ts takes the Verilog module's name from the class's `name`, and each port's from its property.
 * The class is named by a property, because a Verilog name may well be a TypeScript keyword.
 */
export function vendorModule(config: Config): GeneratedFile {
  const { name, ports } = topOutline(config);
  const className = `${name.replace(/(?:^|_)([a-z])/g, (_, letter: string) => letter.toUpperCase())}Ip`;
  const members = ports.map(
    (port) => `  /** ${port.doc} */\n  ${port.name} = this.${port.direction}(Signal(${port.width}));`,
  );
  const text = `// ${BANNER}
import { Signal } from "gateware-ts";
import { VendorModule } from "gateware-ts/dist/src/vendor-module";

/** Pass an instance to addVendorModule, and give the tools the Verilog that ${config.name}.f lists. */
export class ${className} extends VendorModule<{}> {
${members.join("\n")}

  constructor(instanceName: string) {
    super(instanceName, {});
  }
}

// gateware-ts instantiates the Verilog module that has the class's name.
Object.defineProperty(${className}, "name", { value: "${name}" });
`;
  return { path: `gateware-ts/${name}.ts`, text };
}
