/** @import { Viewport } from "./viewport.js" */

const NAME_PIXELS = 12;

/**
 * Writes each street's name once, beside its longest straight stretch that is in view and free.
 * @param {CanvasRenderingContext2D} pen
 * @param {Viewport} view
 * @param {MapNetwork} data
 */
export function drawStreetNames(pen, view, data) {
  const stretches = [];
  for (const { street, lane, lanes } of data.links) {
    const { shape, width_m } = data.roads.lanes[lane];
    for (let i = 2; street && i < shape.length; i += 2) {
      const [left, top] = [view.left(shape[i - 2]), view.top(shape[i - 1])];
      const [dx, dy] = [view.left(shape[i]) - left, view.top(shape[i + 1]) - top];
      const aside = data.side * (Math.max((lanes * width_m * view.scale) / 2, 6) + NAME_PIXELS);
      const length = Math.hypot(dx, dy);
      const [x, y] = [left + dx / 2 - (aside * dy) / length, top + dy / 2 + (aside * dx) / length];
      stretches.push({ street, length, x, y, angle: Math.atan(dy / dx) });
    }
  }
  pen.font = `${NAME_PIXELS}px system-ui, sans-serif`;
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineWidth: 3 });
  Object.assign(pen, { fillStyle: "#1c2126", strokeStyle: "#fbfcfd" });
  const named = new Set();
  const taken = data.signals.map(({ at }) => [view.left(at[0]), view.top(at[1]), 12, 12]);
  for (const { street, x, y, angle } of stretches.sort((a, b) => b.length - a.length)) {
    const half = pen.measureText(street).width / 2;
    const [wide, high] = [Math.cos, Math.sin].map((of) => Math.abs(half * of(angle)) + 6);
    const isInView =
      Math.min(x - wide, y - high, view.width - x - wide, view.height - y - high) > 0;
    const isFree = () =>
      taken.every(([a, b, w, h]) => Math.abs(a - x) > w + wide || Math.abs(b - y) > h + high);
    if (named.has(street) || !isInView || !isFree()) continue;
    named.add(street);
    taken.push([x, y, wide, high]);
    pen.save();
    pen.translate(x, y);
    pen.rotate(angle);
    pen.strokeText(street, 0, 0);
    pen.fillText(street, 0, 0);
    pen.restore();
  }
  pen.canvas.dataset.streets = `${named.size}`;
}
