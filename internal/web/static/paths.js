// Workspace paths, and their addresses.

/** @param {string} path */
const escaped = (path) => path.split("/").map(encodeURIComponent).join("/");

/** @param {string} path */
export const pageURL = (path) => (path === "." ? "/files/" : `/files/${escaped(path)}`);

/** @param {string} path */
export const rawURL = (path) => `/api/files/${escaped(path)}`;

/** @param {string} path */
export const baseOf = (path) => path.slice(path.lastIndexOf("/") + 1);

/** @param {string} path */
export const dirOf = (path) => (path.includes("/") ? path.slice(0, path.lastIndexOf("/")) : ".");

/**
 * @param {string} dir
 * @param {string} name
 */
export const join = (dir, name) => (dir === "." ? name : `${dir}/${name}`);

/**
 * Whether path is dir, or below it.
 * @param {string | undefined} path
 * @param {string} dir
 */
export const within = (path, dir) => path !== undefined && (dir === "." || path === dir || path.startsWith(`${dir}/`));
