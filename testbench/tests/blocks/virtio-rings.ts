// The layout of a virtqueue, and the buffers in it.
import { LENGTH_BITS } from "../../../hdl/rsc/virtio/receive/shape.js";
import { VIRTIO_CORE } from "./cores.js";

export const QUEUE_SIZE = Number(VIRTIO_CORE.queueSize);
export const DESCRIPTOR_BYTES = 16;
export const ELEMENT_BYTES = 8;
/** Of a descriptor. */
export const FLAGS = { next: 1, write: 2, indirect: 4 } as const;

/** In both rings, the flags and the index take the first 4 bytes. */
export const entryOffset = (slot: number) => 4 + 2 * slot;
export const elementOffset = (slot: number) => 4 + ELEMENT_BYTES * slot;

/** Ring indexes count modulo 65,536. */
export const wrapped = (index: number) => index & 0xffff;

export type ReceiveBuffer = { readonly id: number; readonly length: number };

/** The receive path takes a longer buffer for one of this length. */
export const LONGEST_BUFFER = 2 ** LENGTH_BITS - 1;
