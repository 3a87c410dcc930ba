/** The generator's version; a test keeps it equal to the package's. */
export const VERSION = { major: 0, minor: 1, patch: 0 } as const;

export const GENERATOR_VERSION = `${VERSION.major}.${VERSION.minor}.${VERSION.patch}`;
