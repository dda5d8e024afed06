// The inverse of packing.py.

/** @param {string} id */
export function textOf(id) {
  return document.getElementById(id)?.textContent ?? "";
}

/** @param {string} text */
function inflated(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

/** @param {string} text */
export function unpackJson(text) {
  return inflated(text).json();
}

/**
 * @param {Uint8Array} bytes
 * @param {number} at
 * @param {Int32Array} values Filled from `at` on.
 * @returns {number} Where the next value starts.
 */
function readVarints(bytes, at, values) {
  let next = at;
  for (let i = 0; i < values.length; i++) {
    let code = 0;
    for (let shift = 0, byte = 128; byte > 127; shift += 7) {
      byte = bytes[next++];
      code |= (byte & 127) << shift;
    }
    values[i] = (code >>> 1) ^ -(code & 1);
  }
  return next;
}

/** @param {Int32Array} values */
function accumulate(values) {
  for (let i = 1; i < values.length; i++) values[i] += values[i - 1];
}

/** @param {string} text */
export async function unpackIntegers(text) {
  const bytes = new Uint8Array(await inflated(text).arrayBuffer());
  const columns = [];
  const header = new Int32Array(2);
  for (let at = 0; at < bytes.length; ) {
    at = readVarints(bytes, at, header);
    const values = new Int32Array(header[0]);
    at = readVarints(bytes, at, values);
    for (let order = 0; order < header[1]; order++) accumulate(values);
    columns.push(values);
  }
  return columns;
}
