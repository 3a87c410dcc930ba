import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { NET_HEADER_BYTES } from "../../../hdl/rsc/virtio/receive/shape.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { Script } from "./driver.js";
import { junkFor, type Stimulus } from "./ports.js";
import { sampleOf } from "./samples.js";
import { LONGEST_BUFFER, QUEUE_SIZE, type ReceiveBuffer } from "./virtio-rings.js";

const pool = blocksOf(VIRTIO_CORE).block("receive.pool");
const junk = (random: Random) =>
  junkFor(pool, random, /^(posted_payload|returned_payload|request_id|retired_id)/);

/** Plays the driver, the walker and the retirer, and notes what the pool owes them in each cycle. */
function traffic(cycles: number, addsChance: number, clearsEvery: number) {
  const random = new Random(1);
  const script = new Script();
  const owed: Stimulus[][] = range(cycles + 1).map(() => []);
  const counts = { takes: 0, links: 0, clears: 0, mostFree: 0 };
  const links = new Map<number, ReceiveBuffer>();
  // Each buffer is the driver's, on its way in, free, or held in a chain.
  let [withDriver, free, held]: [number[], ReceiveBuffer[], number[]] = [range(QUEUE_SIZE), [], []];
  let arriving: ReceiveBuffer | undefined;
  // The cycle of the last take that left buffers behind. The next one is looked up in the cycle after.
  let lastTake = -Infinity;

  for (const cycle of range(cycles)) {
    script.at(cycle, junk(random));
    const isOffered = free.length > 0 && !arriving && cycle >= lastTake + 3;
    owed[cycle].push({
      free: isOffered ? { valid: 1, payload: free[0] } : { valid: 0 },
      freeBuffers: free.length,
      freeBytes: free.reduce((sum, { length }) => sum + length, 0),
    });
    counts.mostFree = Math.max(counts.mostFree, free.length);

    const takes = isOffered && random.chance(0.6);
    const follows = !takes && random.chance(0.4);
    const isPortFree = cycle !== lastTake + 1;
    owed[cycle].push({ canLookUp: isPortFree && !follows });
    owed[cycle + 1].push({ link: { valid: isPortFree && follows } });
    script.at(cycle, { request: { takes, follows } });
    if (links.size > 0) {
      const [id, next] = random.pick([...links]);
      script.at(cycle, follows ? { request: { id } } : { retiredId: id });
      if (isPortFree) owed[cycle + 1].push({ link: { payload: next } });
      counts.links++;
    }

    if (takes) {
      const [buffer] = free.splice(0, 1);
      if (held.length > 0 && random.chance(0.6)) {
        const id = held[held.length - 1];
        script.at(cycle, { request: { extends: 1, id } });
        links.set(id, buffer);
      }
      held.push(buffer.id);
      if (free.length > 0) lastTake = cycle;
      counts.takes++;
    }
    if (arriving) free.push(arriving);
    arriving = undefined;

    if (held.length > 4) {
      const [id] = held.splice(0, 1);
      links.delete(id);
      withDriver.push(id);
    }
    if (cycle > lastTake + 2 && cycle >= clearsEvery * (counts.clears + 1)) {
      script.at(cycle, { clears: 1 });
      [withDriver, free, held] = [range(QUEUE_SIZE), [], []];
      links.clear();
      counts.clears++;
    } else if (withDriver.length > 0 && random.chance(addsChance)) {
      const [id] = withDriver.splice(random.int(0, withDriver.length - 1), 1);
      arriving = { id, length: random.pick([LONGEST_BUFFER, random.int(NET_HEADER_BYTES, LONGEST_BUFFER)]) };
      // One that is returned while another is posted has to wait.
      script.at(cycle, { returned: { valid: random.chance(0.5) } });
      script.at(cycle, { [random.pick(["posted", "returned"])]: { valid: 1, payload: arriving } });
    }
  }
  return { script, counts, owed: owed.slice(0, cycles) };
}

test.each([
  ["few", 0.2, 100, 3],
  ["nearly all", 0.9, 800, QUEUE_SIZE - 4],
])(
  "offers the free buffers in their order, counts them, and keeps the chains' links, with %s free",
  async (_, addsChance, clearsEvery, mostFree) => {
    const { script, counts, owed } = traffic(900, addsChance, clearsEvery);
    expect(await script.run(pool, 0)).toMatchObject(
      owed.map((parts) => Object.assign({}, ...parts.map((part) => sampleOf(pool, part)))),
    );
    expect(counts.mostFree).toBeGreaterThanOrEqual(mostFree);
    expect(Math.min(counts.takes, counts.links)).toBeGreaterThan(100);
    expect(counts.clears).toBeGreaterThan(0);
  },
);
