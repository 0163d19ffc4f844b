document.addEventListener("click", ({ target }) => {
  if (!target.dataset.save) return;
  const figure = target.closest("figure");
  const svg = figure.querySelector("svg");
  if (target.dataset.save === "svg") {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([new XMLSerializer().serializeToString(svg)], { type: "image/svg+xml" }));
    link.download = `${figure.dataset.name}.svg`;
    link.click();
  } else {
    // A figure refers to its clip paths by name, and the first with each name must not be hidden.
    const alone = svg.cloneNode(true);
    alone.classList.add("alone");
    document.body.prepend(alone);
    addEventListener("afterprint", () => alone.remove(), { once: true });
    print();
  }
});
