import { SCAN_SECTION } from "../nodes/shared/loop/declaration.ts";
import type { Declaration } from "../nodes/shared/settings/declaration.ts";
import type { Field } from "../nodes/shared/settings/fields.ts";

function escapeHtml(text: string): string {
  return text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function controlHtml(field: Field, id: string): string {
  const { control } = field;
  const label = `<label for="${id}">${escapeHtml(field.label)}</label>`;
  const placeholder = field.placeholder ? ` placeholder="${escapeHtml(field.placeholder)}"` : "";
  const attributes = `id="${id}" aria-describedby="${id}-problem"${placeholder}`;
  switch (control.kind) {
    case "number": {
      const unit = `<span class="loopwright-unit">${escapeHtml(field.unit ?? "")}</span>`;
      return `${label}<input type="text" class="loopwright-number" autocomplete="off" ${attributes}>${unit}`;
    }
    case "text":
      return control.lines > 1
        ? `${label}<textarea rows="${control.lines}" spellcheck="false" ${attributes}></textarea>`
        : `${label}<input type="text" spellcheck="false" ${attributes}>`;
    case "config":
      return `${label}<input type="text" id="${id}">`;
    case "flag":
      return `<label class="loopwright-flag"><input type="checkbox" ${attributes}>${escapeHtml(field.label)}</label>`;
    case "choice": {
      const options = Object.entries(control.options).map(
        ([value, words]) => `<option value="${escapeHtml(value)}">${escapeHtml(words)}</option>`,
      );
      return `${label}<select ${attributes}>${options.join("")}</select>`;
    }
    default:
      return `<label>${escapeHtml(field.label)}</label><ol></ol>`;
  }
}

function rowHtml(name: string, field: Field, id: string): string {
  const { kind } = field.control;
  const style =
    kind === "table" || kind === "signals" ? " loopwright-table" : kind === "config" ? " loopwright-config" : "";
  const problem = `<div class="loopwright-problem" id="${id}-problem" role="alert"></div>`;
  const hint = field.hint ? `<div class="loopwright-hint">${escapeHtml(field.hint)}</div>` : "";
  return `<div class="form-row${style}" data-field="${name}">${controlHtml(field, id)}${problem}${hint}</div>`;
}

/** A node's dialog: the fields with no section, then one fold for each section in order of first mention, wiring last. */
export function formHtml(declaration: Declaration): string {
  const prefix = declaration.ports ? "node-input-" : "node-config-input-";
  const sections = new Map<string | undefined, string[]>([[undefined, []]]);
  const add = (section: string | undefined, row: string): void =>
    void sections.set(section, [...(sections.get(section) ?? []), row]);
  for (const [name, field] of Object.entries(declaration.fields))
    add(field.section, rowHtml(name, field, prefix + name));
  for (const [name, { type, label, section }] of Object.entries(declaration.credentials ?? {})) {
    const input = `<input type="${type}" id="${prefix}${name}" autocomplete="off">`;
    add(
      section,
      `<div class="form-row" data-field="${name}"><label for="${prefix}${name}">${escapeHtml(label)}</label>${input}</div>`,
    );
  }
  const ordered = [...sections].sort(([a], [b]) => Number(a === SCAN_SECTION) - Number(b === SCAN_SECTION));
  const parts = ordered.map(([title, rows]) =>
    title === undefined
      ? rows.join("\n")
      : `<details><summary>${escapeHtml(title)}</summary>\n${rows.join("\n")}\n</details>`,
  );
  return `<div class="loopwright-dialog" data-kind="${declaration.name}">\n${parts.join("\n")}\n</div>`;
}
