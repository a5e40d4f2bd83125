// Holds the filter, and redraws the page when it changes. The address keeps it, so a view can be shared.

const PAGE_SIZE = 50;
const REFRESH_MILLISECONDS = 5000;
const ABOUT = {
  mend: "Identifiers that are wrong or doubtful. Each needs a cataloguer's decision.",
  links: "Headings with no identifier that were not safe to link. Choose a candidate, or none.",
  notes: "Nothing here is wrong enough for a warning, but each heading or identifier could be better.",
  changes: "Each field that was changed, before and after. The rarest kinds of change come first.",
  corrections: "These need no decision. Damaged and replaced identifiers are listed, and the rest are counted.",
};
const NO_MATCH = "Nothing matches the search and filters.";
const UNLISTED = "These are counted above, and not listed.";

const provider = DATA.live ? new Live() : new Embedded();
let filter, offset, timer;
let latestRequest = 0;
// An address that names no section opens at the first one that has findings.
let isLanding = !new URLSearchParams(location.hash.slice(1)).has("section");
const drawn = {};

function readAddress() {
  const saved = new URLSearchParams(location.hash.slice(1));
  const named = saved.get("section");
  const section = Object.hasOwn(ABOUT, named) && (named !== "changes" || DATA.changes) ? named : "mend";
  filter = { section, search: saved.get("search") ?? "" };
  for (const facet of FACETS) filter[facet] = saved.get(facet);
  change({});
}

function change(choices) {
  filter = { ...filter, ...choices };
  offset = 0;
  const chosen = Object.entries(filter).filter(([name, value]) => (name === "search" ? value : value !== null));
  history.replaceState(null, "", `#${new URLSearchParams(chosen)}`);
  if (byId("search").value !== filter.search) byId("search").value = filter.search;
  byId("sections").querySelector(`[value=${filter.section}]`).checked = true;
  return refresh();
}

async function refresh() {
  const request = ++latestRequest;
  clearTimeout(timer);
  try {
    const view = await provider.view(filter, offset, PAGE_SIZE);
    if (request !== latestRequest) return;
    if (offset && !view.tasks.length) return change({});
    if (isLanding) {
      isLanding = false;
      const section = Object.keys(ABOUT).find((each) => countIn(view.cells, each));
      if (section && section !== filter.section) return change({ section });
    }
    byId("sign-in").hidden = true;
    showProblem(view.problem);
    draw(view);
  } catch (error) {
    if (request !== latestRequest) return;
    showProblem(error.message);
    if (error instanceof NeedsToken) {
      byId("sign-in").hidden = false;
      return byId("token").focus();
    }
  }
  if (DATA.live) timer = setTimeout(poll, REFRESH_MILLISECONDS);
}

function poll() {
  if (document.hidden) timer = setTimeout(poll, REFRESH_MILLISECONDS);
  else refresh();
}

function showProblem(message) {
  byId("problem").hidden = !message;
  ifChanged("problem", message ?? "", () => (byId("problem").textContent = message ?? ""));
}

// Redrawing closes an open menu and is announced again, so a part is left alone while its data stays the same.
function ifChanged(part, data, redraw) {
  const text = JSON.stringify(data);
  if (drawn[part] !== text) redraw();
  drawn[part] = text;
}

function draw(view) {
  const focused = document.activeElement;
  document.documentElement.dataset.section = filter.section;
  byId("sections").hidden = false;
  byId("about").textContent = ABOUT[filter.section] + (filter.section === "corrections" ? respellings(view.cells) : "");
  drawConclusion(view);
  drawCredits(view);
  ifChanged("charts", [view.cells, filter], () => {
    drawFacets(view.cells);
    drawGuide(view.cells);
  });
  if (view.timeline) drawTimeline(view.timeline);
  ifChanged("list", [view.tasks, view.total, filter], () => drawTodo(view));
  if (!focused.isConnected) byId(focused.id)?.focus();
}

function respellings(cells) {
  const count = countIn(cells, "respellings");
  const text = ` Identifiers that were right, and only took the pipeline's spelling or scheme name, are left out`;
  return count ? `${text} (${counted(count, "finding")}).` : "";
}

function drawFacets(cells) {
  for (const input of byId("sections").elements) {
    const total = countIn(cells, input.value);
    input.nextElementSibling.textContent = counted(total, input.value === "changes" ? "field" : "finding");
    const isOffered = { links: total > 0, changes: Boolean(DATA.changes) }[input.value] ?? true;
    input.parentElement.hidden = !isOffered && !input.checked;
    if (input.checked) byId("charts").hidden = total === 0 || input.value === "changes";
  }
  for (const facet of FACETS) {
    const counts = tally(cells, filter, facet);
    drawBars(facet, counts, filter[facet], (value) => change({ [facet]: value }));
    const values = [null, ...counts.map(([value]) => value).filter((value) => value !== DATA.others)];
    const menu = byId(facet);
    menu.parentElement.hidden = byId(`chart-${facet}`).parentElement.hidden = !tellsApart(facet, cells);
    ifChanged(facet, values, () => {
      menu.replaceChildren(...values.map((value) => new Option(value === null ? "All" : nameIn(facet, value))));
    });
    menu.selectedIndex = values.indexOf(filter[facet]);
    menu.onchange = () => change({ [facet]: values[menu.selectedIndex] });
  }
}

function tellsApart(facet, cells) {
  if (facet === "code") return true;
  if (filter.section === "changes") return false;
  if (filter[facet] !== null) return true;
  return facet === "scheme" ? filter.section !== "links" : DATA.live || new Set(cells.map((each) => each[2])).size > 1;
}

// Explains the section's codes. With none of them listed, there is no list to show.
function drawGuide(cells) {
  const codes = tally(cells, { ...filter, code: null, scheme: null, source: null }, "code").map(([code]) => code);
  const entry = (code) => [
    element("dt", {}, element("span", { className: "reason", title: code }, titleOf(code))),
    element("dd", {}, DATA.codes[code]?.advice),
  ];
  byId("guide").hidden = codes.length === 0;
  byId("guide").lastElementChild.replaceChildren(...codes.flatMap(entry));
  const isChanges = filter.section === "changes";
  byId("todo").hidden = !codes.some((code) => isChanges || DATA.codes[code].listed);
  byId("how").hidden = byId("export").hidden = byId("todo").hidden || isChanges;
}

function drawTodo({ tasks, total }) {
  const isChanges = filter.section === "changes";
  const noun = { changes: "field", links: "heading" }[filter.section] ?? "row";
  drawColumns({ changes: CHANGE_COLUMNS, links: LINK_COLUMNS }[filter.section] ?? TASK_COLUMNS);
  (isChanges ? drawChanges : drawList)(tasks);
  const range = total > tasks.length ? `${number(offset + 1)}–${number(offset + tasks.length)} of ` : "";
  const order = total > 1 && !isChanges ? `, most ${DATA.noun}s first` : "";
  byId("count").textContent = range + counted(total, noun) + order;
  byId("list").hidden = total === 0;
  byId("empty").hidden = total > 0;
  byId("empty").textContent = !isChanges && DATA.codes[filter.code]?.listed === false ? UNLISTED : NO_MATCH;
  byId("pages").hidden = total <= PAGE_SIZE;
  byId("previous").disabled = offset === 0;
  byId("next").disabled = offset + PAGE_SIZE >= Math.min(total, DATA.deepest ?? total);
  if (!DATA.live) drawCap(isChanges, noun);
}

function drawCap(isChanges, noun) {
  const held = isChanges ? CHANGES.length : DATA.tasks.filter((task) => sectionOf(task.code) === filter.section).length;
  const all = isChanges ? DATA.changes.total : (DATA.totals[filter.section] ?? 0);
  const [text, link] = byId("capped").children;
  byId("capped").hidden = held === all;
  text.textContent = `This page holds only ${number(held)} of ${counted(all, noun)}, and searches only those.`;
  link.href = link.textContent = isChanges ? "changes.csv" : "todo.csv";
}

async function showPage(step) {
  offset += step * PAGE_SIZE;
  await refresh();
  byId("list").focus({ preventScroll: true });
  byId("filters").scrollIntoView();
}

async function exportCsv() {
  byId("export").textContent = "Exporting…";
  try {
    const { file, caveat } = await provider.csv(filter);
    const href = URL.createObjectURL(file);
    showProblem(caveat);
    element("a", { href, download: `todo-${filter.section}.csv` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    showProblem(error.message);
  }
  byId("export").textContent = "Export CSV";
}

function listen() {
  let typing;
  byId("search").oninput = ({ target }) => {
    clearTimeout(typing);
    typing = setTimeout(() => change({ search: target.value }), DATA.live ? 250 : 50);
  };
  byId("sections").onchange = ({ target }) => change({ section: target.value, code: null, scheme: null });
  byId("clear").onclick = () => change({ search: "", code: null, scheme: null, source: null });
  byId("export").onclick = exportCsv;
  byId("previous").onclick = () => showPage(-1);
  byId("next").onclick = () => showPage(1);
  byId("filters").onsubmit = (event) => event.preventDefault();
  byId("sign-in").onsubmit = (event) => {
    event.preventDefault();
    sessionStorage.setItem("token", byId("token").value.trim());
    refresh();
  };
  document.querySelector(".skip").onclick = (event) => {
    event.preventDefault();
    byId("list").focus();
  };
  addEventListener("hashchange", readAddress);
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.ctrlKey || event.metaKey || event.target.matches("input:not([type=radio])")) return;
    event.preventDefault();
    byId("search").focus();
  });
}

drawOverview();
listen();
readAddress();
