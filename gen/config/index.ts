export { parseConfigFile, readConfigFile } from "./file.js";
export { configWarnings, optionsOf, resolveConfig, type Config } from "./resolve.js";
export { parseOption, type OptionName, type Options } from "./schema.js";
export { configJsonSchema } from "./json-schema.js";
