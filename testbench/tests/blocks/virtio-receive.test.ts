// What lies between the blocks of the receive path.
import { expect, test } from "vitest";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { Script } from "./driver.js";
import { QUEUE_SIZE } from "./virtio-rings.js";

const receive = blocksOf(VIRTIO_CORE).block("receive");

test("a write that failed while the receive queue was off does not hold back the next driver's frames", async () => {
  const word = (isDescriptor: number, data: bigint) => ({
    device: { word: { valid: 1, isDescriptor, data } },
  });
  const WRITABLE_2_KIB = (2n << 32n) | 2048n;
  const script = new Script()
    .from(0, {
      bus: { awready: 1, wready: 1 },
      device: { takesRead: 1, queue: { sizeMask: QUEUE_SIZE - 1 } },
    })
    .at(10, { device: { write: { valid: 1, payload: { address: 0x100, bytes: 2 } } } })
    .at(40, { bus: { bvalid: 1, bresp: 2 } })
    .from(200, { device: { queue: { isRunning: 1, availableIndex: 1 } } })
    .at(220, word(0, 0n))
    .at(240, word(1, 0x1000n))
    .at(241, word(1, WRITABLE_2_KIB))
    .item(250, { verdict: { frame: { valid: 1, bytes: 60 } } });
  // The frame, its virtio header and its element.
  for (const cycle of [350, 351, 352]) script.at(cycle, { bus: { bvalid: 1 } });
  const samples = await script.run(receive);
  expect(samples.filter((sample) => sample.device_faults_write_error !== 0)).toHaveLength(1);
  expect([samples[352].device_used_index, samples.at(-1)?.device_used_index]).toEqual([0, 1]);
});
