import { drawChart } from "./chart.js";
import { make } from "./dom.js";
import { keepWhole } from "./tables.js";

/**
 * @param {string[]} headings
 * @param {string[][]} rows
 */
function approachTable(headings, rows) {
  const filled = [...headings.keys()].filter((column) => rows.some((row) => row[column]));
  /** @type {(tag: string, cells: string[]) => HTMLElement} */
  const line = (tag, cells) =>
    make(
      "tr",
      filled.map((column) => make(tag, [cells[column]])),
    );
  const body = make(
    "tbody",
    rows.map((row) => line("td", row)),
  );
  const holder = make(
    "div",
    [make("table", [make("thead", [line("th", headings)]), body])],
    "scroll",
  );
  holder.tabIndex = 0;
  keepWhole(holder);
  return holder;
}

/** One junction's approaches and greens. */
export class Panel {
  #removeChart = () => {};

  /**
   * @param {HTMLElement} element
   * @param {MapData} data
   * @param {string[]} palette
   */
  constructor(element, data, palette) {
    this.element = element;
    this.data = data;
    this.palette = palette;
  }

  /**
   * @param {Layer} layer
   * @param {number} signal
   */
  show(layer, signal) {
    const { id, title } = this.data.networks[layer.network].signals[signal];
    const [delay, series] = [layer.signals.delay[signal], layer.greens[signal]];
    const facts = [
      delay === null
        ? `Nobody came under ${layer.name}.`
        : `Under ${layer.name}, its control delay was ${delay.toFixed(1)} s, which is level of service ${layer.letters[signal]}.`,
      layer.seeds > 1 ? ` These are means over ${layer.seeds} seeds.` : " This is one seed.",
      layer.baseline && ` Changes in delay are from ${layer.baseline}.`,
      title.includes(id) ? "" : ` SUMO's name for this signal is ${id}.`,
    ];
    const greens = series.length
      ? `The greens that it showed, in seed ${layer.greensSeed}:`
      : "It showed no whole green.";
    const holder = make("div", [], "chart");
    this.#removeChart();
    this.#removeChart = () => {};
    this.element.replaceChildren(
      make("h3", [title[0].toUpperCase() + title.slice(1)]),
      make("p", facts, "quiet"),
      approachTable(this.data.headings, layer.tables[signal]),
      make("p", [greens], "quiet"),
      holder,
    );
    const chart = {
      x: "Time (s)",
      y: "Green (s)",
      series,
      hasPoints: true,
      isTime: true,
      isFromZero: true,
      height: 190,
    };
    if (series.length) this.#removeChart = drawChart(holder, chart, this.palette);
  }
}
