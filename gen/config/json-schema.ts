import { flagOf, jsonSchemaOf, OPTION_NAMES } from "./schema.js";

/** The JSON Schema of a config file, for editors. It knows only the plain spelling of keys and values. */
export function configJsonSchema(): object {
  const properties = OPTION_NAMES.map((name) => [
    flagOf(name),
    { ...jsonSchemaOf(name), $schema: undefined },
  ]);
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "rscgen configuration",
    type: "object",
    properties: { $schema: { type: "string" }, ...Object.fromEntries(properties) },
    additionalProperties: false,
  };
}
