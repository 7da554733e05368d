// The style sheet and the script of report.html.
#pragma once

namespace kinemesh::internal {

constexpr const char *page_style = R"css(
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2d3d; background: #fff; margin: 0 auto;
       max-width: 1400px; padding: 1em 1.2em 3em; }
h1 { font-size: 1.6em; }
h2 { font-size: 1.25em; margin: 1.6em 0 0.4em; }
h3 { font-size: 1em; margin: 1.2em 0 0.2em; }
h1, h3, p, figcaption { overflow-wrap: anywhere; }
/* A shadow at the right edge shows that there is more to scroll to. */
.wide, dd { overflow-x: auto;
        background: linear-gradient(#fff, #fff) right / 1.5em 100% no-repeat local,
        linear-gradient(to right, #fff, #b8c2ce) right / 1.5em 100% no-repeat; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap; }
th, td { padding: 0.3em 0.7em; text-align: right; border-bottom: 1px solid #dde3ea; }
th { border-bottom: 2px solid #1f2d3d; }
.text { text-align: left; }
.long { white-space: normal; min-width: 11em; }
.note { color: #526173; font-size: 0.92em; margin: 0.4em 0; }
.verdict, .warning { margin: 0.5em 0; padding: 0.5em 0.8em; }
.verdict { background: #eef4fa; border-left: 4px solid #0072b2; }
.warning { background: #fdf1e7; border-left: 4px solid #d55e00; }
dl { display: grid; grid-template-columns: fit-content(30%) minmax(0, 1fr); gap: 0 1.2em;
     align-items: baseline; margin: 0; }
dt { color: #526173; }
dd { margin: 0; padding: 0.3em 0; overflow-y: hidden; }
math { font-size: 1.15em; math-style: normal;
       font-family: 'Latin Modern Math', 'STIX Two Math', 'Cambria Math', 'DejaVu Math TeX Gyre', math; }
mtd { text-align: left; padding: 0.15em 0.4em; }
.pictures, .films { display: grid; gap: 0.5em; align-items: start;
                    grid-template-columns: repeat(auto-fill, minmax(max(280px, 30%), 1fr)); }
[hidden] { display: none !important; }
img, canvas { width: 100%; max-width: 600px; }
canvas { max-height: 70vh; object-fit: contain; }
figure { margin: 0.5em; text-align: center; }
#field { display: block; margin-top: 1em; font-weight: 600; }
.player { position: sticky; top: 0; display: flex; gap: 1em; align-items: center;
          padding: 0.7em 0; background: #fff; border-bottom: 1px solid #dde3ea; }
.player button { font: inherit; min-width: 5em; padding: 0.3em 0; }
.player input { flex: 1; min-width: 0; max-width: 40em; }
.player output { min-width: 7em; font-weight: 600; }
details { margin-top: 2em; }
pre { background: #f5f7fa; padding: 1em; overflow-x: auto; }
@media (max-width: 600px) { dl { display: block; } }
)css";

constexpr const char *page_script = R"js(
// Calls show(time) whenever the slider moves, by hand or by its button.
function connect(player, pause, show) {
  if (!player) return;
  const times = JSON.parse(player.dataset.times);
  const [button, slider, label] = player.children;
  const update = () => {
    label.value = 't = ' + Number(times[slider.value].toPrecision(6));
    show(times[slider.value]);
  };
  let timer = null;
  const stop = () => { clearInterval(timer); timer = null; button.textContent = 'Play'; };
  const advance = () => {
    slider.value = (Number(slider.value) + 1) % times.length;
    update();
    if (slider.value === slider.max) stop();
  };
  button.addEventListener('click', () => {
    if (timer) return stop();
    timer = setInterval(advance, pause);
    button.textContent = 'Pause';
    advance();
  });
  slider.addEventListener('input', () => { stop(); update(); });
  update();
}

function drawFrame(canvas, film, time) {
  const gap = frame => Math.abs(frame.time - time);
  const frame = film.frames.reduce((best, other) => gap(other) < gap(best) ? other : best);
  const points = new Uint16Array(Uint8Array.from(atob(frame.points), c => c.charCodeAt(0)).buffer);
  const margin = 8, lineBreak = 65535;
  canvas.width = 900;
  canvas.height = 900 * film.aspect;
  const pen = canvas.getContext('2d');
  const lines = new Path2D(), drops = new Path2D();
  for (let k = 0; k < points.length; k += 2) {
    if (points[k] === lineBreak || points[k + 1] === lineBreak) continue;
    const x = margin + (canvas.width - 2 * margin) * points[k] / lineBreak;
    const y = margin + (canvas.height - 2 * margin) * (1 - points[k + 1] / lineBreak);
    if (points[k - 2] === lineBreak) lines.moveTo(x, y); else lines.lineTo(x, y);
    if (film.graph) { drops.moveTo(x, y); drops.lineTo(x, canvas.height); }
  }
  pen.strokeStyle = '#8a97a6';
  pen.stroke(drops);
  pen.strokeStyle = film.graph ? '#0072b2' : '#1f2d3d';
  pen.lineWidth = film.graph ? 4 : 1.2;
  pen.stroke(lines);
}

const films = [...document.querySelectorAll('canvas')].map(c => [c, JSON.parse(c.dataset.film)]);
connect(document.querySelector('#film'), 120, time => {
  for (const [canvas, film] of films) drawFrame(canvas, film, time);
});

connect(document.querySelector('#time'), 700, time => {
  for (const run of document.querySelectorAll('.run')) {
    const plots = [...run.querySelectorAll('.pictures')];
    const shown = plots.filter(plot => Number(plot.dataset.time) <= time).pop();
    plots.forEach(plot => plot.hidden = plot !== shown);
  }
});

document.querySelector('#field select')?.addEventListener('change', ({target}) => {
  for (const picture of document.querySelectorAll('img[data-field]'))
    picture.hidden = target.value !== '' && picture.dataset.field !== target.value;
});
)js";

} // namespace kinemesh::internal
