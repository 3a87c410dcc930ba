// Lets `npm start` and `npm test` work on a fresh clone: installs the dependencies if any is missing.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";

const { dependencies, devDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const missing = Object.keys({ ...dependencies, ...devDependencies }).some(
  (name) => !existsSync(`node_modules/${name}/package.json`),
);
if (missing) {
  console.error("Installing the npm dependencies (once).");
  const install = ["install", "--no-save", "--include=dev", "--no-audit", "--no-fund"];
  const { status } = spawnSync(process.execPath, [process.env.npm_execpath, ...install], {
    stdio: "inherit",
  });
  process.exitCode = status ?? 1;
}
