import { load } from "js-yaml";
import { expect, test } from "vitest";
import { openViewer } from "../../helpers/browser.ts";
import { workspace } from "../../helpers/files.ts";

const SPEC = `inputs: { drive: 0.5 }
ensembles:
  a: { neurons: 50 }
  b: { neurons: 50 }
networks:
  store: { use: std/state, with: { D: 16 } }
connections:
  - { pre: drive, post: a }
  - { pre: a, post: b, weight: 0.1 }
  - { pre: drive, post: store.input, index_post: 0 }
view: { stop: 1000, panels: [{ plot: graph, width: 8, height: 10 }, { plot: slider, target: drive }] }
`;

const eventually = (read) => expect.poll(read, { timeout: 20_000 });
const press = (page, name) => page.getByRole("button", { name, exact: true }).click();
const box = (page, path) => page.locator(`.box[data-path="${path}"] > rect`);
const warned = (page) => page.locator(".warned").evaluateAll((all) => all.map(({ dataset }) => dataset.path).sort());

/** From the centre of `drive` to that of a box, in the drawing's own pixels. */
async function offset(page, path) {
  const centre = ({ x, y, width, height }) => [
    x.baseVal.value + width.baseVal.value / 2,
    y.baseVal.value + height.baseVal.value / 2,
  ];
  const [from, to] = await Promise.all(["drive", path].map((each) => box(page, each).evaluate(centre)));
  return to.map((value, k) => Math.round(value - from[k]));
}

async function open(spec) {
  const folder = workspace({ "spec.yaml": spec });
  const page = await openViewer(folder.path("spec.yaml"));
  await box(page, "a").waitFor();
  return { ...folder, page };
}

test("a dragged object follows the pointer, and its place is saved, comes back and can be forgotten", async () => {
  const { page, read } = await open(SPEC);
  await page.getByRole("button", { name: "ensemble b" }).hover();
  const automatic = await offset(page, "b");
  const [before, other] = await Promise.all(["b", "a"].map((path) => box(page, path).boundingBox()));
  const [x, y] = [before.x + before.width / 2, before.y + before.height / 2];
  await page.mouse.move(x, y);
  await page.mouse.down();
  await page.mouse.move(x - 60, y + 150, { steps: 5 });
  await page.mouse.up();
  const [after, still] = await Promise.all(["b", "a"].map((path) => box(page, path).boundingBox()));
  // Places are whole pixels, and a border is thicker under the pointer.
  expect(Math.hypot(after.x - before.x + 60, after.y - before.y - 150)).toBeLessThan(3);
  expect(Math.hypot(still.x - other.x, still.y - other.y)).toBeLessThan(3);
  expect(await page.getByRole("complementary").count()).toBe(0);

  const dragged = await offset(page, "b");
  await page.getByRole("button", { name: "ensemble b" }).press("Shift+ArrowRight");
  const wanted = [dragged[0] + 10, dragged[1]];
  await press(page, "Save layout");
  await page.getByText("Layout saved").waitFor();
  const { places } = load(read("spec.yaml")).view;
  expect(places.b.map((value, k) => value - places.drive[k])).toEqual(wanted);
  await page.reload();
  expect(await offset(page, "b")).toEqual(wanted);

  await press(page, "Tidy");
  expect(await offset(page, "b")).toEqual(automatic);
  await press(page, "Save layout");
  await page.getByText("Layout saved").waitFor();
  expect(load(read("spec.yaml")).view.places).toBeUndefined();
  await press(page, "ensemble b");
  await page.getByRole("complementary").getByRole("heading", { name: "b", exact: true }).waitFor();
});

test("saturation shows as it happens, on the page and on the object or its folded network, until a reset", async () => {
  const { page } = await open(SPEC);
  expect(await warned(page)).toEqual([]);
  await press(page, "Play");
  await page.getByRole("region", { name: "drive · Sliders" }).getByRole("spinbutton").fill("3");
  await page.keyboard.press("Enter");
  await eventually(() => warned(page)).toEqual(["a", "store"]);
  await press(page, "Pause");
  await page.getByText("2 warnings").click();
  await page.getByTitle("Show a", { exact: true }).click();
  await page.getByRole("complementary").getByText('ensemble "a" is driven beyond its radius of 1').waitFor();
  await press(page, "Reset");
  await eventually(() => warned(page)).toEqual([]);
  expect(await page.locator(".problems").isVisible()).toBe(false);
});

test("the spec's warnings mark their object and their connection before the run starts", async () => {
  const { page } = await open(
    SPEC.replace("b: { neurons: 50 }", "b: { neurons: 2, encoders: [[1], [-1], [1]] }").replace(
      "weight: 0.1",
      "name: late, synapse: { delay: 0.0025 }",
    ),
  );
  await eventually(() => warned(page)).toEqual(["b", "late"]);
  expect(await page.locator(".problems summary").textContent()).toMatch(/^2 warnings.*3 encoders for 2 neurons/);
});

test("a model of 200 objects opens on some of them, and draws them all on request", async () => {
  const names = ["a", ...Array.from({ length: 199 }, (_, k) => `e${k}`)];
  const { page } = await open(
    JSON.stringify({
      ensembles: Object.fromEntries(names.map((name) => [name, { neurons: 5 }])),
      connections: names.slice(1).map((post, k) => ({ pre: names[k], post })),
    }),
  );
  expect(await page.locator(".box.ensemble").count()).toBe(60);
  await press(page, "Draw more objects");
  await eventually(() => page.locator(".box").count()).toBe(200);
  expect(await page.locator(".edge").count()).toBe(199);
});
