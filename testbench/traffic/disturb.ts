// The ways to make a disturbance.
import type { Segment } from "../packets/index.js";
import type { FrameStep } from "../sim/frames.js";
import type { Connection } from "./connection.js";
import type { Random } from "./random.js";

/** Sends something else in place of the connection's next `length` bytes of plain data. */
export type Disturbance = (connection: Connection, length: number) => FrameStep;

export type Change<T> = (random: Random, next: Segment, length: number) => T;

export const oneBit = (random: Random, width: number): number => 2 ** random.int(0, width - 1);

export function flipped(random: Random, value: number, width: number): number {
  const bit = oneBit(random, width);
  return Math.floor(value / bit) % 2 === 1 ? value - bit : value + bit;
}

export function once(change: Change<Partial<Segment>>): Disturbance {
  return (connection, length) => connection.send(length, change(connection.random, connection.next, length));
}

/** A change that may stay, so that the next unit forms with the new value. */
export function vary(change: Change<Partial<Segment>>): Disturbance {
  return (connection, length) => {
    const fields = change(connection.random, connection.next, length);
    return connection.random.chance(0.7)
      ? connection.set(fields).send(length)
      : connection.send(length, fields);
  };
}
