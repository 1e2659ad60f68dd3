const USERS = [
  { username: "operator", permissions: "*" },
  { username: "viewer", permissions: "read" },
];

const users = async (name: string) => USERS.find(({ username }) => username === name) ?? null;

/**
 * An `adminAuth` setting with one user who may do everything, and one who may only read. A user's name is their
 * access token, since a login would start a timer that outlives Node-RED.
 */
export const ADMIN_AUTH = { type: "credentials", users, tokens: users, authenticate: async () => null };
