// The zoomable log and the timeline. The server thins each stretch to the plot's width; this only draws it.

const LANE = 46;
const STRIP = 20;
const CAPTION = 18;
const TEST = 30;
const REACH = 22; // pixels from a point, so that a finger hits it
const KEYS = { ArrowLeft: "earlier", ArrowRight: "later", "+": "in", "=": "in", "-": "out", Home: "all" };

function add(parent, tag, attributes, text) {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

class Log {
  constructor(panel) {
    this.panel = panel;
    this.svg = panel.querySelector("svg");
    this.requests = 0;
    for (const button of panel.querySelectorAll("[data-move]")) {
      button.addEventListener("click", () => this.move(button.dataset.move));
    }
    this.svg.addEventListener("keydown", (event) => {
      if (!KEYS[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      this.move(KEYS[event.key]);
    });
    this.svg.addEventListener("dblclick", () => this.move("all"));
    this.svg.addEventListener("pointerdown", (event) => this.drag(event));
    new ResizeObserver(() => {
      if (this.svg.clientWidth !== this.outer) this.show(this.view && [this.view.start, this.view.end]);
    }).observe(panel);
  }

  move(how) {
    if (!this.view) return;
    const { start, end } = this.view;
    const [back, on] = { earlier: [-0.5, -0.5], later: [0.5, 0.5], in: [0.25, -0.25], out: [-0.5, 0.5] }[how] ?? [];
    this.show(how === "all" ? null : [start + back * (end - start), end + on * (end - start)], true);
  }

  drag(down) {
    if (!this.view || down.button) return;
    const at = (event) => Math.min(Math.max(event.clientX - this.svg.getBoundingClientRect().left - this.left, 0), this.width);
    const brush = add(this.svg, "rect", { class: "brush", height: "100%" });
    const gesture = new AbortController();
    const on = (type, handler) => addEventListener(type, handler, { signal: gesture.signal });
    const stop = () => { gesture.abort(); brush.remove(); };
    const ends = (event) => [at(down), at(event)].sort((a, b) => a - b);
    on("pointermove", (event) => {
      const [from, to] = ends(event);
      brush.setAttribute("x", this.left + from);
      brush.setAttribute("width", to - from);
    });
    on("pointercancel", stop);
    on("pointerup", (event) => {
      stop();
      const [from, to] = ends(event);
      const { start, end } = this.view;
      if (to - from > 4) this.dragged([from, to].map((x) => start + (x / this.width) * (end - start)), down);
    });
  }

  dragged(range) {
    this.show(range, true);
  }

  /** Marks a point's window, with as much of the log before it and after it. */
  async lead([start, end]) {
    this.mark = [start, end];
    // An exclusion includes its end, which would reach into the next window.
    const [own] = await Promise.all([this.load([start, end - 1]), this.show([2 * start - end, 2 * end - start])]);
    if (own) this.offer(own, true);
    this.panel.querySelector("[role=status]").append(" The point’s window is marked.");
    this.svg.focus({ preventScroll: true });
    this.panel.scrollIntoView();
  }

  load(range) {
    const query = new URLSearchParams({ width: this.width, ...(range && { start: range[0], end: range[1] }) });
    return fetch(`${this.panel.dataset.log}?${query}`)
      .then((response) => (response.ok ? response.json() : null))
      .catch(() => null);
  }

  async show(range, chosen = false) {
    this.outer = this.svg.clientWidth;
    this.narrow = this.outer < 640;
    this.left = this.narrow ? 52 : this.panel.id === "timeline" || this.outer < 900 ? 240 : 300;
    this.width = Math.max(this.outer - this.left - 1, 50);
    const request = ++this.requests;
    const status = this.panel.querySelector("[role=status]");
    const view = await this.load(range);
    if (request !== this.requests) return;
    status.textContent = view ? `Shown: ${view.stamps.join(" to ")}.` : "The log could not be loaded.";
    if (!view) return;
    this.view = view;
    this.draw(view);
    this.offer(view, chosen);
  }

  offer(view, chosen) {
    ["start", "end"].forEach((name, index) => {
      const input = this.panel.querySelector(`.exclusion [name$=".${name}"]`);
      if (input) input.placeholder = view.stamps[index];
      if (input && chosen) input.value = view.whole ? "" : view.stamps[index];
    });
  }

  draw(view) {
    const { svg, left, width, narrow } = this;
    svg.replaceChildren();
    const behind = add(svg, "g", { transform: `translate(${left})` });
    const spans = (parent, all, kind, y, height) => {
      for (const [from, to] of all) {
        const size = to - from;
        const least = kind === "excluded" ? 2 : 0.6;
        add(parent, "rect", { class: kind, x: from, y, width: size > 4 ? size - 1 : Math.max(size, least), height });
      }
    };
    let y = 0;
    const caption = (text, middle) => {
      const label = add(svg, "text", { class: "name", x: 0, y: narrow ? y + 12 : y + middle + 4 }, text);
      const room = narrow ? left + width : left - 56;
      for (let kept = text.length - 1; kept > 3 && label.getComputedTextLength() > room; kept--) {
        label.textContent = `${text.slice(0, kept)}…`;
      }
      add(label, "title", {}, text);
      if (narrow) y += CAPTION;
    };
    const figure = (text, at) => add(svg, "text", { class: "end", x: left - 8, y: at }, text);

    for (const lane of view.lanes) {
      caption(lane.unit ? `${lane.label}, ${lane.unit}` : lane.label, LANE / 2);
      spans(behind, view.windows.spans, "window", y, LANE);
      add(behind, "line", { class: "rule", x2: width, y1: y + LANE, y2: y + LANE });
      if (lane.high === lane.low) {
        figure(lane.high, y + LANE / 2 + 4);
      } else {
        figure(lane.high, y + 13);
        figure(lane.low, y + LANE - 3);
      }
      const frame = add(svg, "svg", { x: left, y, width, height: LANE, viewBox: `0 -8 ${width} 116`, preserveAspectRatio: "none" });
      add(frame, "path", { class: "trace", d: lane.path });
      y += LANE + 6;
    }
    this.lanes = view.tests.map((test) => {
      const top = y;
      caption(test.id, TEST / 2);
      add(behind, "rect", { class: "track", y: y + 3, width, height: TEST - 6 });
      spans(behind, test.periods, "period", y + 3, TEST - 6);
      spans(behind, test.windows, "accepted", y + 9, TEST - 18);
      spans(behind, test.exclusions, "excluded", y + 3, TEST - 6);
      y += TEST;
      return [top, y];
    });
    const count = view.windows.count;
    const shared = view.tests.length > 0;
    const strips = view.rejections.map((one) => [one.label, `${(100 * one.share).toFixed(1)} %`, one.spans, shared ? "untaken" : "rejected"]);
    if (!shared) strips.unshift([`Accepted: ${count} window${count === 1 ? "" : "s"}`, "", view.windows.spans, "accepted"]);
    for (const [label, share, all, kind] of strips) {
      caption(label, STRIP / 2);
      figure(share, y + STRIP / 2 + 4);
      add(behind, "rect", { class: "track", y: y + 5, width, height: STRIP - 10 });
      spans(behind, all, kind, y + 5, STRIP - 10);
      y += STRIP;
    }
    if (this.mark) {
      const [from, to] = this.mark.map((at) => Math.min(Math.max((at - view.start) / (view.end - view.start), 0), 1) * width);
      if (to > from) add(svg, "rect", { class: "brush", x: left + from, width: to - from, height: y });
    }
    for (const [x, label] of view.ticks) {
      add(behind, "line", { class: "rule", x1: x, x2: x, y1: y, y2: y + 5 });
      add(behind, "text", { class: x > width - 20 ? "end" : "middle", x, y: y + 17 }, label);
    }
    add(behind, "text", { class: "middle", x: width / 2, y: y + 35 }, view.meaning);
    svg.setAttribute("height", y + 40);
    const reasons = strips.map(([label, share]) => `${label} ${share}`.trim()).join("; ");
    svg.setAttribute("aria-label", `The ${shared ? "timeline" : "log"}. ${reasons}`);
  }
}

/** Here a drag marks a period for the form, and chooses the test in whose lane it began. */
class Timeline extends Log {
  constructor(panel) {
    super(panel);
    this.fields = panel.querySelector("form")?.elements;
    for (const name of this.fields ? ["span.start", "span.end"] : []) {
      this.fields[name].addEventListener("input", () => this.choose(null));
    }
    for (const button of panel.querySelectorAll("[data-untaken]")) {
      button.addEventListener("click", () => {
        const { seconds, stamps } = JSON.parse(button.dataset.untaken);
        this.choose(seconds, stamps);
        this.fields["span.action"].value = "give";
        this.fields["span.test"].focus();
      });
    }
  }

  move(how) {
    const [start, end] = this.mark ?? [];
    const wide = this.view && this.view.end - this.view.start > 3 * (end - start);
    if (how === "in" && wide) this.show([start - (end - start) / 2, end + (end - start) / 2]);
    else super.move(how);
  }

  async dragged(range, down) {
    const y = down.clientY - this.svg.getBoundingClientRect().top;
    const lane = this.lanes.findIndex(([top, bottom]) => top <= y && y < bottom);
    const { start, end } = this.view;
    const step = [3600, 600, 60].find((size) => size < (2 * (end - start)) / this.width) ?? 1;
    const span = await this.load(range.map((at) => Math.min(Math.max(Math.round(at / step) * step, start), end)));
    if (!span) return;
    if (this.fields && lane >= 0) this.fields["span.test"].value = lane;
    this.choose([span.start, span.end], span.stamps);
  }

  choose(mark, stamps) {
    this.mark = mark;
    if (this.view) this.draw(this.view);
    if (!stamps) return;
    this.panel.querySelector("[role=status]").textContent = `Marked: ${stamps.join(" to ")}.`;
    if (!this.fields) return;
    [this.fields["span.start"].value, this.fields["span.end"].value] = stamps;
    this.fields["span.start"].closest("details").open = true;
  }
}

/** Rings the point of a plot that is pointed at or chosen by keys, and leads from it to `log`. */
function linkPoints(plot, log) {
  const points = JSON.parse(plot.dataset.points);
  const ring = plot.querySelector("circle");
  let chosen = -1;
  const choose = (index) => {
    chosen = index;
    ring.setAttribute("visibility", index < 0 ? "hidden" : "visible");
    if (index >= 0) ["cx", "cy"].forEach((name, axis) => ring.setAttribute(name, `${points[index][axis]}%`));
  };
  const aim = (event) => {
    const { left, top, width, height } = plot.getBoundingClientRect();
    const away = points.map(([x, y]) => Math.hypot(left + (x * width) / 100 - event.clientX, top + (y * height) / 100 - event.clientY));
    choose(away.indexOf(Math.min(...away, REACH)));
  };
  const lead = () => chosen >= 0 && log.lead(points[chosen].slice(2));
  plot.addEventListener("pointermove", aim);
  plot.addEventListener("click", (event) => { aim(event); lead(); });
  plot.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, Enter: 0 }[event.key];
    if (step === undefined || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    if (step) choose(Math.min(Math.max(chosen + step, 0), points.length - 1));
    else lead();
  });
}

for (const panel of document.querySelectorAll("[data-log]")) {
  const log = panel.id === "timeline" ? new Timeline(panel) : new Log(panel);
  for (const plot of panel.closest("section").querySelectorAll("[data-points]")) linkPoints(plot, log);
}
