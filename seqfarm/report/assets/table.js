// Filters, sorts and pages the entries. Only one page is in the document at a time.

const PAGE = 100;
const byId = (id) => document.getElementById(id);
const { catalog, entries } = JSON.parse(byId("data").textContent);
const figure = (value) => (value !== 0 && value < 1e-3 ? value.toExponential(1) : +value.toPrecision(7));
const inDecibels = (value) => (Number.isFinite(value) ? value.toFixed(2) : "no sidelobe");
const COLUMNS = [
  { key: "objective", label: "Objective" },
  { key: "M", label: "M", show: String },
  { key: "N", label: "N", show: String },
  { key: "peak_in_use_db", label: "Peak (dB)", show: inDecibels },
  { key: "details", label: "Details" },
  { key: "cost", label: "Cost", show: figure },
  { key: "gap", label: "Above bound", show: figure },
  { key: "note", label: "Note" },
];
const view = { shown: entries, page: 0, key: null, sign: 1, chosen: null };

function add(parent, name, text = "") {
  const node = parent.appendChild(document.createElement(name));
  node.textContent = text;
  return node;
}

function describe(entry) {
  entry.peak_in_use_db ??= -Infinity;
  entry.warning = entry.error ? "damaged" : entry.missed && `misses ${entry.missed}`;
  entry.note = entry.warning || [entry.note, entry.source].filter(Boolean).join(", ");
  // The details leave out fields at their defaults, which a search must find too.
  const defaults = [entry.correlation, entry.alphabet, entry.pulse, entry.weights === "all" ? "lags all" : ""];
  const words = [entry.objective, `M=${entry.M}`, `N=${entry.N}`, entry.details, ...defaults, entry.note];
  entry.text = ` ${words.join(" ").toLowerCase()}`;
}

// Returns a test for "4", "2-8", "256-" or "-64". A field that is none of them filters nothing.
function rangeIn(field) {
  const found = field.value.replace(/[\u2013\u2212]/g, "-").match(/^\s*(\d*)\s*(-?)\s*(\d*)\s*$/);
  field.setAttribute("aria-invalid", !found);
  const [, low, dash, high] = found ?? [];
  return (value) => value >= +(low || 0) && value <= +((dash ? high : low) || Infinity);
}

function update() {
  const words = byId("filter").value.toLowerCase().split(/\s+/).map((word) => ` ${word}`);
  const [hasM, hasN, objective] = [rangeIn(byId("M")), rangeIn(byId("N")), byId("objective").value];
  const peak = parseFloat(byId("peak").value.replace(/[\u2013\u2212]/, "-"));
  // "periodic" must not find "aperiodic", so plain words match from their start.
  const holds = (text, word) => text.includes(/^ [a-z]/.test(word) ? word : word.trim());
  view.shown = entries.filter((entry) => hasM(entry.M) && hasN(entry.N) && !(entry.peak_in_use_db > peak)
    && (!objective || entry.objective === objective) && words.every((word) => holds(entry.text, word)));
  const { key, sign } = view;
  if (key) view.shown.sort((a, b) => sign * ((a[key] > b[key]) - (a[key] < b[key])));
  turnTo(0);
}

function turnTo(page) {
  view.page = page;
  const first = page * PAGE, listed = view.shown.slice(first, first + PAGE), total = view.shown.length;
  byId("rows").replaceChildren();
  for (const entry of listed) addRow(entry);
  byId("count").textContent = total ? `${first + 1}-${first + listed.length} of ${total}` : "No entries";
  byId("previous").disabled = page === 0;
  byId("next").disabled = first + PAGE >= total;
}

function addRow(entry) {
  const row = add(byId("rows"), "tr");
  row.tabIndex = 0;
  row.setAttribute("aria-selected", entry === view.chosen);
  for (const { key, show } of COLUMNS) {
    const cell = add(row, "td", show ? show(entry[key]) : entry[key]);
    cell.className = show ? "number" : entry.warning ? "warning" : "";
  }
  row.onclick = () => {
    for (const other of byId("rows").children) other.setAttribute("aria-selected", other === row);
    choose(entry);
  };
  row.onkeydown = (event) => event.key === "Enter" && row.click();
}

function choose(entry) {
  view.chosen = entry;
  byId("title").textContent = `${entry.objective}, M = ${entry.M}, N = ${entry.N}${entry.details && ", "}${entry.details}`;
  byId("warning").textContent = entry.error ?? (entry.missed && `This set misses its ${entry.missed}.`);
  byId("command").textContent = entry.command;
  byId("downloads").hidden = !entry.set;
  byId("charts").replaceChildren();
  if (entry.curves) drawEntry(byId("charts"), entry);
  byId("facts").replaceChildren();
  for (const [name, value] of [
    ["Peak in use", `${figure(entry.peak_in_use)} (${inDecibels(entry.peak_in_use_db)} dB)`],
    ["Worst at", entry.worst],
    ["Filter loss (dB)", entry.loss_db?.toFixed(3)],
    ["Standing", entry.standing && `${entry.standing.words} (${entry.standing.source})`],
    ["Cost", figure(entry.cost)],
    ["Bound", `${figure(entry.bound)} (${entry.bound_name})`],
    [`P${entry.other_peak.slice(1)}: auto / cross`, `${figure(entry.peak_auto)} / ${figure(entry.peak_cross)}`],
    ["Stopbands reach (dB)", entry.stopband_db.map(inDecibels).join(", ")],
    ["Auto, then cross: even / odd", entry.even_odd_peaks?.map(figure).join(" / ")],
    ["Imbalance", entry.imbalance && figure(entry.imbalance)],
    [entry.constructed ? "Construction" : "Started from", entry.construction],
    ["Source", entry.source],
  ]) {
    if (value || value === 0) {
      add(byId("facts"), "dt", name);
      add(byId("facts"), "dd", value);
    }
  }
}

function addHeading({ key, label, show }) {
  const heading = add(byId("head"), "th");
  heading.className = show ? "number" : "";
  add(heading, "button", label).onclick = () => {
    [view.key, view.sign] = [key, view.key === key ? -view.sign : 1];
    for (const other of byId("head").children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", view.sign > 0 ? "ascending" : "descending");
    update();
  };
}

byId("catalog").textContent = catalog;
entries.forEach(describe);
COLUMNS.forEach(addHeading);
for (const objective of new Set(entries.map((entry) => entry.objective))) add(byId("objective"), "option", objective);
byId("filters").oninput = byId("objective").onchange = update;
byId("filters").onsubmit = (event) => event.preventDefault();
byId("previous").onclick = () => turnTo(view.page - 1);
byId("next").onclick = () => turnTo(view.page + 1);
for (const format in SAVED_AS) byId(format).onclick = () => download(view.chosen, format);
byId("detail").hidden = !entries.length;
if (entries.length) choose(entries[0]);
update();
