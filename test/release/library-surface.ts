import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "../support/environment.ts";

const DECLARED = /^(?:export )?(?:declare )?(?:abstract )?(?:function|class|interface|type|const|enum) (\w+)/;
const LINKED = /^(?:import|export) (?:type )?\{(.*)\} from "(\.[^"]*)"/s;

const tidy = (text: string) => text.replace(/\s+/g, " ").trim();
const typesFile = (from: string, path: string) => join(dirname(from), path.replace(/\.[jt]s$/, ".d.ts"));

/** What a built .d.ts declares and takes from other files. The compiler starts each statement in the first column. */
function readTypes(file: string) {
  const text = readFileSync(file, "utf8").replace(/^ *\/\*\*.*?\*\/\n/gms, "");
  const statements = text.split(/\n(?=[a-z])/);
  const links = new Map<string, { file: string; name: string }>();
  for (const statement of statements) {
    const [, list = "", path = ""] = LINKED.exec(statement) ?? [];
    for (const [, name, alias] of list.matchAll(/(?:type )?(\w+)(?: as (\w+))?/g))
      links.set(alias ?? name, { file: typesFile(file, path), name });
  }
  return { links, declared: (name: string) => statements.filter((each) => DECLARED.exec(each)?.[1] === name) };
}

/** A class or interface has a line for each member, so that a new member is an addition and no change. */
function linesOf(name: string, statement: string) {
  const bare = statement.replace(/^(export )?(declare )?/, "").trim();
  if (!/^(abstract )?(class|interface) /.test(bare)) return [tidy(bare)];
  const [head, ...members] = bare.replace(/\n\}$/, "").split(/\n {4}(?=[^ }\])])/);
  const open = members.filter((member) => !/^(private |protected |#private)/.test(member));
  return [tidy(head).replace(/ \{$/, ""), ...open.map((member) => `${name}.${tidy(member)}`)];
}

/** Every export of the library, with its signature and every type that this mentions. */
export function librarySurface(index = join(ROOT, "dist", "lib", "index.d.ts")) {
  const lines: string[] = [];
  const seen = new Set<string>();
  function describe(file: string, name: string) {
    if (seen.has(`${file} ${name}`)) return;
    seen.add(`${file} ${name}`);
    const { links, declared } = readTypes(file);
    const link = links.get(name);
    if (link) describe(link.file, link.name);
    for (const line of declared(name).flatMap((statement) => linesOf(name, statement))) {
      lines.push(`library ${line}`);
      const code = line.replace(/import\("(\.[^"]*)"\)\.(\w+)/g, (_all, path, type) => {
        describe(typesFile(file, path), type);
        return "";
      });
      for (const [, constant, type] of code.matchAll(/typeof (\w+)|\b([A-Z]\w*)/g)) describe(file, constant ?? type);
    }
  }
  const names = [...readTypes(index).links.keys()];
  for (const name of names) describe(index, name);
  // What is loaded counts too, in case an export is written in a way that is not read above.
  const loaded = Object.keys(require(index.replace(/d\.ts$/, "js")));
  return [...[...names, ...loaded].map((name) => `export ${name}`), ...lines];
}
