import { join } from "node:path";
import { cachedFolder, contentKey } from "./cache.js";
import { UsageError } from "./errors.js";
import { withProgress } from "./progress.js";
import { findOnPath, runChecked } from "./run.js";

const CLIENTS = ["micromamba", "mamba", "conda"];

/** An environment in the cache that holds `spec` ("verilator>=5") from conda-forge, installed when first asked for. */
export async function condaEnvironment(spec: string): Promise<string> {
  const prefixIn = (folder: string): string => join(folder, "environment");
  const key = `${spec.replace(/[^\w-].*/, "")}-${contentKey(spec, process.platform, process.arch)}`;
  const folder = await cachedFolder("conda", key, async (empty) => {
    const client = CLIENTS.map((name) => findOnPath(name)).find((path) => path !== undefined);
    if (client === undefined) throw new UsageError("There is no micromamba or conda");
    const channel = ["--override-channels", "--channel", "conda-forge"];
    await withProgress(`Installing ${spec} from conda-forge`, () =>
      runChecked(client, ["create", "--yes", "--quiet", "--prefix", prefixIn(empty), ...channel, spec]),
    );
  });
  return prefixIn(folder);
}
