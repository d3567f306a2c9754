// Fetches and compiles the WebAssembly module, and adds the worklet to an audio context.

// Bundlers find the two files by these very expressions. Their folder has the package's name, so
// that each path is also a bare import: Vite's dev server moves this file, and resolves it that way.
const wasmBesideThis = () => new URL("echocancel/echocancel.wasm", import.meta.url);
const workletBesideThis = () => new URL("echocancel/worklet.js", import.meta.url);

/** @type {Map<string, Promise<WebAssembly.Module>>} */
const modules = new Map();
/** @type {WeakMap<BaseAudioContext, Promise<void>>} */
const worklets = new WeakMap();

/**
 * Each address is compiled once. A failure is forgotten, so that the caller can try again.
 * @param {string | URL} url
 */
export function loadModule(url = wasmBesideThis()) {
  const address = String(url);
  const loading =
    modules.get(address) ??
    compile(address).catch((cause) => {
      modules.delete(address);
      throw new Error(
        `echocancel.wasm could not be loaded from ${address} (${cause.message}). Serve the ` +
          "package's echocancel.wasm, and give its address as wasmUrl. A content security policy " +
          "must allow 'wasm-unsafe-eval', and the browser must have WebAssembly SIMD.",
        { cause },
      );
    });
  modules.set(address, loading);
  return loading;
}

/**
 * @param {BaseAudioContext} context
 * @param {string | URL} url
 */
export function loadWorklet(context, url = workletBesideThis()) {
  const loading =
    worklets.get(context) ??
    context.audioWorklet.addModule(url).catch((cause) => {
      worklets.delete(context);
      throw new Error(
        `The worklet could not be loaded from ${String(url).slice(0, 200)} (${cause.message}). ` +
          "Serve the package's worklet.js from where your content security policy allows " +
          "scripts, and give its address as workletUrl.",
        { cause },
      );
    });
  worklets.set(context, loading);
  return loading;
}

/** @param {string} address */
async function compile(address) {
  // Only Node has no `location`. Its `fetch` reads no files.
  const isFile = !globalThis.location && !/^(https?|data|blob):/.test(address);
  return WebAssembly.compile(await (isFile ? readFile(address) : download(address)));
}

/** @param {string} address */
async function download(address) {
  const response = await fetch(address);
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  return response.arrayBuffer();
}

/** @param {string} address A path, or a file's URL. */
async function readFile(address) {
  // A bundler for browsers would try to include the module if it could see its name.
  const name = "node:fs/promises";
  const files = await import(/* @vite-ignore */ /* webpackIgnore: true */ name);
  return files.readFile(address.startsWith("file:") ? new URL(address) : address);
}
