// The body of a function of `figure` and `data`: make each bus a checkbox for its PMU.
const buses = figure.querySelectorAll("[data-bus]");
let placement = data.start;

function show() {
  const [seen, status] = data.answers[placement];
  figure.querySelector(".pmu-status").innerHTML = status;
  buses.forEach((bus, position) => {
    const { words, ink, shape } = data.looks[seen[position]];
    for (const name in shape) bus.querySelector("path").setAttribute(name, shape[name]);
    bus.querySelector("text").setAttribute("fill", ink);
    bus.setAttribute("aria-checked", Boolean(placement & (1 << position)));
    bus.setAttribute("aria-label", `Bus ${bus.dataset.bus}: ${words}`);
  });
}

buses.forEach((bus, position) => {
  const toggle = () => {
    placement ^= 1 << position;
    show();
  };
  bus.setAttribute("role", "checkbox");
  bus.setAttribute("tabindex", 0);
  bus.addEventListener("click", toggle);
  bus.addEventListener("keydown", (event) => {
    // The book turns the page on the left and right arrows.
    if (event.key.startsWith("Arrow")) event.stopPropagation();
    if (event.key !== " " && event.key !== "Enter") return;
    event.preventDefault();
    toggle();
  });
});
// A screen reader does not look inside an image.
figure.querySelector(".pmu-network").setAttribute("role", "group");
show();
