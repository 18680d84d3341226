// Makes a pipeline of each WGSL file with Dawn, whose compiler Tint also checks that barriers are in uniform control flow.
// A file is named after its entry point.
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { create } from "webgpu";

/**
 * @param {GPUDevice} device
 * @param {string} path
 * @returns {Promise<string[]>} the errors and the warnings
 */
async function complaints(device, path) {
  device.pushErrorScope("validation");
  const module = device.createShaderModule({ code: readFileSync(path, "utf8") });
  device.createComputePipeline({ layout: "auto", compute: { module, entryPoint: basename(path, ".wgsl") } });
  const error = await device.popErrorScope();
  const { messages } = await module.getCompilationInfo();
  return error ? [error.message] : messages.map(({ lineNum, message }) => `line ${lineNum}: ${message}`);
}

const gpu = create(["backend=null"]);
const device = await (await gpu.requestAdapter())?.requestDevice();
if (!device) {
  throw new Error("Dawn has no null device");
}
const found = await Promise.all(
  process.argv.slice(2).map(async (path) => (await complaints(device, path)).map((text) => `${path}: ${text}`)),
);
console.log(found.flat().join("\n") || `Tint accepts ${found.length} kernels`);
// Dawn keeps the process alive.
process.exit(found.flat().length > 0 ? 1 : 0);
