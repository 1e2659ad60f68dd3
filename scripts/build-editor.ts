import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { type Declaration, TYPE_PREFIX } from "../nodes/shared/settings/declaration.ts";
import { definitionScript } from "./editor-definition.ts";
import { formHtml } from "./editor-form.ts";
import { loadDeclarations, ROOT } from "./node-types.ts";

const RESOURCES = "resources/@loopwright/node-red-control";
const STYLES = [
  "uplot/dist/uPlot.min.css",
  "./shared/editor/editor.css",
  "./shared/editor/chart.css",
  "./model/editor.css",
  "./shared/sidebar/editor/sidebar.css",
  "./shared/preview/editor/loop-preview.css",
  "./pid/editor.css",
];
const HELP_PART = /<!-- include (\S+) -->/g;

/** A file of help, with the passages that several nodes share put in. */
function helpHtml(path: string): string {
  const text = readFileSync(join(ROOT, "nodes", path), "utf8").trim();
  return text.replace(HELP_PART, (_match, part: string) => helpHtml(part));
}

function writeNodeFiles(declaration: Declaration): void {
  const { name } = declaration;
  const type = TYPE_PREFIX + name;
  const folder = join(ROOT, "dist", "nodes", name);
  const parts = [
    `<script type="text/javascript">\n${definitionScript(declaration)}\n</script>`,
    `<script type="text/html" data-template-name="${type}">\n${formHtml(declaration)}\n</script>`,
    `<script type="text/html" data-help-name="${type}">\n${helpHtml(`${name}/help.html`)}\n</script>`,
  ];
  writeFileSync(join(folder, `${name}.html`), `${parts.join("\n\n")}\n`);
  // Node-RED looks for icons only beside a node's own file.
  if (declaration.ports) cpSync(join(ROOT, "icons", `${type}.svg`), join(folder, "icons", `${type}.svg`));
}

function bundleEditor(names: string[]): void {
  const entries = names.map((name) => {
    const hasExtension = existsSync(join(ROOT, "nodes", name, "editor.ts"));
    const extension = hasExtension ? `require("./${name}/editor.ts").extension` : "undefined";
    return `{ declaration: require("./${name}/declaration.ts").declaration, extension: ${extension} }`;
  });
  buildSync({
    stdin: {
      contents: `${STYLES.map((path) => `require("${path}");`).join("")} require("./shared/editor/main.ts").install([${entries.join(",")}]); require("./shared/sidebar/editor/sidebar.ts").addSidebar();`,
      resolveDir: join(ROOT, "nodes"),
    },
    outfile: join(ROOT, "resources", "editor.js"),
    banner: { js: `/*! Includes uPlot:\n${readFileSync(require.resolve("uplot/LICENSE"), "utf8")}*/` },
    bundle: true,
    minify: true,
    target: "es2022",
    // Formulas are parsed by the runtime, through admin routes.
    external: ["mathjs", "mathjs/*"],
    logLevel: "warning",
  });
  writeFileSync(
    join(ROOT, "dist", "nodes", "shared", "plugin.html"),
    `<link rel="stylesheet" href="${RESOURCES}/editor.css">\n<script src="${RESOURCES}/editor.js"></script>\n`,
  );
}

const declarations = loadDeclarations();
for (const declaration of declarations) writeNodeFiles(declaration);
bundleEditor(declarations.map(({ name }) => name));
