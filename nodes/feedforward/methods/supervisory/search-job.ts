export { findCommand } from "../../../../lib/feedforward/supervisory/search.ts";
