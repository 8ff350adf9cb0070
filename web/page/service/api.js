// Every request that the page makes.

/** @import { Ancestor, Anchor, AnchorPage, Commitment, Config, DerivedPage, GraphPage } from './types.js' */
/** @import { Health, Hidden, Order, OrderAnchor, Proof, Root, TreeInfo } from './types.js' */

import { holdsKey } from './keyring.js';
import { throttleWaiter } from './throttle.js';

/** @typedef {{ signal?: AbortSignal, contract?: string }} Scope */
/** @typedef {Record<string, string | number | null | undefined>} Query */

const PAGE_RECORDS = 500;
const TIMEOUT_MS = 30_000;

/** A request that failed. `status` is 0 when there was no reply. */
export class ApiError extends Error {
  /**
   * @param {number} status
   * @param {{ code?: string, detail?: string }} body
   */
  constructor(status, body) {
    super(body.detail ?? `The service answered with status ${status}. Try again in a moment.`);
    this.status = status;
    this.body = body;
  }
}

/**
 * @param {unknown} error
 * @param {number} status
 * @returns {error is ApiError}
 */
export const hasStatus = (error, status) => error instanceof ApiError && error.status === status;

/**
 * @param {unknown} error
 * @returns {string | undefined} the service's stable name for what it refused
 */
export const codeOf = (error) => (error instanceof ApiError ? error.body.code : undefined);

/**
 * @param {string} url
 * @param {object | undefined} body
 * @param {AbortSignal | undefined} signal
 */
async function exchange(url, body, signal) {
  const timeout = AbortSignal.timeout(TIMEOUT_MS);
  try {
    const reply = await fetch(url, {
      cache: 'no-cache',
      signal: signal ? AbortSignal.any([signal, timeout]) : timeout,
      ...(body && { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) }),
    });
    return { reply, text: await reply.text() };
  } catch {
    signal?.throwIfAborted();
    throw new ApiError(0, { detail: 'The service could not be reached. Check your connection and try again.' });
  }
}

/**
 * A gateway decodes a path before it routes it, so any id but a plain one travels in the query.
 * @param {string} id
 */
const fitsPath = (id) => /^\w[\w.-]*$/.test(id) && id !== 'hash' && id !== 'ownership';

/**
 * @param {string} route where `{id}` stands for the option `id`
 * @param {Scope & { id?: string, query?: Query, body?: object }} options
 * @returns {Promise<any>}
 */
async function request(route, { signal, contract, id = '', query, body } = {}) {
  const path = route.replace('{id}', fitsPath(id) ? id : '-');
  const given = Object.entries({ id: !fitsPath(id) && id, contract, ...query }).filter(([, value]) => value);
  const url = given.length ? `${path}?${new URLSearchParams(given.map(([name, value]) => [name, `${value}`]))}` : path;
  // `ownership_token` is the one place for the key, and is filled only with its owner's consent.
  if (holdsKey(url + JSON.stringify({ ...body, ownership_token: undefined }))) {
    throw new Error('That text holds your key, so it was not sent. Take the key out.');
  }

  const waitOut = throttleWaiter(signal);
  let { reply, text } = await exchange(url, body, signal);
  while (reply.status === 429) {
    await waitOut(reply.headers.get('retry-after'));
    ({ reply, text } = await exchange(url, body, signal));
  }

  let parsed;
  try {
    parsed = JSON.parse(text || '{}');
  } catch {
    throw new ApiError(reply.ok ? 0 : reply.status, reply.ok ? { detail: 'The reply could not be read.' } : {});
  }
  if (!reply.ok) throw new ApiError(reply.status, parsed);
  return parsed;
}

/**
 * @param {string} route
 * @param {Scope & { id?: string }} scope
 * @param {number} [limit]
 */
async function* pages(route, scope, limit) {
  let cursor = null;
  do {
    const page = await request(route, { ...scope, query: { limit, cursor } });
    yield page;
    cursor = page.next;
  } while (cursor);
}

/** @type {() => Promise<Config>} */
export const config = () => request('/config');

/** @returns {Promise<Partial<Health> & { stale: boolean }>} */
export async function health() {
  try {
    return { ...(await request('/health')), stale: false };
  } catch (error) {
    if (hasStatus(error, 503)) return { ...error.body, stale: true };
    throw error;
  }
}

/**
 * A record, what may be said of a hidden anchor, or null if there is no such anchor.
 * @param {string} id
 * @param {Scope} scope
 * @returns {Promise<Anchor | Hidden | null>}
 */
export async function anchor(id, scope = {}) {
  try {
    return await request('/verify/{id}', { ...scope, id });
  } catch (error) {
    if (hasStatus(error, 410)) return /** @type {Hidden} */ (error.body);
    if (hasStatus(error, 404)) return null;
    throw error;
  }
}

/** @type {Set<string>} The hashes that this tab has shown to the service. */
export const lookedUp = new Set();

/**
 * The claims on a hash from `cursor` on, reading past any page that holds only hidden ones.
 * @param {string} hash
 * @param {{ signal?: AbortSignal, cursor?: string | null }} options
 * @returns {Promise<AnchorPage>}
 */
export async function claims(hash, { signal, cursor } = {}) {
  lookedUp.add(hash);
  for (let hidden = 0; ;) {
    const page = await request('/verify/hash/{id}', { signal, id: hash, query: { cursor } });
    hidden += page.hidden;
    if (page.anchors.length || !page.next) return { ...page, hidden };
    cursor = page.next;
  }
}

/** @type {(id: string, scope: Scope) => AsyncGenerator<TreeInfo & AnchorPage>} */
export const tree = (id, scope) => pages('/tree/{id}', { ...scope, id }, PAGE_RECORDS);

/** @type {(id: string, scope: Scope) => AsyncGenerator<TreeInfo & { anchors: Commitment[] }>} */
export const commitments = (id, scope) => pages('/tree/{id}/commitments', { ...scope, id });

/** @type {(id: string, scope: Scope) => Promise<TreeInfo>} */
export const treeInfo = (id, scope) => request('/tree/{id}', { ...scope, id, query: { limit: 1 } });

/** @type {(id: string, scope: Scope) => AsyncGenerator<{ ancestors: Ancestor[] }>} */
export const lineage = (id, scope) => pages('/lineage/{id}', { ...scope, id }, PAGE_RECORDS);

/** @type {(id: string, scope: Scope, cursor: string | null) => Promise<GraphPage>} */
export const graph = (id, scope, cursor) =>
  request('/graph/{id}', { ...scope, id, query: { limit: PAGE_RECORDS, cursor } });

/** @type {(id: string, scope: Scope, query: { limit: number, cursor: string | null }) => Promise<DerivedPage>} */
export const derived = (id, scope, query) => request('/derived/{id}', { ...scope, id, query });

/** @type {(id: string, scope: Scope) => Promise<object>} */
export const bundle = (id, scope) => request('/bundle/{id}', { ...scope, id });

/** @type {(scope: Scope) => AsyncGenerator<{ roots: Root[] }>} */
export const roots = (scope) => pages('/roots', scope);

/** @type {(body: Proof, scope: Scope) => Promise<{ owner: boolean, root_ar_id: string, tree_key: string | null }>} */
export const checkProof = (body, scope) => request('/verify/ownership', { ...scope, body });

/** @type {(count: number) => Promise<{ reservation: string, ar_ids: string[] }>} */
export const reserve = (count) => request('/reserve', { body: { count } });

/** @type {(reservation: string, anchors: OrderAnchor[]) => Promise<Order>} */
export const placeOrder = (reservation, anchors) => request('/orders', { body: { reservation, anchors } });

/** @type {(id: string, scope: Scope) => Promise<Order>} */
export const order = (id, scope) => request('/orders/{id}', { ...scope, id });

/** @type {(body: object) => Promise<{ order_id: string }>} */
export const retract = (body) => request('/retractions', { body });

/** @type {(body: object) => Promise<{ order_id: string }>} */
export const seal = (body) => request('/seals', { body });

/** @type {(id: string, reason: string) => Promise<unknown>} */
export const flag = (id, reason) => request('/flags', { body: { ar_id: id, reason } });
