import type { Node } from "node-red";

/** The part of a node's flow that hands an error to Catch nodes. It answers whether any took it. */
interface Flow {
  handleError(node: Node, error: unknown, message: unknown): boolean;
}

/**
 * Returns a function that marks an error as one for Catch nodes only. Node-RED logs every error that no Catch node
 * takes, which over a weekend's outage is millions of lines, and it has no public way to ask otherwise.
 */
export function unloggedErrors(node: Node): (error: Error) => void {
  const marked = new WeakSet<Error>();
  const report: Node["error"] = Object.getPrototypeOf(node).error;
  node.error = (error, message): void => {
    const flow = (node as Node & { _flow?: Flow })._flow;
    if (!(marked.has(error) && flow?.handleError)) {
      report.call(node, error, message);
      return;
    }
    const handleError = (): boolean => flow.handleError(node, error, message) || true;
    report.call(Object.create(node, { _flow: { value: { handleError } } }), error, message);
  };
  return (error) => void marked.add(error);
}
