export { compareWithStep, findCommand } from "../../../../lib/feedforward/supervisory/search.ts";
