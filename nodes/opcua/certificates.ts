/** What the dialog is told before the user decides whether to trust a server. */
export interface Certificates {
  server: { subject: string; validUntil: string; sha256: string; sha1: string };
  /** This Node-RED's certificate, which the server must trust in turn: DER, in base 64. */
  client: string;
}
