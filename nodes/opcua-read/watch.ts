import type { Link } from "../shared/opcua/link.ts";
import { Subscription, type SubscriptionOptions } from "../shared/opcua/subscription.ts";
import type { Reading } from "../shared/opcua/values.ts";
import { NOT_CONNECTED } from "../shared/opcua/writer.ts";

/** Keeps exactly one subscription to some tags, on whichever session the link has. */
export class Watch {
  private readonly link: Link;
  private readonly tags: readonly string[];
  private readonly options: SubscriptionOptions;
  private readonly leave: () => void;
  private subscription?: Subscription;

  constructor(link: Link, tags: readonly string[], options: SubscriptionOptions) {
    this.link = link;
    this.tags = tags;
    this.options = options;
    this.leave = link.use(() => this.follow());
    this.follow();
  }

  read(): Reading[] {
    this.follow();
    return this.subscription?.read() ?? this.tags.map(() => ({ value: null, quality: NOT_CONNECTED }));
  }

  close(): void {
    this.leave();
    this.subscription?.close();
  }

  private follow(): void {
    const { session } = this.link;
    if (session === this.subscription?.session) return;
    this.subscription?.close();
    this.subscription = session && new Subscription(session, this.tags, this.options);
  }
}
