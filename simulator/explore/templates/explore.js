"use strict";

const PARTS = `<div class="controls"><div class="player" hidden><button type="button">Play</button>
<input type="range" min="0" step="1"><b class="step"></b></div></div><p class="caption" hidden></p><div class="panels"></div>`;
const drawn = {};
let ticks = 0;
let latest;

/** Give one of the report's exhibits new figures. An empty view hides it, and none leaves it as it is. */
function exhibit(id, view) {
  if (view === null) return;
  const root = document.getElementById(id);
  root.classList.toggle("stale", !view);
  if (id === "savings-view") root.hidden = !view;
  if (!view || drawn[id]?.views[0].textContent === view) return;
  if (!drawn[id]) {
    root.innerHTML = PARTS;
    exhibits.push((drawn[id] = new Exhibit(root)));
  }
  Object.assign(drawn[id], { views: [{ textContent: view }], chosen: undefined }).refresh();
}

window.dash_clientside = {
  ...window.dash_clientside,
  gridlot: {
    choose(...values) {
      document.body.classList.add("working");
      return { values, stamp: (latest = Date.now()) };
    },

    show(shown, views) {
      if (shown.stamp !== latest) return;
      if (shown.version) {
        document.body.classList.remove("working");
        // Wait until Dash has made room for them.
        setTimeout(() => Object.entries(views).forEach(([id, view]) => exhibit(id, view)));
      }
      if (!shown.finished) setTimeout(() => dash_clientside.set_props("tick", { data: ++ticks }), 30);
    },

    save(clicks, { saved, stamp }) {
      const { no_update: same, callback_context: context } = dash_clientside;
      if (context.triggered_id === "save" && saved) {
        drawn.savedAt = stamp;
        return [{ content: saved.content, filename: saved.filename }, saved.command, false];
      }
      return [same, same, stamp !== drawn.savedAt];
    },
  },
};
