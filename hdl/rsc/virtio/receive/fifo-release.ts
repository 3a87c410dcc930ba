import { Gate, type Flow, type Module, type Value } from "../../../lang/index.js";

/**
 * The beats of the frame FIFO that are no longer needed, from the numbers of those that are read. The DMA engine may
 * read a beat past a piece, and a little before the next, so this stays one beat behind and never goes back.
 */
export function releasedBeats(m: Module, read: Flow<Value>): Value {
  const { width } = read.payload;
  const isRead = m.pipeWithReset("is_read", read.valid);
  const needed = m.pipe("first_needed", read.payload.sub(1));
  const kept = m.register("first_kept", width, 0);
  const gain = m.wire("gain", needed.sub(kept));
  const gains = m.wire("gains", isRead.andNot(gain.msb));
  m.update(kept, needed, gains);
  return m.pipeWithReset("released", Gate(gains, gain.truncate(width - 1)));
}
