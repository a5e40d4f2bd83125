// The Changes tab: each field before and after, with what was taken out and put in.

const CHANGE_COLUMNS = ["Record", "Field", "Reason"];
const CHANGES = (DATA.changes?.rows ?? []).map(([record, title, , codes, before, after]) => ({
  record, title, codes: codes.split(" "), before, after,
}));
const MOST_COMPARED = 250_000;

function drawChanges(changes) {
  const table = byId("list");
  table.replaceChildren(table.tHead, ...changes.map(changeBody));
}

function changeBody({ record, title, codes, before, after }) {
  const [removed, added] = differences(piecesOf(before), piecesOf(after));
  const version = (name, runs, mark, absent) => [
    element("dt", {}, name),
    element("dd", {}, runs.length ? markedField(runs, mark) : element("span", { className: "soft" }, absent)),
  ];
  const versions = [version("Before", removed, "del", "No such field."), version("After", added, "ins", "Dropped.")];
  const cells = [
    element("th", { scope: "row" }, element("code", {}, record), title && element("cite", { title }, title)),
    element("td", {}, element("dl", { className: "fields" }, ...versions)),
    element("td", {}, codes.flatMap((code) => [reasonOf(code), " "])),
  ];
  return element("tbody", {}, element("tr", {}, cells));
}

// A subfield's code, a word, or any other character.
const piecesOf = (text) => text.match(/\$[a-z0-9]|[\p{L}\p{M}\p{N}]+|[^]/gu) ?? [];

// For each side, its runs of [text, whether the other side lacks it]. What they share is their longest common subsequence.
function differences(before, after) {
  const shared = [new Set(), new Set()];
  if (before.length * after.length <= MOST_COMPARED) {
    const longest = Array.from({ length: before.length + 1 }, () => new Uint16Array(after.length + 1));
    for (let i = before.length - 1; i >= 0; i--) {
      for (let j = after.length - 1; j >= 0; j--) {
        longest[i][j] = before[i] === after[j] ? longest[i + 1][j + 1] + 1 : Math.max(longest[i + 1][j], longest[i][j + 1]);
      }
    }
    for (let i = 0, j = 0; i < before.length && j < after.length; ) {
      if (before[i] === after[j]) [i++, j++].forEach((place, side) => shared[side].add(place));
      else if (longest[i + 1][j] >= longest[i][j + 1]) i++;
      else j++;
    }
  }
  return [before, after].map((side, index) => runsOf(side, shared[index]));
}

function runsOf(side, shared) {
  const runs = [];
  side.forEach((piece, i) => {
    // A space between two changed words goes with them.
    const differs = !shared.has(i) || (piece === " " && !shared.has(i - 1) && !shared.has(i + 1));
    if (runs.at(-1)?.[1] === differs) runs.at(-1)[0] += piece;
    else runs.push([piece, differs]);
  });
  return runs;
}

function markedField(runs, mark) {
  const subfield = (code) => [element("wbr"), element("span", { className: "subfield" }, code)];
  const coded = (text) => text.split(/(\$[a-z0-9])/).flatMap((part, i) => (i % 2 ? subfield(part) : part));
  return element("code", {}, ...runs.map(([text, differs]) => (differs ? element(mark, {}, coded(text)) : coded(text))));
}
