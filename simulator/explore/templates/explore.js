"use strict";

const PARTS = `<div class="controls"><div class="player" hidden><button type="button">Play</button>
<input type="range" min="0" step="1"><b class="step"></b></div></div><p class="caption" hidden></p><div class="panels"></div>`;
const ALIVE_EVERY_MS = 1000;
const ALIVE_WITHIN_MS = 15000;

const byId = (id) => document.getElementById(id);
const drawn = {};
const state = {
  /** Whether Dash has loaded, and whether the server has since failed to answer. */
  started: false,
  stopped: false,
  /** The choice that was last sent, as text, and when it was made. It is null while a control is being moved. */
  choice: null,
  stamp: 0,
  ticks: 0,
  /** The answer on the page, if it is that of the controls. */
  shown: null,
  /** Whether Save was pressed for this choice, and whether that still waits for the first answer. */
  saved: false,
  saveWaits: false,
};
const controls = new Controls(byId("knobs"), dim, choose);

/** Give one of the report's exhibits new figures. An empty view hides it, or dims it if it is the day's. */
function exhibit(id, view) {
  const root = byId(id);
  root.classList.toggle("stale", !view);
  if (id === "savings-view" || id === "further-view") root.hidden = !view;
  if (!view || drawn[id]?.views[0].textContent === view) return;
  if (!drawn[id]) {
    root.innerHTML = PARTS;
    exhibits.push((drawn[id] = new Exhibit(root)));
  }
  Object.assign(drawn[id], { views: [{ textContent: view }], chosen: undefined }).refresh();
}

/** Mark the answer as no longer that of the controls. */
function dim() {
  document.body.classList.add("working");
  Object.assign(state, { choice: null, shown: null, saved: false });
  showCommand();
}

/** Ask for the answer to the controls as they stand, unless that has been done. */
function choose() {
  const values = controls.values();
  if (!state.started || JSON.stringify(values) === state.choice) return;
  dim();
  state.choice = JSON.stringify(values);
  state.stamp = Math.max(Date.now(), state.stamp + 1);
  dash_clientside.set_props("choice", { data: { values, stamp: state.stamp } });
}

function askForMore() {
  dash_clientside.set_props("tick", { data: ++state.ticks });
}

function show(shown, views) {
  if (shown.stamp !== state.stamp) return;
  if (shown.version) {
    byId("headline").textContent = shown.headline;
    byId("status").textContent = shown.status;
    // Wait until Dash has made room for them.
    setTimeout(() => Object.entries(views).forEach(([id, view]) => exhibit(id, view)));
  }
  if (shown.version && state.choice) {
    document.body.classList.remove("working");
    state.shown = shown;
    if (state.saveWaits) save();
    showCommand();
  }
  if (!shown.finished) setTimeout(askForMore, 30);
}

/** Download the scenario of the controls: now, or if the page is dimmed, with their first answer. */
function save() {
  state.saveWaits = !state.shown;
  state.saved = !state.saveWaits;
  if (state.shown?.saved) {
    const { content, filename } = state.shown.saved;
    const href = URL.createObjectURL(new Blob([content], { type: "application/toml" }));
    Object.assign(document.createElement("a"), { href, download: filename }).click();
  }
  showCommand();
}

/** The command follows the figures as days come in, and goes when a control moves. */
function showCommand() {
  const command = (state.saved && state.shown.saved?.command) || "";
  let note = "";
  if (command) note = "Saved. In the folder of that file, this command gives the figures on the page:";
  else if (state.saved) note = "Nothing was saved, because these settings cannot be simulated.";
  else if (state.saveWaits) note = "The scenario will be saved as soon as its first days are in.";
  write("save-note", note, [note]);
  // A line may break between words, but not at their hyphens.
  const words = command.split(" ").map((word) => Object.assign(document.createElement("span"), { textContent: word }));
  write("command", command, words.flatMap((word) => [" ", word]).slice(1));
}

/** Fill an element, or hide it. The same text is not written again, which would lose the user's selection. */
function write(id, text, children) {
  if (byId(id).textContent !== text) byId(id).replaceChildren(...children);
  byId(id).hidden = !text;
}

/** Notice a server that has stopped. Another server on the same port may have another scenario, so start afresh. */
async function watchServer() {
  const answering = await fetch("/alive", { cache: "no-store", signal: AbortSignal.timeout(ALIVE_WITHIN_MS) })
    .then((response) => (response.ok ? response.text() : null))
    .catch(() => null);
  if (answering && answering !== document.body.dataset.server) return location.reload();
  if (answering && state.stopped && state.choice) askForMore();
  state.stopped = !answering;
  byId("stopped").hidden = !state.stopped;
  byId("controls").disabled = state.stopped;
  byId("save").disabled = state.stopped && !state.shown;
  byId("status").hidden = state.stopped && !state.shown?.finished;
  setTimeout(watchServer, ALIVE_EVERY_MS);
}

byId("save").onclick = save;
watchServer();

window.dash_clientside = {
  ...window.dash_clientside,
  gridlot: {
    start() {
      state.started = true;
      setTimeout(choose);
    },
    show,
  },
};
