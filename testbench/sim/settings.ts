import { UsageError } from "../../tools/index.js";
import { enableBits, TUNNEL_PORTS, type CoreParams, type Settings } from "../../hdl/rsc/params.js";
import { resetWord, settingRegisters } from "../../hdl/rsc/registers.js";

export interface RegisterWrite {
  readonly offset: number;
  readonly word: number;
  /** A bit for each byte that differs from what the register holds. */
  readonly strobes: number;
  /** The settings once the write has taken effect, if it changes any. */
  readonly changesTo: Settings | undefined;
}

const REGISTER_OF: Readonly<Record<keyof Settings, string>> = {
  enableIpv4: "control",
  enableIpv6: "control",
  rules: "control",
  dupAcks: "control",
  closeOnPsh: "control",
  maxUnitBytes: "maxUnitBytes",
  idleTimeoutUs: "idleTimeoutUs",
  maxAgeUs: "maxAgeUs",
  enableTunnels: "control",
  enableUdp: "control",
  vxlanPort: "vxlanPort",
  genevePort: "genevePort",
};

const differingBytes = (a: number, b: number): number =>
  [0, 1, 2, 3].reduce((mask, lane) => ((a ^ b) & (0xff << (8 * lane)) ? mask | (1 << lane) : mask), 0);

/** What a run writes after each reset. */
export const startingSettings = (settings: Partial<Settings> = {}): Partial<Settings> => ({
  ...settings,
  enableIpv4: settings.enableIpv4 ?? true,
  enableIpv6: settings.enableIpv6 ?? true,
  enableTunnels: settings.enableTunnels ?? true,
  enableUdp: settings.enableUdp ?? true,
});

/** A driver's copy of the setting registers. */
export class SettingsShadow {
  current: Settings;

  /** Has a key for each setting that the core has. */
  private readonly resetSettings: Settings;
  private readonly resetWords: readonly number[];
  private words: number[];

  constructor(private readonly params: CoreParams) {
    const ports = params.tunnels && TUNNEL_PORTS;
    this.current = this.resetSettings = { ...enableBits(params, false), ...ports, ...params.resetSettings };
    this.resetWords = settingRegisters(params, this.current).map(resetWord);
    this.words = [...this.resetWords];
  }

  reset(): void {
    this.current = this.resetSettings;
    this.words = [...this.resetWords];
  }

  /** One write for each register that `wanted` mentions, whether or not its value changes. */
  write(wanted: Partial<Settings>): RegisterWrite[] {
    const given = Object.entries(wanted).filter(([key, value]) => value !== undefined && key in this.current);
    const registers = settingRegisters(this.params, { ...this.current, ...Object.fromEntries(given) });
    return registers.flatMap((register, index) => {
      const mine = given.filter(([key]) => REGISTER_OF[key as keyof Settings] === register.name);
      if (mine.length === 0) return [];
      const word = resetWord(register);
      if (register.name.endsWith("Port") && word !== (word & 0xffff))
        throw new UsageError(`${register.name} cannot be ${word}. Give a whole number from 0 to 65535.`);
      if (word !== word >>> 0)
        throw new UsageError(`${register.name} cannot be ${word}. Give a whole number from 0 up.`);
      const { max } = register.fields[0];
      const stored = mine.map(
        ([key, value]) => [key, max === undefined ? value : Math.min(word, max)] as const,
      );
      const changes = stored.some(([key, value]) => this.current[key as keyof Settings] !== value);
      this.current = { ...this.current, ...Object.fromEntries(stored) };
      const strobes = differingBytes(word, this.words[index]);
      this.words[index] = Math.min(word, max ?? word);
      return [{ offset: register.offset, word, strobes, changesTo: changes ? this.current : undefined }];
    });
  }
}
