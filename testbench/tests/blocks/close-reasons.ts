/** By the number of a close-all's `cause`. */
export const CLOSE_ALL_CAUSES = ["flush", "settingChanged", "hiddenPorts", "bufferShort"] as const;

/** The first that applies is named. */
export const EVICTION_REASONS = ["maxAge", "idleTimeout", "bufferShort"] as const;
