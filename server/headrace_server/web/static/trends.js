// Draws the plant page's charts with uPlot, from lines that the server has worked out.
(() => {
  "use strict";

  const trends = document.getElementById("trends");
  const { zone, noData, failed } = trends.dataset;
  const months = trends.dataset.months.split(",");
  const signal = document.getElementById("signal");
  const LEGEND_HEIGHT = 28;
  const SHORTEST = 60;
  const LONGEST = 10 * 366 * 86400;
  const view = { span: Number(trends.dataset.span), end: null }; // no end: it follows the present
  let shown = null;
  let loadedAt = 0;
  let turn = 0;
  let pending = 0;

  const colour = (name) => getComputedStyle(trends).getPropertyValue(`--${name}`).trim();
  const local = (time) => uPlot.tzDate(new Date(time * 1000), zone);
  const two = (number) => String(number).padStart(2, "0");
  const day = (date) => `${date.getDate()} ${months[date.getMonth()]}`;
  const clock = (date) => `${two(date.getHours())}:${two(date.getMinutes())}`;
  const moment = (time) => (time == null ? "" : `${day(local(time))} ${clock(local(time))}`);

  function tickText(time, step) {
    const date = local(time);
    if (step >= 28 * 86400) return `${months[date.getMonth()]} ${date.getFullYear()}`;
    if (step < 60) return `${clock(date)}:${two(date.getSeconds())}`;
    return step >= 86400 || clock(date) === "00:00" ? day(date) : clock(date);
  }

  const axis = (more) => ({
    stroke: colour("soft"),
    font: `12px ${getComputedStyle(trends).fontFamily}`,
    grid: { stroke: colour("line"), width: 1 },
    ticks: { show: false },
    ...more,
  });

  const STYLES = {
    measured: () => ({ stroke: colour("ink"), width: 1.75 }),
    expected: () => ({ stroke: colour("edge"), width: 1.5, dash: [6, 5], class: "expected" }),
    other: () => ({ stroke: colour("water"), width: 2.5 }),
    bound: () => ({ stroke: "transparent", class: "unseen" }),
  };

  // A reading with unknowns on both sides has no line to show it, so it gets a dot.
  function lonely(plot, line) {
    const values = plot.data[line];
    const alone = (at) => values[at] != null && values[at - 1] == null && values[at + 1] == null;
    return [...values.keys()].filter(alone);
  }

  function series(line, chart, paths) {
    const style = STYLES[line.style]();
    const text = (value) => `${value.toFixed(chart.decimals)} ${chart.unit}`;
    return {
      label: line.label,
      value: (plot, value) => (value == null ? "" : text(value)),
      points: { show: line.style === "measured", filter: lonely, size: 5, fill: style.stroke },
      ...(paths && { paths }),
      ...style,
    };
  }

  function drawMarks(plot, marks) {
    const { ctx, bbox } = plot;
    const across = (time) => Math.min(
      Math.max(plot.valToPos(time, "x", true), bbox.left), bbox.left + bbox.width);
    ctx.save();
    for (const mark of marks) {
      const left = across(mark.start);
      const width = Math.max(across(mark.end) - left, devicePixelRatio);
      ctx.fillStyle = colour(mark.priority ? `${mark.priority}-fill` : "ink");
      ctx.globalAlpha = mark.priority ? 0.14 : 0.5;
      ctx.fillRect(left, bbox.top, width, bbox.height);
      ctx.globalAlpha = 1;
      if (mark.priority) ctx.fillRect(left, bbox.top, width, 3 * devicePixelRatio);
      else ctx.fillText("✎", left, bbox.top - 7 * devicePixelRatio);
    }
    ctx.restore();
  }

  // Noise must not fill the chart: a steady value is drawn as a steady line.
  function valueRange(chart, least, most) {
    if (least == null) return [0, 1];
    if (chart.from_zero) return [Math.min(least, 0), Math.max(most * 1.1, 10 ** -chart.decimals)];
    const margin = Math.max((most - least) * 0.15, 30 * 10 ** -chart.decimals);
    return [least - margin, most + margin];
  }

  const axisWidth = (plot, texts) => 16 + 7 * Math.max(5, ...(texts || []).map((t) => t.length));

  function draw(box, chart, more) {
    if (box.plot) box.plot.destroy();
    box.plot = null;
    box.textContent = "";
    if (box.classList.toggle("blank", !chart.lines.length)) {
      box.textContent = noData;
      return;
    }
    const bound = chart.lines.findIndex((line) => line.style === "bound") + 1;
    box.plot = new uPlot({
      width: box.clientWidth,
      height: parseFloat(getComputedStyle(box).minHeight) - LEGEND_HEIGHT,
      padding: [16, 16, 0, 0],
      tzDate: local,
      series: [more.x, ...chart.lines.map((line) => series(line, chart, more.paths))],
      bands: bound ? [{ series: [bound, bound + 1], fill: `${colour("edge")}30` }] : [],
      scales: { x: more.scale, y: { range: (plot, least, most) => valueRange(chart, least, most) } },
      axes: [axis({ size: 28, space: 65, ...more.axis }), axis({ size: axisWidth, space: 32 })],
      cursor: { y: false, points: { show: false }, drag: { x: !!more.hooks, setScale: false } },
      hooks: {
        setCursor: [(plot) => box.classList.toggle("pointed", plot.cursor.idx != null)],
        ...more.hooks,
      },
    }, [chart.x, ...chart.lines.map((line) => line.values)], box);
  }

  function zoomToSelection(plot) {
    const { left, width } = plot.select;
    if (width < 8) return;
    const end = plot.posToVal(left + width, "x");
    move(end - plot.posToVal(left, "x"), end);
  }

  function drawTrends() {
    trends.querySelectorAll(".plot").forEach((box, at) => draw(box, shown.charts[at], {
      x: { value: (plot, time) => moment(time) },
      // Close up, it shows that a reading holds until the next.
      paths: view.span < 86400 && uPlot.paths.stepped({ align: 1 }),
      scale: { range: [shown.start, shown.end] },
      axis: { values: (plot, times, axisAt, space, step) => times.map((t) => tickText(t, step)) },
      hooks: { drawAxes: [(plot) => drawMarks(plot, shown.marks)], setSelect: [zoomToSelection] },
    }));
    document.getElementById("period").textContent = `${moment(shown.start)} – ${moment(shown.end)}`;
    document.getElementById("csv").search = new URLSearchParams({
      from: new Date(shown.start * 1000).toISOString(),
      to: new Date(shown.end * 1000).toISOString(),
    });
    document.getElementById("marks").replaceChildren(...shown.marks.slice(0, 8).map(markItem));
  }

  function markItem(mark) {
    const item = document.createElement("li");
    const text = item.appendChild(document.createElement("span"));
    text.className = mark.priority ? `badge ${mark.priority}` : "soft";
    text.textContent = `${mark.priority ? "" : "✎ "}${moment(mark.start)} ${mark.text}`;
    return item;
  }

  async function fetchJson(url) {
    const response = await fetch(url);
    if (!response.ok) throw new Error(response.statusText);
    return response.json();
  }

  async function load() {
    const mine = ++turn;
    const query = new URLSearchParams({ span: Math.round(view.span) });
    query.set("points", Math.round(trends.clientWidth / 2));
    if (view.end) query.set("end", Math.round(view.end));
    if (signal) query.set("signal", signal.value);
    loadedAt = Date.now();
    pending += 1;
    const answer = await fetchJson(`${trends.dataset.url}?${query}`).catch(() => null);
    pending -= 1;
    if (mine !== turn) return; // overtaken by a later request
    if (!answer) {
      document.getElementById("period").textContent = failed;
      return;
    }
    shown = answer;
    drawTrends();
  }

  function move(span, end) {
    view.span = Math.min(Math.max(span, SHORTEST), LONGEST);
    view.end = end && end < shown.now - view.span / 50 ? Math.max(end, view.span) : null;
    for (const button of trends.querySelectorAll("[data-span]")) {
      button.setAttribute("aria-pressed", !view.end && Number(button.dataset.span) === view.span);
    }
    load();
  }

  trends.addEventListener("click", ({ target: { dataset, tagName } }) => {
    if (tagName !== "BUTTON") return;
    if (dataset.span) move(Number(dataset.span), null);
    if (!shown) return;
    const end = view.end || shown.now;
    if (dataset.pan) move(view.span, end + Number(dataset.pan) * view.span);
    if (dataset.zoom) {
      const span = view.span * Number(dataset.zoom);
      move(span, view.end && end + (span - view.span) / 2);
    }
  });
  if (signal) signal.addEventListener("change", load);

  // It is fetched again only once it would look different, and never under the reader's pointer.
  document.addEventListener("refreshed", () => {
    const due = !shown || (!view.end && Date.now() - loadedAt > (view.span * 1000) / 720);
    const pointing = matchMedia("(hover: hover)").matches && trends.querySelector(".u-over:hover");
    if (due && !pending && !pointing && !document.hidden) load();
  });

  async function loadLoadCurve(box) {
    const chart = await fetchJson(box.dataset.url).catch(() => null);
    const hour = (value) => (value == null ? "" : `${two(value)}:00`);
    if (!chart) {
      box.textContent = failed;
      return;
    }
    draw(box, chart, {
      x: { value: (plot, value) => hour(value) },
      scale: { time: false, range: [0, 23] },
      axis: { splits: [0, 6, 12, 18], values: (plot, values) => values.map(hour) },
    });
  }

  window.addEventListener("resize", () => {
    for (const box of document.querySelectorAll(".plot")) {
      if (box.plot) box.plot.setSize({ width: box.clientWidth, height: box.plot.height });
    }
  });

  // uPlot's styles are fetched from here, so that they never hold up the plant's status.
  const styles = Object.assign(document.createElement("link"), { rel: "stylesheet" });
  styles.href = trends.dataset.styles;
  styles.onload = styles.onerror = () => {
    document.querySelectorAll(".drawn").forEach((part) => { part.hidden = false; });
    move(view.span, null);
    loadLoadCurve(document.getElementById("load-curve"));
  };
  document.head.prepend(styles);
})();
