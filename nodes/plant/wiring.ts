import { channelNames, spread } from "../../lib/model/channels.ts";
import type { EquationsModel } from "../../lib/model/dynamics.ts";
import { InstrumentedPlant } from "../../lib/model/instrumented-plant.ts";
import type { PlantModel } from "../../lib/model/plant-model.ts";
import { Refusal } from "../../lib/refusal.ts";
import { isPlain } from "../shared/plain.ts";
import { declaration, type PlantSettings } from "./declaration.ts";
import { NamedSignals } from "./named-signals.ts";

type Settable = Pick<PlantSettings, "target" | "load">;

/** A plant's channels as scans and commands name them. Refuses settings that do not fit the model. */
export class Wiring {
  readonly plant: InstrumentedPlant;
  /** Only a plant of equations has these. */
  readonly named?: NamedSignals;
  /** The payload key of each channel. Only a sticky valve has a `position`. */
  readonly keys: Record<"op" | "pv" | "applied" | "target" | "load", string[]> & {
    position: (string | undefined)[];
    time: string;
  };

  constructor(model: PlantModel | EquationsModel, settings: PlantSettings) {
    this.plant = new InstrumentedPlant(model, settings);
    const { actuators, sensors } = this.plant;
    const known = new Set(["time"]);
    const keysOf = (signal: string, { length }: readonly unknown[]): string[] =>
      channelNames(signal, length).map((name) => {
        known.add(name);
        return settings.signals[name] ?? name;
      });
    this.keys = {
      op: keysOf("op", actuators),
      pv: keysOf("pv", sensors),
      applied: keysOf("applied", actuators),
      target: keysOf("target", sensors),
      load: keysOf("load", actuators),
      position: keysOf("position", actuators).map((key, j) =>
        actuators[j].stiction + actuators[j].slipJump > 0 ? key : undefined,
      ),
      time: settings.signals.time ?? "time",
    };
    const stray = Object.keys(settings.signals).find((name) => !known.has(name));
    if (stray !== undefined) refuseSignals(`maps ${stray}, but this model's signals are ${[...known].join(", ")}`);
    const all = Object.values(this.keys)
      .flat()
      .filter((key) => key !== undefined);
    if (new Set(all).size < all.length) refuseSignals("gives two signals the same name");
    const { equations } = this.plant;
    if (equations) this.named = new NamedSignals(equations, { ...this.keys, all }, settings.showStates);
    spread("opStart", settings.opStart, actuators.length, "input");
    this.check(settings);
  }

  check(settings: Settable): void {
    this.values("target", settings);
    this.values("load", settings);
  }

  /** Whether a value, as it was commanded, is one for all channels or has one for each. */
  fits(setting: keyof Settable, commanded: unknown): boolean {
    const value = declaration.fields[setting].parse(commanded, setting);
    return !Array.isArray(value) || value.length === this.keys[setting].length;
  }

  /** The target of each output, or the load on each input. */
  values(setting: keyof Settable, settings: Settable): (number | null)[] {
    return spread(setting, settings[setting], this.keys[setting].length, setting === "load" ? "input" : "output");
  }

  /** Turns a command for single channels, such as `{ "load2": 5 }`, into one for the whole list. */
  wholeCommand(command: unknown, current: Settable): unknown {
    if (!isPlain(command)) return command;
    const whole = { ...command };
    for (const setting of ["target", "load"] as const) {
      const names = channelNames(setting, this.keys[setting].length);
      if (names.length === 1 || setting in command || !names.some((name) => name in command)) continue;
      whole[setting] = this.values(setting, current).map((value, i) =>
        names[i] in command ? command[names[i]] : value,
      );
      for (const name of names) delete whole[name];
    }
    return whole;
  }
}

function refuseSignals(problem: string): never {
  throw new Refusal("invalid-value", `signals ${problem}`, { field: "signals" });
}
