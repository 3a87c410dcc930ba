/** A place where shell commands run. It answers with the lines that they print. */
export interface Host {
  run(...commands: string[]): Promise<string[]>;
}
