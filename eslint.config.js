import js from "@eslint/js";
import tseslint from "typescript-eslint";

/** Forbids the sources in `files` every import whose path matches `regex`. */
function layer(files, regex, message) {
  return {
    files: [files],
    ignores: ["testbench/tests/**"],
    rules: { "no-restricted-imports": ["error", { patterns: [{ regex, message }] }] },
  };
}

/** A part of the core imports itself, the HDL, the top's files, and the parts named. */
const part = (name, ...others) =>
  layer(
    `hdl/rsc/${name}/**`,
    `^(?!\\.)|/(gen|formal|testbench|tools)/|/(${["parse", "decide", "stream", "virtio", "shells"].filter((other) => other !== name && !others.includes(other)).join("|")})/${name === "shells" ? "" : "|/core\\.js$"}`,
    `${name} imports only ${[...others, "the seam", "hdl/lib"].join(", ")} and hdl/lang.`,
  );

export default tseslint.config(
  { ignores: ["dist", "out"] },
  js.configs.recommended,
  tseslint.configs.strict,
  { rules: { "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }] } },
  {
    files: ["**/*.js", "**/*.mjs"],
    languageOptions: { globals: { process: "readonly", console: "readonly", URL: "readonly" } },
  },
  {
    files: ["**/*.ts"],
    ignores: ["testbench/tests/**"],
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
  layer("hdl/lang/**", "^(?!\\./)", "hdl/lang imports nothing."),
  layer("hdl/lib/**", "^(?!\\./|\\.\\./lang/)", "hdl/lib imports hdl/lang only."),
  layer(
    "hdl/virtio/**",
    "^(?!\\.)|/(rsc|gen|formal|testbench|tools)/",
    "hdl/virtio imports hdl/lib and hdl/lang only.",
  ),
  layer("hdl/rsc/*", "^(?!\\./|\\.\\./(lang|lib|virtio)/)", "hdl/rsc imports hdl only."),
  part("parse"),
  part("decide", "parse"),
  part("stream"),
  part("virtio"),
  part("shells"),
  layer("testbench/**", "\\.\\./(formal|gen)/", "testbench imports hdl and tools only."),
  layer(
    "testbench/model/**",
    "/(gen|formal)/|/hdl/(?!rsc/reasons\\.js$)",
    "The golden model shares only the reason codes with the RTL.",
  ),
  layer("formal/**", "/(testbench|gen)/", "formal imports hdl and tools only."),
  layer("tools/**", "^\\.\\./", "tools imports nothing of the project."),
);
