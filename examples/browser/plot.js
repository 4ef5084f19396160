const SPAN_MILLISECONDS = 30_000;
const MARGIN = { left: 40, top: 10, bottom: 10 };

/** The least of 1, 2 or 5 times a power of ten that is at least `value`. */
function roundUp(value) {
  const unit = 10 ** Math.floor(Math.log10(value));
  return unit * [1, 2, 5, 10].find((factor) => factor * unit >= value);
}

/** Returns a function that adds a value to a scrolling line chart, and marks the given times. */
export function plotOn(canvas, colour) {
  const context = canvas.getContext("2d");
  let points = [];

  function stroke(path, style, width, dashes = []) {
    Object.assign(context, { strokeStyle: style, lineWidth: width, lineJoin: "round" });
    context.setLineDash(dashes);
    context.beginPath();
    for (const [x, y] of path) context.lineTo(x, y);
    context.stroke();
  }

  return (now, value, marks) => {
    const isShown = (time) => time > now - SPAN_MILLISECONDS;
    points = [...points.filter(({ time }) => isShown(time)), { time: now, value }];
    const { clientWidth: width, clientHeight: height } = canvas;
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    context.scale(devicePixelRatio, devicePixelRatio);

    const top = roundUp(Math.max(0.01, ...points.map((point) => point.value)));
    const x = (time) => width - ((now - time) / SPAN_MILLISECONDS) * (width - MARGIN.left);
    const y = (level) => MARGIN.top + (1 - level / top) * (height - MARGIN.top - MARGIN.bottom);
    Object.assign(context, { fillStyle: "#888", font: "12px system-ui", textAlign: "right", textBaseline: "middle" });
    for (const level of [0, top / 2, top]) {
      context.fillText(level.toLocaleString(), MARGIN.left - 6, y(level));
      stroke(
        [MARGIN.left, width].map((edge) => [edge, y(level)]),
        "#8884",
        1,
      );
    }
    for (const time of marks.filter(isShown))
      stroke(
        [0, top].map((level) => [x(time), y(level)]),
        "#d33",
        1,
        [4, 4],
      );
    stroke(
      points.map((point) => [x(point.time), y(point.value)]),
      colour,
      2,
    );
  };
}
