export interface FieldDescription {
  readonly name: string;
  readonly lsb: number;
  readonly width: number;
  /** The value after reset; of a constant, its value. */
  readonly reset: number;
  /** A write of more than this stores this. Only for a register's sole field, at bit 0. */
  readonly max?: number;
  readonly doc: string;
}

interface Located {
  readonly name: string;
  /** In bytes. */
  readonly offset: number;
  readonly doc: string;
}

/** One 32-bit word. Bits outside its fields read as 0. */
export interface WordRegister extends Located {
  readonly kind: "constant" | "setting" | "status";
  readonly fields: readonly FieldDescription[];
}

/** 64 read-only bits. Reading the low word, at `offset`, latches the high word for a read at `offset + 4`. */
export interface CounterRegister extends Located {
  readonly kind: "counter";
}

export type RegisterDescription = WordRegister | CounterRegister;
