// Flat figures as SVG. Users' text enters the page through text nodes and attributes alone.
var trivet = trivet || {};

trivet.element = (name, attributes, ...children) => {
  const made = name.startsWith("svg:")
    ? document.createElementNS("http://www.w3.org/2000/svg", name.slice(4))
    : document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.append(...children.flat().filter((child) => child != null));
  return made;
};

trivet.marks = { matched: "#8fd6a8", relabeled: "#ffc857", unmatched: "#f5a3b5" };

trivet.colorOf = (label) => {
  const colors = { C: "#1d2733", N: "#2150d0", O: "#d22b2b", S: "#a88400", P: "#d9730d",
    F: "#1a9850", Cl: "#1a9850", Br: "#8c3b1b", I: "#7b3294" };
  return colors[(label.match(/^[A-Z][a-z]?/) || [])[0]] || "#6b5b95";
};

trivet.figure = (figure, drawings) => {
  const { element } = trivet;
  if ("text" in figure) return element("div", { class: "figure text" }, figure.text);
  const { kind, labels, names, xy, edges, directed, captions } = drawings[figure.drawing];
  const points = labels.map((_, node) => [xy[2 * node], -xy[2 * node + 1]]);
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const [left, right, top, bottom] = [xs, ys].flatMap((v) => [Math.min(...v), Math.max(...v)]);
  const extent = Math.max(right - left, 1.4 * (bottom - top));
  const unit = kind === "protein" ? Math.max(extent / 260, 1) : captions ? extent / 220 : 1;
  const [width, height] = [Math.max(right - left + 70 * unit, 200), bottom - top + 44 * unit];
  const box = [(left + right - width) / 2, (top + bottom - height) / 2, width, height];
  const markOf = new Map(
    Object.entries(figure.marks || {}).flatMap(([mark, nodes]) => nodes.map((n) => [n, mark])));
  const line = ([x1, y1], [x2, y2], more) => element("svg:line", { x1, y1, x2, y2, ...more });
  const disc = ([cx, cy], r, more, ...inside) =>
    element("svg:circle", { cx, cy, r, ...more }, ...inside);
  const text = ([x, y], size, fill, words) => element("svg:text",
    { x, y, fill, "font-size": size, "stroke-width": size / 2.5 }, words);

  const halos = [];
  for (const [a, b] of kind === "protein" ? [] : edges) {
    if (markOf.has(a) && markOf.get(a) === markOf.get(b)) {
      halos.push(line(points[a], points[b], { stroke: trivet.marks[markOf.get(a)], "stroke-width": 13 }));
    }
  }
  for (const [node, mark] of markOf) {
    const radius = { molecule: 11, graph: 14, protein: 10 * unit }[kind];
    halos.push(disc(points[node], radius, { fill: trivet.marks[mark], class: mark }));
  }

  // A second line goes on the side with more neighbours, which in a ring is its inside.
  const bond = ([a, b, order]) => {
    const [[x1, y1], [x2, y2]] = [points[a], points[b]];
    const [dx, dy] = [x2 - x1, y2 - y1];
    const length = Math.hypot(dx, dy) || 1;
    const around = edges.flatMap((e) => (e[0] === a || e[0] === b || e[1] === a || e[1] === b)
      && (order !== 4 || e[2] === 4) ? e.slice(0, 2) : []);
    const side = Math.sign(around.reduce((sum, n) =>
      sum + Math.sign(dx * (points[n][1] - y1) - dy * (points[n][0] - x1)), 0)) || 1;
    const beside = (shift, more) => {
      const [sx, sy] = [-dy * shift / length, dx * shift / length];
      return line([x1 + sx + dx / 7, y1 + sy + dy / 7], [x2 + sx - dx / 7, y2 + sy - dy / 7], more);
    };
    const more = { 2: () => [beside(5 * side)], 3: () => [beside(5), beside(-5)],
      4: () => [beside(5 * side, { "stroke-dasharray": "3 4" })] };
    return [line(points[a], points[b]), ...(more[order]?.() || [])];
  };
  const link = ([a, b, label]) => {
    const along = (share) => points[a].map((value, axis) => value + share * (points[b][axis] - value));
    return [
      line(points[a], points[b]),
      directed ? line(along(0.62), along(0.72), { "stroke-width": 5 }) : null,
      label && edges.length <= 30 ? text(along(0.5), 9, "#5f6b7a", label) : null,
    ];
  };
  const bonds = element("svg:g",
    { stroke: kind === "molecule" ? "#1d2733" : "#97a3b1", "stroke-width": 1.5 * unit },
    edges.flatMap(kind === "molecule" ? bond : link));

  const bonded = new Set(edges.flatMap((edge) => edge.slice(0, 2)));
  const nameOf = (node) => (names ? names[node] : node + 1);
  const written = labels.flatMap((label, node) => {
    const at = points[node];
    if (kind === "protein") return [];
    if (kind === "graph") {
      return [disc(at, 9, { fill: "#fff", stroke: "#5f6b7a" }), text(at, 10, "#1d2733", label)];
    }
    if (label === "C" && bonded.has(node)) return [];
    const fill = markOf.has(node) ? trivet.marks[markOf.get(node)] : "#fff";
    const made = text(at, 16, trivet.colorOf(label), label);
    made.style.stroke = fill;
    return [disc(at, 8, { fill }), made];
  });
  const tips = Object.entries(captions || {}).map(([node, words]) =>
    text([points[node][0], points[node][1] - 16 * unit], 15 * unit, "#1f6fb2", words));
  const hints = captions ? [] : labels.map((label, node) => disc(points[node], 9 * unit,
    { fill: "transparent" }, element("svg:title", {}, `${nameOf(node)}: ${label}`)));
  const residues = kind === "protein" && markOf.size <= 12 ? [...markOf.keys()].map(nameOf) : [];
  return element("div", { class: "figure" },
    element("svg:svg", { viewBox: box.join(" "), role: "img" }, halos, bonds, written, tips, hints),
    element("small", {}, [...residues, figure.caption || ""].join(" ")));
};

trivet.histogram = ({ top, counts }) => {
  const { element } = trivet;
  const [most, step] = [Math.max(...counts), 260 / counts.length];
  const label = (x, y, anchor, words) => element("svg:text", { x, y, "text-anchor": anchor }, words);
  const bars = counts.map((count, bin) => element("svg:rect",
    { x: 40 + bin * step, y: 130 - 120 * count / most, width: step - 1, height: 120 * count / most,
      fill: "#1f6fb2" }, element("svg:title", {}, String(count))));
  const total = counts.reduce((sum, count) => sum + count);
  return element("svg:svg", { viewBox: "0 0 310 165", class: "chart histogram", role: "img" }, bars,
    element("svg:path", { d: "M39 10V130.5H300", class: "axis" }),
    label(35, 18, "end", String(most)), label(35, 130, "end", "0"), label(40, 144, "middle", "0"),
    label(300, 144, "end", top.toPrecision(2)),
    label(170, 158, "middle", `RMSD of ${total.toLocaleString("en")} occurrences`));
};
