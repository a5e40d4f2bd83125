// Where the list comes from: the page itself in a report, and the server on the live page.
// Each answers `view(filter, offset, limit)` and `csv(filter)`. A null in a filter stands for any.

class Embedded {
  #texts = new Map();

  async view(filter, offset, limit) {
    const tasks = this.#matching(filter);
    return { cells: DATA.cells, total: tasks.length, tasks: tasks.slice(offset, offset + limit) };
  }

  async csv(filter) {
    const rows = this.#matching(filter).flatMap((task) => task.headings.map((each) => csvRow(task, each)));
    const lines = [DATA.columns, ...rows].map((cells) => cells.map(csvCell).join(",") + "\r\n");
    return new Blob(["\ufeff", ...lines], { type: "text/csv" });
  }

  #matching({ section, code, scheme, source, search }) {
    const wanted = words(search).map((word) => " " + word);
    const tasks = DATA.tasks.filter(
      (task) =>
        sectionOf(task.code) === section &&
        (code === null || task.code === code) &&
        (scheme === null || task.scheme === scheme) &&
        (source === null || Object.hasOwn(task.sources, source)) &&
        wanted.every((word) => this.#text(task).includes(word)),
    );
    if (source === null) return tasks;
    return tasks.map((task) => fromSource(task, source)).sort((a, b) => b.works - a.works);
  }

  #text(task) {
    if (!this.#texts.has(task)) {
      const parts = task.headings.flatMap((each) => [
        each.label,
        each.authorityLabel,
        ...each.records.map(([work]) => work),
      ]);
      this.#texts.set(task, " " + words([task.value, ...parts].join(" ")).join(" "));
    }
    return this.#texts.get(task);
  }
}

function fromSource(task, source) {
  const headings = task.headings
    .filter((each) => Object.hasOwn(each.sources, source))
    .map((each) => ({
      ...each,
      works: each.sources[source],
      records: each.records.filter(([work]) => sourceOf(work) === source),
    }));
  const labels = task.labels - (task.headings.length - headings.length);
  return { ...task, works: task.sources[source], labels, headings };
}

// These two mirror todo_csv.py, and a browser test holds them to it.
function csvRow(task, heading) {
  const [best] = heading.suggestions;
  const cells = {
    ...task,
    label: heading.label,
    authority_label: heading.authorityLabel,
    reason: heading.message,
    suggestion: best && `${best.scheme}:${best.value}`,
    suggestion_label: best?.label,
    works: heading.works,
    source_records: heading.records.map(([work]) => work).join("|"),
  };
  return DATA.columns.map((name) => String(cells[name] ?? ""));
}

function csvCell(text) {
  const guarded = /^(\s*[=+\-@＝＋－＠]|['\t\r\n])/.test(text) ? "'" + text : text;
  return /[",\r\n]/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}

class NeedsToken extends Error {}

class Live {
  async view(filter, offset, limit) {
    return (await this.#get("findings", { ...filter, offset, limit })).json();
  }

  async csv(filter) {
    return (await this.#get("findings.csv", filter)).blob();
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
