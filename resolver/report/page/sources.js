// Where the list comes from: the page itself in a report, and the server on the live page.
// Each answers `view(filter, offset, limit)` and `csv(filter)`. A null in a filter stands for any.

class Embedded {
  #texts = new Map();

  async view(filter, offset, limit) {
    const tasks = filter.section === "changes" ? this.#changes(filter) : this.#matching(filter);
    return { cells: DATA.cells, total: tasks.length, tasks: tasks.slice(offset, offset + limit) };
  }

  async csv(filter) {
    const tasks = this.#matching(filter);
    const rows = tasks.flatMap((task) => task.headings.map((each) => csvRow(task, each)));
    const lines = [DATA.columns, ...rows].map((cells) => cells.map(csvCell).join(",") + "\r\n");
    const isCut = ({ labels, headings }) =>
      labels > headings.length || headings.some(({ works, records }) => records.length && works > records.length);
    const caveat = tasks.some(isCut) ? "Some rows list only their first labels or source records. todo.csv has more." : "";
    return { file: new Blob(["\ufeff", lines.join("")], { type: "text/csv" }), caveat };
  }

  #changes({ code, search }) {
    const wanted = words(search).map((word) => " " + word);
    // In "$aCats" the subfield's code is no part of the word.
    const parts = ({ record, title, before, after }) => [record, title, `${before} ${after}`.replace(/\$./g, " ")];
    return CHANGES.filter(
      (change) =>
        (code === null || change.codes.includes(code)) &&
        wanted.every((word) => this.#text(change, () => parts(change)).includes(word)),
    );
  }

  #matching({ section, code, scheme, source, search }) {
    let tasks = DATA.tasks.filter(
      (task) =>
        sectionOf(task.code) === section && [null, task.code].includes(code) && [null, task.scheme].includes(scheme),
    );
    const wanted = words(search).map((word) => " " + word);
    if (wanted.length) {
      const text = (heading, task) => this.#text(heading, () => searchedIn(heading, task));
      tasks = narrowed(tasks, (heading, task) => wanted.every((word) => text(heading, task).includes(word)));
    }
    if (source === null) return tasks;
    return narrowed(tasks, (heading) => Object.hasOwn(heading.sources, source))
      .map((task) => fromSource(task, source))
      .sort((a, b) => b.works - a.works);
  }

  #text(row, parts) {
    if (!this.#texts.has(row)) this.#texts.set(row, " " + words(parts().join(" ")).join(" "));
    return this.#texts.get(row);
  }
}

function searchedIn({ label, message, authorityLabel, records }, task) {
  return [task.value, label || message, authorityLabel, ...records.flatMap(([work]) => [work, TITLES.get(work)])];
}

// The tasks that have a label that passes the test, with only those labels.
function narrowed(tasks, test) {
  return tasks.flatMap((task) => {
    const headings = task.headings.filter((heading) => test(heading, task));
    const labels = task.labels - (task.headings.length - headings.length);
    return headings.length ? [{ ...task, headings, labels }] : [];
  });
}

function fromSource(task, source) {
  const headings = task.headings.map((each) => ({
    ...each,
    works: each.sources[source],
    records: each.records.filter(([work]) => sourceOf(work) === source),
  }));
  return { ...task, works: task.sources[source], headings };
}

// These two mirror todo_csv.py, and a browser test holds them to it.
function csvRow(task, heading) {
  const [best, ...others] = heading.suggestions;
  const [work, field] = heading.records[0] ?? [];
  const cells = {
    ...task,
    label: heading.label,
    authority_label: heading.authorityLabel,
    reason: heading.message,
    suggestion: best && `${best.scheme}:${best.value}`,
    suggestion_label: best?.label,
    works: heading.works,
    source_records: heading.records.map(([work]) => work).join("|"),
    other_suggestions: others.map((each) => `${each.scheme}:${each.value} ${each.label}`).join(" | "),
    field,
    title: TITLES.get(work),
  };
  return DATA.columns.map((name) => String(cells[name] ?? ""));
}

function csvCell(whole) {
  const text = whole.length > DATA.longestCell ? [...whole].slice(0, DATA.longestCell).join("") : whole;
  const guarded = /^(\s*[=+\-@＝＋－＠]|['\t\r\n])/.test(text) ? "'" + text : text;
  return /[",\r\n]/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}

class NeedsToken extends Error {}

class Live {
  async view(filter, offset, limit) {
    return (await this.#get("findings", { ...filter, offset, limit })).json();
  }

  async csv(filter) {
    return { file: await (await this.#get("findings.csv", filter)).blob() };
  }

  async #get(path, values) {
    const query = new URLSearchParams(Object.entries(values).filter(([, value]) => value !== null));
    const token = sessionStorage.getItem("token");
    const headers = token ? { Authorization: `Bearer ${token}` } : {};
    const response = await fetch(`${path}?${query}`, { headers }).catch(() => {
      throw new Error("The server cannot be reached, so the list may be out of date.");
    });
    if (response.status === 401) throw new NeedsToken(token ? "That token was refused." : "");
    if (response.ok) return response;
    const { detail } = await response.json().catch(() => ({}));
    throw new Error(typeof detail === "string" ? detail : `The server answered ${response.status}.`);
  }
}
