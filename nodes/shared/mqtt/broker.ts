import type { MqttLink } from "./link.ts";

/** What a `broker` node offers to the nodes that use it. */
export interface Broker {
  link: MqttLink;
  /** The levels that every loop's topics start with. */
  prefix: string;
}
