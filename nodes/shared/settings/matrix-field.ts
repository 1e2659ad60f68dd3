import { MAX_MATRIX_LENGTH, parseMatrix } from "../../../lib/model/matrix-text.ts";
import { type Field, isBlank, type Presentation, textField } from "./fields.ts";

/** A typed matrix, or null where it is left to be derived. Its size is checked against the model later. */
export function optionalMatrixField(spec: Presentation): Field<number[][] | null> {
  const text = textField({ placeholder: "automatic", ...spec, maxLength: MAX_MATRIX_LENGTH, lines: 2 });
  return {
    ...text,
    parse: (raw, name) =>
      isBlank(raw) ? null : parseMatrix(Array.isArray(raw) ? JSON.stringify(raw) : text.parse(raw, name), name),
  };
}
