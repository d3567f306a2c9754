// One canceller of the C library, in a WebAssembly instance of its own.

import { loadModule } from "./loading.js";
import { FIELD_COUNT } from "./stats.js";

/** @import { Address, Library } from "./library.js" */

const PAGE = 65536;
const NO_MEMORY =
  "There is no memory for this. Free the cancellers that you no longer use, and pass long " +
  "recordings in parts.";

/**
 * Owns the instance and its memory: first the canceller's state, then its stats, and last the
 * samples on their way in and out. WebAssembly cannot shrink a memory, so sharing one among
 * cancellers would never give any back. This one goes whole when nothing refers to it.
 */
export class Instance {
  /**
   * @param {string | URL | undefined} wasmUrl
   * @param {(library: Library) => Address} create
   */
  static async of(wasmUrl, create) {
    const module = await loadModule(wasmUrl);
    const { exports } = await WebAssembly.instantiate(module).catch((cause) => {
      throw new RangeError(NO_MEMORY, { cause });
    });
    const library = /** @type {Library} */ (/** @type {unknown} */ (exports));
    library._initialize();
    const handle = create(library);
    if (!handle) throw new RangeError(NO_MEMORY);
    return new Instance(library, handle);
  }

  /**
   * @param {Library} library
   * @param {Address} handle
   */
  constructor(library, handle) {
    this.library = library;
    this.handle = handle;
    this.fieldsAt = PAGE * this.#grow(1);
    this.fields = new Float64Array(library.memory.buffer, this.fieldsAt, FIELD_COUNT);
    this.floatsAt = this.fieldsAt + this.fields.byteLength;
    this.floats = new Float32Array(library.memory.buffer, this.floatsAt);
  }

  /**
   * Makes `floats` at least this long.
   * @param {number} length
   */
  reserve(length) {
    const missing = (length - this.floats.length) * Float32Array.BYTES_PER_ELEMENT;
    if (missing <= 0) return;
    this.#grow(Math.ceil(missing / PAGE));
    // Growing has emptied the old views.
    this.fields = new Float64Array(this.library.memory.buffer, this.fieldsAt, FIELD_COUNT);
    this.floats = new Float32Array(this.library.memory.buffer, this.floatsAt);
  }

  /**
   * Returns the number of the first new page.
   * @param {number} pages
   */
  #grow(pages) {
    try {
      return this.library.memory.grow(pages);
    } catch (cause) {
      throw new RangeError(NO_MEMORY, { cause });
    }
  }
}

/**
 * @template T
 * @param {T | null} owned What `free` has set to null.
 */
export function unlessFreed(owned) {
  if (!owned) throw new Error("This canceller has been freed. Create a new one.");
  return owned;
}

/**
 * The constructors cannot wait for the module, so they are not for callers.
 * @param {unknown} given
 * @param {string} name
 */
export function checkCreated(given, name) {
  if (!(given instanceof Instance)) throw new TypeError(`Use await ${name}.create(sampleRate).`);
}
