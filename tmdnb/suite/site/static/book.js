// A figure leads to its own file, which any browser can enlarge.
document.addEventListener("DOMContentLoaded", () => {
  for (const figure of document.querySelectorAll("article img:not(a img)")) {
    const link = Object.assign(document.createElement("a"), { href: figure.src, className: "enlarge" });
    link.title = "Open this figure at full size";
    figure.replaceWith(link);
    link.append(figure);
  }
});

// Not every browser opens a fold to show the target of a link.
function revealTarget() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  if (!target?.closest("details")) return;
  for (let part = target; part; part = part.parentElement) {
    if (part.tagName === "DETAILS") part.open = true;
  }
  requestAnimationFrame(() => target.scrollIntoView({ behavior: "instant" }));
}
addEventListener("hashchange", revealTarget);
addEventListener("load", revealTarget);

// Sphinx's search fetches each page for an excerpt, which a page opened from a file may not do.
// The search page has all their texts, by section, so it answers those requests itself.
if (location.pathname.endsWith("/search.html")) {
  window.fetch = async (address) => {
    const main = Object.assign(document.createElement("div"), { role: "main" });
    const sections = SEARCH_TEXTS[address.match(/([^/]+)\.html$/)[1]];
    for (const [id, text] of Object.entries(sections)) {
      main.append(Object.assign(document.createElement("p"), { id, textContent: `${text || "…"} ` }));
    }
    return new Response(main.outerHTML);
  };
  // Each result carries the words to highlight, since pages in files need not share any storage.
  addEventListener("click", (event) => {
    const link = event.target.closest("#search-results a");
    if (!link) return;
    const address = new URL(link.href);
    address.searchParams.set("highlight", new URLSearchParams(location.search).get("q"));
    link.href = address;
  });
}

// The theme turns Sphinx's highlighting off. It must wait for the equations, or it would split their TeX.
addEventListener("load", async () => {
  if (location.pathname.endsWith("/search.html") || !new URLSearchParams(location.search).has("highlight")) return;
  await window.MathJax?.startup?.promise;
  const terms = new URLSearchParams(location.search).get("highlight").toLowerCase().split(/\s+/);
  const article = document.querySelector("article");
  for (const term of terms.filter((term) => term.length > 2)) _highlightText(article, term, "highlighted");
  const shown = [...article.querySelectorAll(".highlighted")].find((word) => word.checkVisibility?.());
  if (!location.hash) shown?.scrollIntoView({ block: "center", behavior: "instant" });
});

// A table that is too wide for the page shrinks a little, or else is stacked: a block for each row, in which
// each cell has its column's name.
document.addEventListener("DOMContentLoaded", async () => {
  const LEAST_ZOOM = 0.8;
  const PHONE = 500; // pixels
  const LONG_TEXT = 120; // characters, too many for a narrow column
  const labelled = new Set();

  // A heading that spans several rows is repeated in each, since each row becomes a block of its own.
  function repeatRowHeadings(table) {
    for (const heading of [...table.querySelectorAll("tbody th[rowspan]")].reverse()) {
      let row = heading.parentElement;
      for (let count = 1; count < heading.rowSpan; count++) {
        row = row.nextElementSibling;
        const copy = heading.cloneNode(true);
        copy.removeAttribute("rowspan");
        copy.classList.add("repeated");
        row.prepend(copy);
      }
    }
  }

  function label(table) {
    repeatRowHeadings(table);
    const spread = (row) => [...row.cells].flatMap((cell) => Array(cell.colSpan).fill(cell));
    const headings = [...(table.tHead?.rows ?? [])].map(spread);
    const rowHeadings = table.querySelectorAll("tbody tr:first-child th").length;
    for (const cell of table.querySelectorAll("tbody :is(td, th)")) {
      const name = Object.assign(document.createElement("div"), { className: "column-name" });
      for (const row of cell.tagName === "TH" ? headings.slice(-1) : headings) {
        const heading = row[cell.cellIndex];
        if (!heading?.textContent.trim()) continue;
        // pandas says what a row of headings holds, such as "damping ratio", just to the left of them.
        const meaning = cell.tagName === "TD" && headings.length > 1 ? row[rowHeadings - 1] : null;
        for (const part of [meaning, heading]) name.append(...(part?.cloneNode(true).childNodes ?? []), " ");
      }
      if (!cell.textContent.trim()) cell.classList.add("blank");
      else if (name.textContent.trim()) cell.prepend(name);
    }
    labelled.add(table);
  }

  function fit(part) {
    for (const table of part.querySelectorAll("table")) {
      if (table.closest("details:not([open])")) continue;
      table.classList.remove("stacked");
      table.style.zoom = "";
      const room = table.parentElement.clientWidth;
      const zoom = room / table.offsetWidth;
      if (zoom >= LEAST_ZOOM && zoom < 1) table.style.zoom = 0.98 * zoom;
      const squeezed = (cell) => cell.textContent.length > LONG_TEXT && cell.offsetWidth < room / 2;
      const cramped = room < PHONE && [...table.querySelectorAll("td")].some(squeezed);
      if (cramped || table.getBoundingClientRect().width > room + 1) {
        if (!labelled.has(table)) label(table);
        table.style.zoom = "";
        table.classList.add("stacked");
      }
    }
  }

  await window.MathJax?.startup?.promise;
  const article = document.querySelector("article") ?? document.body;
  let width = 0;
  new ResizeObserver(() => {
    if (width !== article.clientWidth) requestAnimationFrame(() => fit(article));
    width = article.clientWidth;
  }).observe(article);
  addEventListener("toggle", (event) => fit(event.target), true);
});
