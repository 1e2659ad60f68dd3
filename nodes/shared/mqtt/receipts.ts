import type { MqttClient } from "mqtt";

/** How long a receipt may take before the link counts as stalled. */
const STALL_MS = 2000;

interface Receipt {
  promise: Promise<boolean>;
  settle(arrived: boolean): void;
}

function newReceipt(): Receipt {
  let settle: Receipt["settle"] = () => {};
  const promise = new Promise<boolean>((resolve) => {
    settle = resolve;
  });
  return { promise, settle };
}

/**
 * Finds out whether the broker has read what was sent, by a ping behind it on the same ordered stream.
 * QoS 1 would tell as much, but a broker keeps QoS 1 messages for an absent device and delivers them late.
 */
export class Receipts {
  isStalled = false;
  readonly #client: MqttClient;
  /** The keep-alive pings too, so answers are matched by counting. */
  #pings = 0;
  #answers = 0;
  #awaited?: Receipt & { ping: number; timer: NodeJS.Timeout };
  #next?: Receipt;

  constructor(client: MqttClient) {
    this.#client = client;
    client.on("packetsend", ({ cmd }) => {
      if (cmd === "pingreq") this.#pings += 1;
    });
    client.on("packetreceive", ({ cmd }) => {
      if (cmd === "pingresp" && ++this.#answers === this.#awaited?.ping) this.#settle(true);
    });
    client.on("close", () => this.#settle(false));
  }

  /** Resolves true once the broker has read all that was sent so far, and false if the connection ends first. */
  request(): Promise<boolean> {
    if (!this.#next) {
      this.#next = newReceipt();
      queueMicrotask(() => this.#ask());
    }
    return this.#next.promise;
  }

  #ask(): void {
    const receipt = this.#next;
    if (!receipt || this.#awaited) return;
    this.#next = undefined;
    if (!this.#client.connected) {
      receipt.settle(false);
      return;
    }
    const ping = this.#pings + 1;
    // After a blocked event loop, the answer may be waiting to be read. The immediate lets that happen first.
    const judge = (): void => {
      this.isStalled ||= this.#awaited?.ping === ping;
    };
    this.#awaited = { ...receipt, ping, timer: setTimeout(() => setImmediate(judge), STALL_MS) };
    this.#client.sendPing();
  }

  #settle(arrived: boolean): void {
    clearTimeout(this.#awaited?.timer);
    this.#awaited?.settle(arrived);
    this.#awaited = undefined;
    this.isStalled = false;
    this.#ask();
  }
}
