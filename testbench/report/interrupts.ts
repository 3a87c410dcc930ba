/** A common setting of `ethtool -C rx-usecs`. */
export const INTERRUPT_GAP_US = 50;

/** Counts the interrupts of a NIC that leaves a gap between them. Frames that come in the gap share the next one. */
export class ModeratedInterrupts {
  count = 0;
  private lastUs = -Infinity;

  add(frameUs: number): void {
    if (frameUs <= this.lastUs) return;
    this.lastUs = Math.max(frameUs, this.lastUs + INTERRUPT_GAP_US);
    this.count++;
  }
}
