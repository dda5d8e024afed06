/** Traffic that starts later than this is taken to start at a time of day. */
export const CLOCK_FROM_S = 3000;

/**
 * @param {number} time
 * @param {boolean} hasSeconds
 */
export function clockText(time, hasSeconds) {
  return new Date(1000 * Math.round(time)).toISOString().slice(11, hasSeconds ? 19 : 16);
}
