import { readdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { COMMANDS } from "../../../gen/commands/list.js";
import { resolveConfig } from "../../../gen/config/index.js";
import { datasheet } from "../../../gen/emit/datasheet.js";
import { generateFiles } from "../../../gen/emit/index.js";
import { packageFile, withTempFolder } from "../../../tools/index.js";
import { rscgen } from "../support/cli.js";

const manifestIn = async (folder) => JSON.parse(await readFile(join(folder, "manifest.json"), "utf8"));

test("flags win over the config file, and that over the preset", () =>
  withTempFolder(async (cwd) => {
    await writeFile(
      join(cwd, "nic.yaml"),
      "preset: 100g\nflows: 7\nmax-frame: 2000\nipv6: false\nclose-on-psh: true",
    );
    const flags =
      "--preset 25G --flows 2 --flows 3 --ipv6=yes --no-close-on-psh --no-timestamps --config nic.yaml";
    expect(await rscgen(["generate", ...flags.split(" ")], { cwd })).toMatchObject({ status: 0, stderr: "" });
    expect((await manifestIn(join(cwd, "out/core"))).configuration).toMatchObject({
      "data-width": 128,
      flows: 3,
      "max-frame": 2000,
      ipv6: true,
      timestamps: false,
      "close-on-psh": false,
    });
  }));

test("the datasheet's configuration gives the same files in another process, folder and locale", () =>
  withTempFolder(async (cwd) => {
    const files = generateFiles(resolveConfig({ shell: "corundum", name: "rx", flows: 3 }));
    const sheet = files.find(({ path }) => path === "datasheet.md").text;
    await writeFile(join(cwd, "again"), /```yaml\n(.*)```/s.exec(sheet)[1]);
    await rscgen(["generate", "--config", "again", "--out", "007"], {
      cwd,
      env: { LC_ALL: "tr_TR.UTF-8", TZ: "Asia/Tokyo" },
    });
    for (const { path, text } of files) expect(await readFile(join(cwd, "007", path), "utf8")).toBe(text);
  }));

test("the datasheet gives the wire rate, and the NDIS flags of an IPv6 unit", () => {
  const { text } = datasheet(resolveConfig({ preset: "100g" }));
  expect(text).toMatch(/^\| Wire rate .*65 to 75 bytes.* 0\.89 .* 280\.9 MHz/m);
  expect(text).toMatch(/^\| A unit .*Always set `IpChecksumSucceeded`.*IPv6/m);
});

test.each([
  ["", "Name a command"],
  ["generat", "Did you mean generate?"],
  ["generate --flwos 4", "Did you mean --flows?"],
  ["generate --flows", "flows"],
  ["generate --flows 0", "from 1 to 256"],
  ["generate --name 9lives", "Verilog identifier"],
  ["generate --ipv6=perhaps", "true or false"],
  ["generate --config none.yaml", "none.yaml"],
  ["generate --out=", "--out is empty"],
])("rscgen %s: status 2, one line, nothing written", (words, message) =>
  withTempFolder(async (cwd) => {
    const { status, stdout, stderr } = await rscgen(words.split(" ").filter(Boolean), { cwd });
    expect(stderr).toMatch(/^rscgen: .+\n$/);
    expect(stderr).toContain(message);
    expect({ status, stdout, files: await readdir(cwd) }).toEqual({ status: 2, stdout: "", files: [] });
  }),
);

test("--help lists every command, and --version is the package's", async () => {
  const help = await rscgen(["--help"]);
  for (const [usage] of COMMANDS) expect(help.stdout).toContain(`rscgen ${usage}`);
  const { version } = JSON.parse(await readFile(packageFile("package.json"), "utf8"));
  expect(await rscgen(["--version"])).toMatchObject({ status: 0, stdout: `${version}\n` });
});

test("a command's help begins with its own flags, and leaves out what it refuses", async () => {
  const { stdout } = await rscgen(["guest", "--help"]);
  expect(stdout).toMatch(/--megabytes.*--preset/s);
  expect(stdout).not.toMatch(/--(shell|tunnels|buffer-kib|delivery) /);
});
