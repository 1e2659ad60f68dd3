// npm run fuzz -- [SECONDS [SEED]]
import { randomInt } from "node:crypto";
import { setImmediate as turn } from "node:timers/promises";
import { EmbeddedNodeRed } from "../support/node-red.ts";
import { commandTargets } from "./commands.ts";
import { PARSERS, runCase, type Target } from "./parsers.ts";
import { connects, deploySubject, findSubjects } from "./subjects.ts";

const [seconds = 60, firstSeed = randomInt(2 ** 31)] = process.argv.slice(2).map(Number);
const faults = new Set<string>();

async function fuzz(name: string, target: Target, share: number) {
  const counts = { read: 0, refused: 0, faulty: 0 };
  const end = performance.now() + 1000 * seconds * share;
  for (let seed = firstSeed; performance.now() < end; seed++) {
    try {
      counts[await runCase(name, target, seed)]++;
    } catch (error) {
      counts.faulty++;
      const kind = name + String(error.cause).replace(/-?\d+/g, "").slice(0, 120);
      if (!faults.has(kind)) console.log(`FAULT in ${error.message}\n${String(error.cause.stack).slice(0, 500)}\n`);
      faults.add(kind);
    }
    await turn();
  }
  console.log(`${name}: ${counts.read} read, ${counts.refused} refused, ${counts.faulty} faulty`);
}

async function main() {
  if (!(seconds > 0 && Number.isInteger(firstSeed))) throw new Error("Usage: npm run fuzz -- [SECONDS [SEED]]");
  console.log(`Fuzzing for ${seconds} s from seed ${firstSeed}`);
  const parsers = Object.entries(PARSERS);
  for (const [name, target] of parsers) await fuzz(name, target, 0.6 / parsers.length);

  const red = new EmbeddedNodeRed();
  await red.start();
  const subjects = findSubjects().filter((subject) => !connects(subject));
  for (const subject of subjects) {
    const good = await deploySubject(red, subject);
    const targets = Object.entries(commandTargets(subject.node.type, () => red.node("subject").receive(good())));
    for (const [way, target] of targets)
      await fuzz(`${subject.title}: ${way}`, target, 0.4 / subjects.length / targets.length);
    await red.clear();
  }
  await red.stop();
  console.log(`${faults.size} kinds of fault from seed ${firstSeed}`);
  process.exit(faults.size > 0 ? 1 : 0);
}

void main();
