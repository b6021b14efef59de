import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { basename, join, posix } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, expect, test } from "vitest";
import { root, workspace } from "./helpers/files.ts";
import { blocksOf, follow, linksOf, page, pages, shell, visitViewer } from "./helpers/manual.ts";

/** Long enough for npm to fetch the build's tools with an empty cache. */
const INSTALL_TIME = 600_000;
const UNVERSIONED = ["node_modules", ".git", ".venv", "dist", "out", "generated"];

const WITH_STD = `
inputs: { push: 0.5 }
networks: { total: { use: std/integrator, with: { N: 3000 } } }
connections: [{ pre: push, post: total.input }]
probes: { value: total.output }
# The integral of 0.5, behind two synapses of 0.01 s (an error of 0.01) and with some drift.
checks: { integrates: { probe: value, expect: 0.5*t, rmse: 0.03 } }
`;

const TYPED = `
import { compile, type Spec } from "nefc";
const spec: Spec = { inputs: { half: 0.5 }, probes: { out: { target: "half", synapse: 0 } } };
const sim = await (await compile(spec)).start({ backend: "cpu" });
const data: Float32Array | Float64Array = (await sim.run(0.01)).out.data;
await sim.close();
console.log(data.length, data[9]);
// @ts-expect-error: this is an error only if the types were found.
export const wrong: Spec = { ensembles: 3 };
`;

let repository: string;
let tarball: string;
let packed: string[];

// The sources are copied, so that packing builds no dist/ under other tests, and the clone has uncommitted work too.
beforeAll(() => {
  repository = mkdtempSync(join(tmpdir(), "nefc-source-"));
  cpSync(root, repository, { recursive: true, filter: (path) => !UNVERSIONED.includes(basename(path)) });
  shell(repository, "git init -q && git add -A");
  shell(repository, "git -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false commit -qm test");
  symlinkSync(join(root, "node_modules"), join(repository, "node_modules"), "junction");
  const { stdout } = shell(repository, "npm pack --json --silent");
  const [{ filename, files }] = Object.values(JSON.parse(stdout.slice(stdout.search(/^[[{]$/m))));
  tarball = join(repository, filename);
  packed = files.map(({ path }) => path);
}, INSTALL_TIME);

afterAll(() => rmSync(repository, { recursive: true, force: true }));

test("the tarball holds only what users need, and all that its manual links to", () => {
  const needed =
    /^(package\.json|README\.md|LICENSE|dist\/(xdg-open|.*\.(c?js|css|d\.ts))|(docs|examples|schema|std)\/.*|python\/(pyproject\.toml|hatch_build\.py|src\/.*(\.py|py\.typed)|tests\/not-passing\.txt))$/;
  expect(packed.filter((path) => !needed.test(path))).toEqual([]);
  const linked = pages.flatMap((name) => linksOf(page(name)).map(({ path }) => posix.join(posix.dirname(name), path)));
  const python = readdirSync(join(root, "python/src/nefc")).filter((name) => name.endsWith(".py"));
  const wanted = [
    ...linked.filter((path) => path !== "."),
    "LICENSE",
    ...python.map((name) => `python/src/nefc/${name}`),
  ];
  expect(wanted.filter((path) => !packed.some((file) => file === path || file.startsWith(`${path}/`)))).toEqual([]);
});

test("the lock file names no host", () => {
  expect(page("package-lock.json")).not.toContain('"resolved"');
});

test("each bundle has the licences of the libraries inside it", () => {
  const built = (path) => readFileSync(join(repository, path), "utf8");
  const bundled = packed
    .filter((path) => /^dist\/.*js$/.test(path))
    .flatMap((path) =>
      [...built(path).matchAll(/#region .*node_modules\/((?:@[^/]+\/)?[^/]+)/g)].map(([, name]) => ({ path, name })),
    );
  expect(bundled.map(({ name }) => name)).toEqual(expect.arrayContaining(["commander", "csv-parse", "js-yaml"]));
  expect(bundled.filter(({ path, name }) => !built(path).includes(`/*! ${name} `))).toEqual([]);
  for (const name of ["gridstack", "@dagrejs/dagre"])
    expect(built("dist/page/viewer.js")).toMatch(new RegExp(`/\\*! ${name} [^*]*Copyright`));
  expect(built("dist/page/viewer.css")).toMatch(/\/\*! gridstack [^*]*Copyright/);
});

test.each(["README.md", "docs/tutorial.md"])(
  "%s works in a folder that has only the tarball",
  async (name) => {
    await follow(name, workspace({ [basename(tarball)]: readFileSync(tarball) }));
  },
  INSTALL_TIME,
);

test.each([
  ["tarball", ""],
  ["tarball", "--omit=optional"],
  ["git", ""],
  ["git", "--omit=optional"],
])(
  "an install from %s %s runs examples, std/, threads, the viewer and a typed program",
  async (source, flags) => {
    const { folder, path } = workspace({ "package.json": "{}", "std.yaml": WITH_STD, "typed.mts": TYPED });
    const run = (line, code = 0) => shell(folder, line, code);
    run(`npm install ${flags} "${source === "git" ? `git+${pathToFileURL(repository)}` : tarball}"`);

    const example = "node_modules/nefc/examples/integrator.yaml";
    expect(JSON.parse(run(`nefc run ${example} --json`).stdout)).toMatchObject({ neurons: 200, steps: 1000 });
    run("nefc check std.yaml");
    expect(JSON.parse(run("nefc run std.yaml --threads 2 --json").stdout).threads).toBe(
      Math.min(2, availableParallelism()),
    );
    run(`nefc sweep ${example} --vary tau=0.1,0.2 --jobs 2`);
    run(`nefc compile ${example} -o compiled && nefc run compiled && nefc report ${example}`);
    await visitViewer(folder, [path("node_modules/nefc/dist/cli.js"), "view", example]);

    run(`node "${join(root, "node_modules/typescript/bin/tsc")}" --strict --module nodenext --target es2022 typed.mts`);
    expect(run("node typed.mjs").stdout).toBe("10 0.5\n");

    expect(existsSync(path("node_modules/webgpu"))).toBe(!flags);
    const { stderr } = run(`nefc run ${example} --time 0.01 --backend webgpu`, flags ? 3 : 0);
    expect(stderr).toMatch(flags ? /hint:.*npm install/ : /wrote/);
  },
  INSTALL_TIME,
);

test(
  "the Python package installs from the tarball, and carries its compiler",
  () => {
    const { folder, read } = workspace({ "package.json": "{}", "script.py": blocksOf(page("docs/nengo.md"))[0].body });
    const python = `"${join(root, "scripts/nengo-python")}"`;
    shell(folder, `npm install --omit=optional --no-bin-links "${tarball}"`);
    // Beside the script, it comes before any other nefc that Python has.
    shell(folder, `${python} -m pip install --quiet --no-deps --target . ./node_modules/nefc/python`);
    rmSync(join(folder, "node_modules"), { recursive: true });
    expect(shell(folder, `env -u NEFC_BIN ${python} script.py`).stdout).toMatch(/^0\.5$/m);
    expect(read("model.yaml")).toContain("stimulus");
  },
  INSTALL_TIME,
);

test(
  "the README's commands for a fresh clone work, and CI runs the one for the tests",
  () => {
    const { folder, write } = workspace({});
    const run = (line) => shell(folder, `unset NEFC_BIN PYTHONPATH; . .venv/bin/activate; ${line}`);
    const [npm, pip] = blocksOf(page("README.md")).map(({ body }) => body.trim().split("\n"));
    shell(folder, `git clone -q "${repository}" . && python3 -m venv .venv`);
    const script = blocksOf(page("docs/nengo.md")).find(({ language }) => language === "python").body;
    write("script.py", script.replace("nefc.Simulator(", "nengo.Simulator("));

    run(pip[0]);
    for (const line of pip.slice(1)) expect(run(line).stdout).toMatch(/^0\.5$/m);
    // pip has just run `npm ci`, which is slow.
    expect(run(npm[0].replace(/^npm ci && /, "")).stderr).toContain("wrote out/integrator.csv");
    expect(page(".ci/run")).toContain(`\n${npm[1]} `);
    // These are too large for the time that a workspace has to clear up.
    shell(folder, "rm -rf node_modules .venv");
  },
  INSTALL_TIME,
);
