/**
 * Wires in the top module, named `trace_<key>`, from which a bench learns what the core decided. None is wider
 * than 8 bits. Admissions come in frame order. So do decisions, a fixed number of cycles after a frame's last beat.
 * The events of one cycle take effect in the order of this table.
 */
export const TRACE = {
  admitted: "The next input frame was kept.",
  dropped: "The next input frame was dropped.",
  settings_changed: "The next register write that changed a setting applies from here on.",
  close_all: "Every open unit closed, if there was any.",
  close_all_reason: "Why: the first that applies of flush, settingChanged, hiddenPorts and bufferShort.",
  evicted: "One open unit closed for lack of time or room.",
  evicted_entry: "Its flow table entry.",
  evicted_reason: "Why: idleTimeout, maxAge or bufferShort.",
  decided: "The next admitted frame was decided. The wires below describe it.",
  entry: "Its flow table entry, when it collided, joined or opened.",
  collided:
    "It closed another connection's unit in that entry, because their hashes are equal or to make room.",
  joined: "It joined the unit in that entry.",
  opened: "It opened a unit in that entry, and the unit stays open.",
  refused: "It would have opened a unit that stays open, but left alone for lack of room.",
  refused_reason: "Why: tableFull or bufferShort.",
} as const;

export type TraceName = keyof typeof TRACE;
