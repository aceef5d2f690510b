// Fills the element before this script with cards, and with the members of the chosen one.
((root) => {
  const { element } = trivet;
  const { cards, drawings } = JSON.parse(root.firstChild.textContent);
  const written = (value) => (typeof value === "number" ? +value.toPrecision(Number.isInteger(value) ? 21 : 4) : value);
  const facts = (known) => element("div", { class: "facts" }, Object.entries(known || {}).map(
    ([name, value]) => element("span", {}, `${name} `, element("b", {}, String(written(value))))));
  const detail = element("div", { class: "detail" });

  const show = (card) => {
    for (const each of cards) each.button.setAttribute("aria-pressed", each === card);
    const viewer = card.scene && trivet.viewer(card.scene);
    const members = card.members.map((member) => {
      const made = element("div", { class: `member of-${member.figures.length}` },
        element("div", { class: "figures" }, member.figures.map((f) => trivet.figure(f, drawings))),
        element("strong", {}, member.title), facts(member.facts));
      made.onpointerenter = () => viewer?.stress(member.title);
      made.onpointerleave = () => viewer?.stress(null);
      return made;
    });
    const used = new Set(card.members.flatMap((m) => m.figures.flatMap((f) => Object.keys(f.marks || {}))));
    const legend = Object.entries(trivet.marks).filter(([mark]) => used.has(mark)).map(
      ([mark, color]) => element("span", {}, element("i", { style: `background:${color}` }), mark));
    const about = viewer && element("p", { class: "note" },
      `${card.scene.length - 1} superposed on the bold one. Drag to turn; click, then scroll, to zoom.`);
    detail.replaceChildren(
      element("h3", {}, card.title), facts({ ...card.facts, ...card.about }),
      element("div", { class: "views" }, viewer ? element("div", {}, viewer.canvas, about) : null,
        card.histogram ? trivet.histogram(card.histogram) : null),
      element("p", { class: "note legend" }, legend, card.note),
      element("div", { class: "members" }, members));
    detail.scrollTop = 0;
  };

  for (const card of cards) {
    card.button = element("button", { class: "card" }, trivet.figure(card.figure, drawings),
      element("strong", {}, card.title), facts(card.facts));
    card.button.onclick = () => show(card);
  }
  const grid = element("div", { class: "cards" }, cards.map((card) => card.button));
  const keys = Object.keys(cards[0].facts).filter((key) => typeof cards[0].facts[key] === "number");
  const key = element("select", { "aria-label": "Sort by" },
    ["rank", ...keys].map((name) => element("option", {}, name)));
  const reverse = element("input", { type: "checkbox" });
  key.onchange = reverse.onchange = () => {
    const sorted = [...cards].sort((a, b) => (b.facts[key.value] - a.facts[key.value]) || 0);
    grid.replaceChildren(...(reverse.checked ? sorted.reverse() : sorted).map((card) => card.button));
  };
  const sorting = element("p", { class: "sorting" }, "Sort by ", key, " ", element("label", {}, reverse, "reversed"));
  root.classList.toggle("few", cards.length < 3);
  root.append(element("div", { class: "choices" }, cards.length > 1 ? sorting : null, grid), detail);
  show(cards[0]);
})(document.currentScript.previousElementSibling);
