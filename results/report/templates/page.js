"use strict";

const NARROW_PX = 420;
const CONFIG = { displayModeBar: false, scrollZoom: false, doubleClick: false, showTips: false };

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function merged(base, change = {}) {
  const result = { ...base };
  for (const [key, value] of Object.entries(change)) {
    const nested = value?.constructor === Object && base[key]?.constructor === Object;
    result[key] = nested ? merged(base[key], value) : value;
  }
  return result;
}

/** One figure, at one step. A map keeps its proportions, and its marks are as wide as `meta.cells` spaces. */
async function plot(node, panel, step) {
  const layout = { ...structuredClone(panel.layout), width: node.clientWidth, dragmode: false };
  layout.margin = { l: 8, r: 8, t: 8, b: 8, ...layout.margin };
  const isMap = Boolean(layout.yaxis.scaleanchor);
  if (isMap) {
    const [wide, tall] = [layout.xaxis, layout.yaxis].map(({ range }) => Math.abs(range[1] - range[0]));
    layout.height = Math.min(layout.height, (layout.width * tall) / wide + 70);
  } else if (layout.width < NARROW_PX && layout.hovermode === "x unified") {
    layout.height = Math.max(220, 0.8 * layout.height);
  }
  const data = panel.data.map((trace, at) => {
    const size = node.cell && trace.meta?.cells ? { marker: { size: node.cell * trace.meta.cells } } : {};
    const visible = !panel.legend.some((entry) => entry.off && entry.traces.includes(at));
    return merged(merged(trace, panel.changes[step]?.[at]), { ...size, visible });
  });
  await Plotly.react(node, data, layout, CONFIG);
  declutter(node);
  if (isMap) {
    const cell = node._fullLayout.xaxis.l2p(1) - node._fullLayout.xaxis.l2p(0);
    if (Math.abs(cell - (node.cell ?? 0)) > 0.3) {
      node.cell = cell;
      await plot(node, panel, step);
    }
  }
}

/** In traces that ask for it with `meta.declutter`, hide each label that would cover an earlier one. */
function declutter(node) {
  for (const group of node.querySelectorAll(".scatterlayer .trace")) {
    if (!group.__data__[0].trace.meta?.declutter) continue;
    const labels = [...group.querySelectorAll("text")].map((text) => [text, text.getBoundingClientRect()]);
    const shown = [];
    for (const [text, box] of labels) {
      const covers = (other) =>
        box.left < other.right + 2 && other.left < box.right + 2 && box.top < other.bottom && other.top < box.bottom;
      const isFree = !shown.some(covers);
      text.style.visibility = isFree ? "" : "hidden";
      if (isFree) shown.push(box);
    }
  }
}

/** A legend that wraps like text. A click on an entry hides its traces. */
function makeLegend(entries, redraw) {
  const legend = Object.assign(document.createElement("p"), { className: "legend" });
  for (const entry of entries) {
    const item = legend.appendChild(document.createElement(entry.traces.length ? "button" : "span"));
    const swatch = Object.assign(document.createElement("i"), { className: entry.shape });
    swatch.style.color = entry.colour;
    if (entry.shape === "line") swatch.style.height = `${Math.ceil(entry.width)}px`;
    item.append(swatch, entry.name);
    if (!entry.traces.length) continue;
    item.ariaPressed = !entry.off;
    item.onclick = () => {
      entry.off = !entry.off;
      item.ariaPressed = !entry.off;
      redraw();
    };
  }
  return legend;
}

/** A section's figures, with their choices and their player. */
class Exhibit {
  constructor(root) {
    this.root = root;
    this.selects = [...root.querySelectorAll("select")];
    this.views = [...root.querySelectorAll("script")];
    this.playerNode = root.querySelector(".player");
    this.stepNode = root.querySelector(".step");
    this.captionNode = root.querySelector(".caption");
    this.panelsNode = root.querySelector(".panels");
    this.button = root.querySelector("button");
    this.slider = root.querySelector("input");
    this.work = Promise.resolve();
    this.button.onclick = () => (this.playing ? this.pause() : this.play());
    this.slider.oninput = () => {
      this.pause();
      this.touched = true;
      this.refresh();
    };
  }

  /** Catch up with the controls. Drawings wait for each other, and requests that pile up meanwhile become one. */
  refresh() {
    if (this.waiting) return this.work;
    this.waiting = true;
    this.root.setAttribute("aria-busy", "true");
    this.work = this.work.then(async () => {
      this.waiting = false;
      try {
        await this.load();
        await this.draw();
      } catch (error) {
        console.error(error);
        this.captionNode.hidden = false;
        this.captionNode.textContent = `This browser could not draw the figure: ${error.message}`;
      }
      this.root.setAttribute("aria-busy", String(this.waiting));
    });
    return this.work;
  }

  /** The number of the view that the boxes ask for. */
  asked() {
    return this.selects.reduce((index, select) => index * select.length + select.selectedIndex, 0);
  }

  async load() {
    const chosen = (this.lastAsked = this.asked());
    if (chosen === this.chosen) return;
    this.view = await unpack(this.views[chosen].textContent);
    this.chosen = chosen;
    // Hold the height while the figures are replaced, so that the page does not jump.
    this.panelsNode.style.minHeight = `${this.panelsNode.offsetHeight}px`;
    this.plots?.forEach((node) => Plotly.purge(node));
    this.panelsNode.replaceChildren();
    if (this.view.heading) this.root.closest("section").querySelector("h2").textContent = this.view.heading;
    this.plots = this.view.panels.map(({ title, subtitle, legend }) => {
      const figure = this.panelsNode.appendChild(document.createElement("figure"));
      figure.appendChild(document.createElement("figcaption")).textContent = title;
      const note = Object.assign(document.createElement("p"), { className: "subtitle", textContent: subtitle });
      if (subtitle) figure.append(note);
      if (legend.length) figure.append(makeLegend(legend, () => this.refresh()));
      return figure.appendChild(document.createElement("div"));
    });
    const { steps, start, over } = this.view;
    this.playerNode.hidden = !(steps?.length > 1);
    this.captionNode.hidden = !steps?.[0][1];
    if (steps) {
      // The reader's place is kept only where it means the same in the new view.
      const names = JSON.stringify(steps.map(([name]) => name));
      if (names !== this.names) this.touched = false;
      this.names = names;
      this.slider.max = steps.length - 1;
      this.slider.setAttribute("aria-label", over);
      if (!this.touched) this.slider.value = start;
    } else {
      this.pause();
    }
  }

  async draw() {
    const step = this.slider.valueAsNumber;
    if (this.view.steps) {
      const [name, caption] = this.view.steps[step];
      this.stepNode.textContent = `${this.view.over} ${name}`;
      this.slider.setAttribute("aria-valuetext", name);
      this.captionNode.textContent = caption;
    }
    for (const [at, node] of this.plots.entries()) await plot(node, this.view.panels[at], step);
    this.panelsNode.style.minHeight = "";
  }

  play() {
    if (!this.touched || this.slider.value === this.slider.max) this.slider.value = 0;
    this.touched = true;
    this.button.textContent = "Pause";
    const turn = (this.playing = {});
    const advance = async () => {
      const rest = new Promise((done) => setTimeout(done, this.view.pause));
      await this.refresh();
      if (this.playing === turn && this.slider.value === this.slider.max) this.pause();
      await rest;
      if (this.playing !== turn) return;
      this.slider.stepUp();
      advance();
    };
    advance();
  }

  pause() {
    this.playing = null;
    this.button.textContent = "Play";
  }
}

const exhibits = [...document.querySelectorAll(".exhibit")].map((root) => new Exhibit(root));

// A choice holds for the whole page, wherever it is on offer.
document.addEventListener("change", ({ target }) => {
  for (const exhibit of exhibits) {
    const twin = exhibit.selects.find((select) => select.name === target.name);
    if (twin && [...twin.options].some((option) => option.value === target.value)) {
      twin.value = target.value;
      exhibit.refresh();
    }
  }
});

// A browser that returns to the page puts the reader's choices back into the boxes, late and with no change event.
addEventListener("pageshow", () => {
  for (const exhibit of exhibits) if (exhibit.asked() !== exhibit.lastAsked) exhibit.refresh();
});

let pageWidth = document.body.clientWidth;
new ResizeObserver(() => {
  if (pageWidth === document.body.clientWidth) return;
  pageWidth = document.body.clientWidth;
  exhibits.forEach((exhibit) => exhibit.refresh());
}).observe(document.body);

exhibits.forEach((exhibit) => exhibit.refresh());
