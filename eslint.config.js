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

const GEN_EXCEPT_TOOLS = "/gen/(?!tools/)";

export default tseslint.config(
  { ignores: ["dist", "out"] },
  js.configs.recommended,
  tseslint.configs.strict,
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
  layer("hdl/rsc/**", "^(?!\\./|\\.\\./(lang|lib)/)", "hdl/rsc imports hdl/lang and hdl/lib only."),
  layer("hdl/rsc/shells/**", "^(?!\\./|\\.\\./[^/]+$|\\.\\./\\.\\./(lang|lib)/)", "Shells import hdl only."),
  layer("testbench/**", `/formal/|${GEN_EXCEPT_TOOLS}`, "testbench imports hdl and gen/tools only."),
  layer(
    "testbench/model/**",
    "/(gen|formal)/|/hdl/(?!rsc/reasons\\.js$)",
    "The golden model shares only the reason codes with the RTL.",
  ),
  layer("formal/**", `/testbench/|${GEN_EXCEPT_TOOLS}`, "formal imports hdl and gen/tools only."),
  layer("gen/tools/**", "^\\.\\./", "gen/tools imports nothing of the project."),
);
