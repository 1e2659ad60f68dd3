/** What the dialog is told before the user decides whether to trust a server. */
export interface Certificates {
  server: { subject: string; validUntil: string; sha256: string; sha1: string };
  /** This Node-RED's certificate, which the server must trust in turn: DER, in base 64. */
  client: string;
}

/** The outcome of a connection test that succeeded, in words. */
export interface TestReport {
  server: string;
  state: string;
  security: string;
  login: string;
  warnings: string[];
}

/** A tag, or one element of an array tag. */
export interface TagAddress {
  nodeId: string;
  index?: number;
}

/** A folder, object or tag of a server. */
export interface Entry {
  nodeId: string;
  name: string;
  tag?: {
    /** The server's own name for the type, such as Float or REAL. */
    type: string;
    writable: boolean;
    /** Whether it, or each of its elements, is a number, a Boolean or text. */
    usable: boolean;
    /** The number of elements, if it is an array. */
    length?: number;
    value: string;
  };
}

export interface Page {
  entries: Entry[];
  more: boolean;
}

/** The most entries in a page, and the most values in one question. */
export const PAGE_SIZE = 100;
