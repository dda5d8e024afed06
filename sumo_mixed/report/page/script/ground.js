/** @import { Viewport } from "./viewport.js" */

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Viewport} view
 * @param {number[]} shape
 */
function trace(pen, view, shape) {
  pen.beginPath();
  for (let i = 0; i < shape.length; i += 2) pen.lineTo(view.left(shape[i]), view.top(shape[i + 1]));
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Viewport} view
 * @param {string} ink
 */
function drawScaleBar(pen, view, ink) {
  const most = view.width / 6 / view.scale;
  const power = 10 ** Math.floor(Math.log10(most));
  const metres = power * ([5, 2].find((digit) => digit * power <= most) ?? 1);
  pen.fillStyle = ink;
  pen.fillRect(10, view.height - 10, metres * view.scale, 2);
  pen.font = "11px system-ui, sans-serif";
  pen.textAlign = "left";
  pen.textBaseline = "alphabetic";
  pen.fillText(`${metres} m`, 10, view.height - 15);
}

/**
 * Paints the whole canvas: the ground, the roads and a scale bar.
 * @param {CanvasRenderingContext2D} pen
 * @param {Viewport} view
 * @param {Roads} roads
 * @param {Record<"ground" | "road" | "footway" | "text", string>} inks
 */
export function drawGround(pen, view, roads, inks) {
  pen.fillStyle = inks.ground;
  pen.fillRect(0, 0, view.width, view.height);
  pen.lineJoin = "round";
  pen.lineCap = "butt";
  /** @type {(kinds: string[], ink: string) => void} */
  const strokeLanes = (kinds, ink) => {
    pen.strokeStyle = ink;
    for (const lane of roads.lanes) {
      if (!kinds.includes(lane.kind)) continue;
      const pixels = lane.width_m * view.scale;
      // Close up, a gap shows the line between lanes.
      pen.lineWidth = pixels > 8 ? pixels - 0.7 : Math.max(pixels + 0.5, 2.5);
      trace(pen, view, lane.shape);
      pen.stroke();
    }
  };
  strokeLanes(["footway"], inks.footway);
  pen.fillStyle = inks.road;
  for (const outline of roads.nodes) {
    trace(pen, view, outline);
    pen.fill();
  }
  strokeLanes(["road", "junction"], inks.road);
  strokeLanes(["crossing"], inks.footway);
  drawScaleBar(pen, view, inks.text);
}
