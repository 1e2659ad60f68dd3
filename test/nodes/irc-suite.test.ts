import { useNodeRed } from "../support/node-red.ts";
import { testController } from "./controller-suite/suite.ts";
import { IRC } from "./two-loop-subjects.ts";

testController(useNodeRed(), IRC);
