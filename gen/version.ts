import { VERSION } from "../hdl/rsc/registers.js";

export const GENERATOR_VERSION = `${VERSION.major}.${VERSION.minor}.${VERSION.patch}`;
