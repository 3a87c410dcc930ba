export { parseConfigFile, readConfigFile } from "./file.js";
export { optionsOf, type Config } from "../../hdl/rsc/config.js";
export { configWarnings, resolveConfig } from "./resolve.js";
export { parseOption, type OptionName, type Options } from "./schema.js";
export { configJsonSchema } from "./json-schema.js";
