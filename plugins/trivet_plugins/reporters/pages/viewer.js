// Superposed layers of sticks on a canvas. Dragging or the arrow keys turn them.
trivet.viewer = (layers) => {
  const { element } = trivet;
  const canvas = element("canvas", { width: 880, height: 600, tabindex: 0, class: "viewer",
    "aria-label": "Superposed occurrences; drag or use the arrow keys to turn them" });
  const context = canvas.getContext("2d");
  const pointsOf = ({ xyz }) => Array.from({ length: xyz.length / 3 }, (_, n) => xyz.slice(3 * n, 3 * n + 3));
  const radius = Math.max(0.01, ...pointsOf(layers[0]).map((point) => Math.hypot(...point)));
  const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  let axes = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];
  let zoom = 1;
  let stressed = null;

  const turn = (axis, angle) => {
    const [along, depth, cos, sin] = [axes[axis], axes[2], Math.cos(angle), Math.sin(angle)];
    axes[axis] = along.map((value, at) => cos * value + sin * depth[at]);
    axes[2] = depth.map((value, at) => cos * value - sin * along[at]);
  };

  const draw = () => {
    const scale = zoom * 255 / radius;
    const sticks = [];
    const captions = [];
    layers.forEach((layer, number) => {
      const points = pointsOf(layer).map((point) => axes.map((axis) => scale * dot(axis, point)));
      const isStressed = number > 0 && layer.title === stressed;
      const width = number === 0 ? 9 : isStressed ? 7 : 3;
      const carbon = number === 0 ? "#39424e" : isStressed ? "#18a558" : `hsl(${170 + 37 * number % 110} 30% 66%)`;
      const color = (n) => ((layer.labels[n] || "C") === "C" ? carbon : trivet.colorOf(layer.labels[n]));
      points.forEach((point, n) => sticks.push([point, point, color(n), 1.7 * width]));
      for (let at = 0; at < layer.edges.length; at += 2) {
        const ends = layer.edges.slice(at, at + 2);
        const middle = points[ends[0]].map((value, axis) => (value + points[ends[1]][axis]) / 2);
        for (const n of ends) sticks.push([points[n], middle, color(n), width]);
      }
      for (const [n, words] of Object.entries(layer.captions)) captions.push([points[n], words]);
    });
    context.setTransform(1, 0, 0, 1, 440, 300);
    context.clearRect(-440, -300, 880, 600);
    context.lineCap = "round";
    sticks.sort((a, b) => a[0][2] + a[1][2] - b[0][2] - b[1][2]);
    for (const [from, to, color, width] of sticks) {
      Object.assign(context, { strokeStyle: color, lineWidth: width * (1 + from[2] / zoom / 900) });
      context.beginPath();
      context.moveTo(from[0], -from[1]);
      context.lineTo(to[0] + 0.01, -to[1]);
      context.stroke();
    }
    Object.assign(context, { font: "600 24px system-ui, sans-serif", fillStyle: "#1d2733",
      strokeStyle: "#fff", lineWidth: 6, lineJoin: "round" });
    for (const [[x, y], words] of captions) {
      context.strokeText(words, x + 12, -y - 12);
      context.fillText(words, x + 12, -y - 12);
    }
  };

  const move = (right, down) => { turn(0, right); turn(1, -down); draw(); };
  canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
  canvas.onpointermove = (event) => event.buttons && move(event.movementX / 100, event.movementY / 100);
  canvas.onkeydown = (event) => {
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    if (step) { event.preventDefault(); move(step[0] / 8, step[1] / 8); }
  };
  canvas.onwheel = (event) => {
    if (document.activeElement !== canvas) return;
    event.preventDefault();
    zoom = Math.min(8, Math.max(0.25, zoom * Math.exp(-event.deltaY / 600)));
    draw();
  };
  turn(0, 0.25);
  turn(1, 0.45);
  draw();
  return { canvas, stress: (title) => { stressed = title; draw(); } };
};
