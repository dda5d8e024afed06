const MARGIN = 1.08;
const MOST_PIXELS_PER_M = 40;
const CLICK_PIXELS = 5;
/** @type {Record<string, number[]>} */
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
/** @type {Record<string, number>} */
const ZOOM_KEYS = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 };

/** @param {Box} box */
export function isLong([, , width, height]) {
  return width > 3 * height;
}

/** One view of the ground, which the reader pans and zooms, shown on canvases of one size. */
export class Viewport {
  x = 0;
  y = 0;
  /** Pixels to a metre. */
  scale = 1;
  width = 0;
  height = 0;
  /** Counts the changes, so that a picture of the roads can be kept between them. */
  version = 0;
  /** @type {(event: PointerEvent) => void} */
  onClick = () => {};
  /** @type {() => number[][]} Points worth a closer look, each as its x and y. */
  sights = () => [];
  /** Whether the reader has chosen where to look. */
  #isAimed = false;

  /**
   * @param {Element} section Holds the canvases and the zoom buttons.
   * @param {Box} first What to show at first.
   * @param {Box} all
   * @param {() => void} redraw
   */
  constructor(section, first, all, redraw) {
    this.canvases = [...section.querySelectorAll("canvas")];
    this.all = all;
    /** @type {Box | null} What stays in view through a resize, until the reader moves. */
    this.framed = first;
    this.redraw = redraw;
    for (const canvas of this.canvases) {
      canvas.style.aspectRatio = `${Math.min(Math.max(first[2] / first[3], 1.1), 8)}`;
      this.#listen(canvas);
    }
    for (const button of section.querySelectorAll("button")) {
      const by = button.dataset.zoom;
      if (by)
        button.onclick = () => (by === "all" ? this.frame(this.all) : this.#zoomIn(Number(by)));
    }
    new ResizeObserver(() => this.#resize()).observe(this.canvases[0]);
  }

  #resize() {
    ({ width: this.width, height: this.height } = this.canvases[0].getBoundingClientRect());
    if (!this.width) return;
    for (const canvas of this.canvases) {
      canvas.width = Math.round(this.width * devicePixelRatio);
      canvas.height = Math.round(this.height * devicePixelRatio);
    }
    if (this.framed) this.frame(this.framed);
    else this.#changed();
  }

  /** @param {Box} box */
  #fitting([, , width, height]) {
    return Math.min(this.width / width, this.height / height) / MARGIN;
  }

  /** @param {Box} box */
  frame(box) {
    [this.x, this.y] = box;
    this.scale = this.#fitting(box);
    this.framed = box;
    this.#isAimed = false;
    this.#changed();
  }

  /**
   * @param {number} right
   * @param {number} down
   */
  pan(right, down) {
    this.x -= right / this.scale;
    this.y += down / this.scale;
    this.framed = null;
    this.#isAimed = true;
    this.#changed();
  }

  /** @param {number} factor Towards the nearest sight, as the middle of a network may be empty. */
  #zoomIn(factor) {
    const wasAimed = this.#isAimed;
    if (factor > 1 && !wasAimed) {
      /** @type {(at: number[]) => number} */
      const away = ([x, y]) => Math.hypot(x - this.x, y - this.y);
      const [nearest] = this.sights().sort((a, b) => away(a) - away(b));
      if (nearest) [this.x, this.y] = nearest;
    }
    this.zoom(factor);
    this.#isAimed = wasAimed;
  }

  /** @param {number} factor The point at `left` and `top` stays where it is. */
  zoom(factor, left = this.width / 2, top = this.height / 2) {
    const least = this.#fitting(this.all) / 2;
    const scale = Math.min(Math.max(this.scale * factor, least), MOST_PIXELS_PER_M);
    const shrink = 1 - scale / this.scale;
    this.scale = scale;
    this.pan((left - this.width / 2) * shrink, (top - this.height / 2) * shrink);
  }

  #changed() {
    this.version++;
    for (const canvas of this.canvases) canvas.dataset.view = `${this.x} ${this.y} ${this.scale}`;
    this.redraw();
  }

  /** @param {number} x */
  left(x) {
    return this.width / 2 + (x - this.x) * this.scale;
  }

  /** @param {number} y */
  top(y) {
    return this.height / 2 - (y - this.y) * this.scale;
  }

  /** @param {HTMLCanvasElement} canvas */
  pen(canvas) {
    const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    pen.setTransform(canvas.width / this.width, 0, 0, canvas.height / this.height, 0, 0);
    return pen;
  }

  /** @param {HTMLCanvasElement} canvas */
  #listen(canvas) {
    /** @type {Map<number, PointerEvent>} */
    const held = new Map();
    let dragged = 0;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      held.set(event.pointerId, event);
      dragged = 0;
    };
    canvas.onpointermove = (event) => {
      const before = held.get(event.pointerId);
      if (!before) return;
      const other = [...held.values()].find((each) => each !== before);
      /** @type {(a: PointerEvent, b: PointerEvent) => number} */
      const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
      held.set(event.pointerId, event);
      dragged += apart(event, before);
      const share = other ? 0.5 : 1; // the point between two fingers moves half as far as one
      this.pan(share * (event.clientX - before.clientX), share * (event.clientY - before.clientY));
      if (!other) return;
      const { left, top } = canvas.getBoundingClientRect();
      const [x, y] = [(event.clientX + other.clientX) / 2, (event.clientY + other.clientY) / 2];
      this.zoom(apart(event, other) / apart(before, other) || 1, x - left, y - top);
    };
    canvas.onpointerup = (event) => {
      if (held.delete(event.pointerId) && dragged < CLICK_PIXELS) this.onClick(event);
    };
    canvas.onpointercancel = (event) => held.delete(event.pointerId);
    canvas.ondblclick = (event) => this.zoom(2, event.offsetX, event.offsetY);
    canvas.onwheel = (event) => {
      if (!(event.ctrlKey || event.metaKey)) return; // the plain wheel scrolls the page
      event.preventDefault();
      const notch = Math.min(Math.max(event.deltaY, -40), 40);
      this.zoom(Math.exp(-notch / 120), event.offsetX, event.offsetY);
    };
    canvas.onkeydown = (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (event.key in ARROWS) this.pan(60 * ARROWS[event.key][0], 60 * ARROWS[event.key][1]);
      else if (event.key in ZOOM_KEYS) this.#zoomIn(ZOOM_KEYS[event.key]);
      else return;
      event.preventDefault();
    };
  }
}
