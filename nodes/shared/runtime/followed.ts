import type { Host, Message } from "./host.ts";

/** Hears an error that a node of this pack gave for a message, which is as that node got it. */
type Follower = (error: Error, message: Message, node: Host["node"]) => void;

/** By `_msgid`, which survives copies and link nodes. */
const followers = new Map<unknown, Follower>();

/** Sends a message, and for so many seconds hears of the errors that it meets, with no return wire. */
export function sendFollowed(host: Host, message: Message, seconds: number, follower: Follower): void {
  const _msgid = host.RED.util.generateId();
  followers.set(_msgid, host.guard(follower));
  setTimeout(() => followers.delete(_msgid), seconds * 1000).unref();
  host.node.send({ ...message, _msgid });
}

export function tellFollower(error: Error, message: Message, node: Host["node"]): void {
  followers.get(message._msgid)?.(error, message, node);
}
