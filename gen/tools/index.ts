export { cachedFolder, cacheFolder, contentKey, withLock } from "./cache.js";
export { CheckFailure, UsageError } from "./errors.js";
export { makeFolder, packageFile, withTempFolder, writeFileAtomic } from "./files.js";
export { findIcarus, findTool, findTshark, type ToolSources } from "./find-tool.js";
export { startProgress, withProgress, type Progress } from "./progress.js";
export { pythonEnvironment, type PythonEnvironment } from "./python.js";
export { causeOf, findOnPath, run, runChecked, type RunResult, type RunSettings, type Tool } from "./run.js";
export { findCompiler, findVerilator, type Verilator } from "./verilator.js";
export { runYosys, type YosysJob, type YosysResult } from "./yosys.js";
