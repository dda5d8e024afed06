import { drawChart } from "./chart.js";
import { find } from "./dom.js";
import { NetworkMap } from "./map.js";
import { Replay } from "./replay.js";
import { keepWhole } from "./tables.js";
import { textOf, unpackJson } from "./unpack.js";

async function startReplay() {
  const section = document.getElementById("the-replay");
  if (section) await new Replay(section, await unpackJson(textOf("replay-data"))).start();
}

async function startMapAndCharts() {
  /** @type {PageData} */
  const { map, charts, palette } = await unpackJson(textOf("page-data"));
  if (map) new NetworkMap(find(document, "#the-map", HTMLElement), map, palette);
  for (const [i, holder] of [...document.querySelectorAll(".charts .chart")].entries()) {
    drawChart(/** @type {HTMLElement} */ (holder), charts[i], palette);
  }
}

/** For the browsers whose style sheets cannot do it. */
function unfoldWhilePrinting() {
  /** @type {HTMLDetailsElement[]} */
  let folded = [];
  addEventListener("beforeprint", () => {
    folded = [...document.querySelectorAll("details")].filter((each) => !each.open);
    for (const each of folded) each.open = true;
  });
  addEventListener("afterprint", () => {
    for (const each of folded) each.open = false;
  });
}

unfoldWhilePrinting();
for (const holder of document.querySelectorAll(".scroll")) {
  keepWhole(/** @type {HTMLElement} */ (holder));
}
Promise.all([startReplay(), startMapAndCharts()]).then(
  () => document.body.classList.add("ready"),
  (error) => {
    const note = find(document, "#script-error", HTMLElement);
    note.textContent = `This browser could not draw the map, replay or charts: ${error}`;
    note.hidden = false;
    throw error;
  },
);
