// Runs the bundled Yosys on the files of the working folder, and writes the files that it makes back there.
// WebAssembly cannot be interrupted, so a time limit needs a process of its own.
import { mkdirSync, readdirSync, readFileSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { Exit, runYosys } from "@yowasp/yosys";

function readTree(folder) {
  const entries = readdirSync(folder, { withFileTypes: true }).map((entry) => {
    const path = join(folder, entry.name);
    return [entry.name, entry.isDirectory() ? readTree(path) : readFileSync(path)];
  });
  return Object.fromEntries(entries);
}

function writeTree(folder, tree) {
  mkdirSync(folder, { recursive: true });
  for (const [name, content] of Object.entries(tree)) {
    if (content instanceof Uint8Array) writeFileSync(join(folder, name), content);
    else writeTree(join(folder, name), content);
  }
}

/** The event loop stands still while Yosys runs, so output must not be queued. */
const printTo = (descriptor) => (bytes) => {
  for (let sent = 0; bytes !== null && sent < bytes.length;) {
    try {
      sent += writeSync(descriptor, bytes, sent);
    } catch (error) {
      if (error.code !== "EAGAIN") process.exit(1);
    }
  }
};

const options = { stdout: printTo(1), stderr: printTo(2), decodeASCII: false };
try {
  writeTree(".", await runYosys(process.argv.slice(2), readTree("."), options));
} catch (error) {
  if (error instanceof Exit) writeTree(".", error.files);
  else console.error(`ERROR: Yosys crashed: ${error}`);
  process.exitCode = 1;
}
