/**
 * Keeps a table whole: a cell that is cut off at the edge would read as another number.
 * @param {HTMLElement} holder
 */
export function keepWhole(holder) {
  const headings = [...holder.querySelectorAll("thead tr:last-child > *")].map(
    (cell) => cell.getAttribute("abbr") ?? cell.textContent,
  );
  for (const row of holder.querySelectorAll("tbody tr")) {
    for (const [i, cell] of [...row.children].entries()) {
      cell.setAttribute("data-heading", headings[i] ?? "");
    }
  }
  let width = 0;
  const fit = () => {
    if (holder.clientWidth === width) return;
    width = holder.clientWidth;
    holder.classList.remove("wrapped", "stacked");
    for (const layout of ["wrapped", "stacked"]) {
      if (holder.scrollWidth > width) holder.classList.add(layout);
    }
  };
  // A change of layout within the observer's own call would be reported as a loop.
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(holder);
}
