// Draws the data of maps.py. Values lie in the order altitude, time, latitude, longitude.
const element = (id) => document.getElementById(id);
const maps = JSON.parse(element("maps").textContent);
const [time, altitude, quantity, globe] = ["time", "altitude", "quantity", "globe"].map(element);
const cells = maps.latitude.length * maps.longitude.length;

const superscript = (power) => [...String(power)].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit] ?? "⁻").join("");
const written = {
  density: (value) => value.toExponential(1).replace(/e\+?(.*)/, (_, power) => ` × 10${superscript(power)}`),
  sigma: (value) => `${(100 * value).toFixed(value < 0.1 ? 1 : 0)}%`,
  ratio: (value) => value.toFixed(2),
};
const units = { density: " kg/m³", sigma: "", ratio: " times NRLMSISE-00" };

async function inflated(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const codes = new Uint8Array(await new Response(stream).arrayBuffer());
  for (let i = 1; i < codes.length; i++) codes[i] += codes[i - 1];
  return codes;
}

function frame(name) {
  const first = (altitude.selectedIndex * maps.times.length + time.valueAsNumber) * cells;
  return maps.quantities[name].codes.subarray(first, first + cells);
}

function decoded(name, code) {
  const [low, high] = maps.quantities[name].log_ranges[altitude.selectedIndex];
  return Math.exp(low + ((high - low) * code) / 255);
}

// The nodes on either side of a place, and the weight of the second. Longitude goes round.
function between(nodes, place, round) {
  const before = Math.max(nodes.findLastIndex((node) => node <= place), 0);
  if (before + 1 < nodes.length) return [before, before + 1, (place - nodes[before]) / (nodes[before + 1] - nodes[before])];
  return round ? [before, 0, (place - nodes[before]) / (nodes[0] + 360 - nodes[before])] : [before, before, 0];
}

function interpolated(codes, [south, north, up], [west, east, across]) {
  const along = (row) => codes[row * maps.longitude.length + west] * (1 - across) + codes[row * maps.longitude.length + east] * across;
  return along(south) * (1 - up) + along(north) * up;
}

const rows = Array.from({ length: globe.height }, (_, y) => between(maps.latitude, 89.5 - y, false));
const columns = Array.from({ length: globe.width }, (_, x) => between(maps.longitude, x - 179.5, true));

function paint(canvas, codeAt) {
  const { colours } = maps.quantities[quantity.value];
  const image = new ImageData(canvas.width, canvas.height);
  for (let pixel = 0; pixel < canvas.width * canvas.height; pixel++) {
    const code = Math.round(codeAt(pixel % canvas.width, Math.floor(pixel / canvas.width)));
    for (let part = 0; part < 4; part++) image.data[4 * pixel + part] = colours[4 * code + part];
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
}

function draw() {
  const [name, step] = [quantity.value, time.valueAsNumber];
  const [codes, kind, [longitude, latitude]] = [frame(name), maps.kinds[step], maps.suns[step]];
  const shown = (code) => written[name](decoded(name, code));
  paint(globe, (x, y) => interpolated(codes, rows[y], columns[x]));
  paint(element("colours"), (x) => x);
  element("levels").replaceChildren(
    ...[0, 127.5, 255].map((code) => Object.assign(document.createElement("span"), { textContent: shown(code) })),
  );
  element("instant").textContent = maps.times[step];
  Object.assign(element("kind"), { textContent: kind, className: `badge ${kind}` });
  time.setAttribute("aria-valuetext", `${maps.times[step]}, ${kind}`);
  Object.assign(element("sun").style, { left: `${((longitude + 540) % 360) / 3.6}%`, top: `${(90 - latitude) / 1.8}%` });
  element("reading").textContent =
    `From ${shown(Math.min(...codes))} to ${shown(Math.max(...codes))}${units[name]} over the globe. Point at the map for one place.`;
}

function read(event) {
  const box = globe.getBoundingClientRect();
  const longitude = Math.round((360 * (event.clientX - box.left)) / box.width - 180);
  const latitude = Math.round(90 - (180 * (event.clientY - box.top)) / box.height);
  const place = [between(maps.latitude, latitude, false), between(maps.longitude, longitude, true)];
  const at = (name) => written[name](decoded(name, interpolated(frame(name), ...place))) + units[name];
  element("reading").textContent =
    `${Math.abs(latitude)}°${latitude < 0 ? "S" : "N"} ${Math.abs(longitude)}°${longitude < 0 ? "W" : "E"}: ` +
    `${at("density")} ± ${at("sigma")}, ${at("ratio")}.`;
}

for (const each of Object.values(maps.quantities)) each.codes = await inflated(each.deflated);
for (const control of [time, altitude, quantity]) control.addEventListener("input", draw);
for (const kind of ["pointermove", "pointerdown"]) globe.addEventListener(kind, read);
draw();
