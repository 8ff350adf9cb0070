// A throw-away `provtree dev`, and the ways to drive it without the page.

import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

import { makeListing } from '../../../web/page/core/listing.js';
import { orderAnchors, retractionRequest } from '../../../web/page/core/requests.js';
import { Dns } from './dns.js';

const BINARY = process.env.PROVTREE_BIN || fileURLToPath(new URL('../../../target/debug/provtree', import.meta.url));
const TIMEOUT_MS = 60_000;

/** The caller's own service, key and chain must not leak into a test. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !name.startsWith('PROVTREE_') || name === 'PROVTREE_PAGE_DIR'),
);

export const sha256 = (content) => createHash('sha256').update(content).digest('hex');

/** Resolves with the first truthy value that `probe` gives. */
export async function until(what, probe) {
  for (const deadline = Date.now() + TIMEOUT_MS; Date.now() < deadline; await sleep(100)) {
    const value = await probe();
    if (value) return value;
  }
  throw new Error(`gave up waiting for ${what}`);
}

export class Stack {
  dns = new Dns();

  /** `flags` go to `provtree dev`. */
  async start(flags = []) {
    this.folder = await mkdtemp(join(tmpdir(), 'provtree-browser-'));
    this.env = { ...env, PROVTREE_DNS: await this.dns.start() };
    const args = ['dev', '--port', '0', '--data', join(this.folder, 'data'), '--json', ...flags];
    this.process = spawn(BINARY, args, { env: this.env });
    let log = '';
    this.process.stderr.on('data', (text) => (log = (log + text).slice(-4000)));
    this.exited = once(this.process, 'exit');
    const failed = this.exited.then(() => Promise.reject(new Error(`provtree dev stopped:\n${log}`)));
    const [line] = await Promise.race([once(createInterface(this.process.stdout), 'line'), failed]);
    const ready = JSON.parse(line);
    this.url = ready.api_url.replace(/\/$/, '');
    this.adminToken = ready.admin_token;
    this.config = await this.call('/config');
    this.domain = { chainId: this.config.chain_id, verifyingContract: this.config.contract };
  }

  async stop() {
    this.process?.kill('SIGTERM');
    await this.exited?.catch(() => {});
    this.dns.stop();
    if (this.folder) await rm(this.folder, { recursive: true, force: true });
  }

  /** Writes a file, with content that no other test has unless it is given. */
  async file(name, content = `contents of ${name} ${randomUUID()}`) {
    const path = join(await mkdtemp(join(this.folder, 'file-')), name);
    await writeFile(path, content);
    return { path, content, hash: sha256(content) };
  }

  /** Writes a folder of these contents, by path. */
  async directory(name, files) {
    const path = join(await mkdtemp(join(this.folder, 'folder-')), name);
    await mkdir(path);
    for (const [inside, content] of Object.entries(files)) {
      await mkdir(dirname(join(path, inside)), { recursive: true });
      await writeFile(join(path, inside), content);
    }
    const entries = Object.entries(files).map(([inside, content]) => [inside, sha256(content)]);
    return { path, ...(entries.length && makeListing(entries)) };
  }

  async call(path, body) {
    const headers = { 'content-type': 'application/json' };
    if (path.startsWith('/admin/')) headers.authorization = `Bearer ${this.adminToken}`;
    const reply = await fetch(this.url + path, {
      headers,
      ...(body && { method: 'POST', body: JSON.stringify(body) }),
    });
    const text = await reply.text();
    assert.ok(reply.ok, `${path}: ${reply.status} ${text}`);
    return JSON.parse(text);
  }

  anchored(orderId) {
    return until(`order ${orderId}`, async () => (await this.call(`/orders/${orderId}`)).status === 'anchored');
  }

  /** Retracts an anchor, in favour of another if one is given. */
  async retract(token, target, replacedBy = '') {
    const { reservation, ar_ids } = await this.call('/reserve', { count: 1 });
    const request = retractionRequest(token, this.domain, target, { id: ar_ids[0], reason: '', replacedBy });
    await this.anchored((await this.call('/retractions', { reservation, ...request })).order_id);
  }

  /** Waits until the anchor is final and has its proof. */
  bundle(id) {
    return until(`the bundle of ${id}`, async () => {
      const reply = await fetch(`${this.url}/bundle/${id}`);
      return reply.ok && reply.json();
    });
  }

  async govern(action, body) {
    await this.anchored((await this.call(`/admin/${action}`, body)).order_id);
  }

  /** Orders one anchor for each title. `open` leaves the signatures out, and `work` may have inputs or be private. */
  async order(token, titles, { open = false, type = 'DATA', hash, folder, ...work } = {}) {
    const { reservation, ar_ids } = await this.call('/reserve', { count: titles.length });
    const anchors = orderAnchors(token, this.domain, ar_ids, {
      files: titles.map((title) => ({ title, hash: hash ?? sha256(randomUUID()), folder })),
      type: this.config.types.find(({ name }) => name === type),
      ...{ author: '', descriptor: '', data: {}, parent: null },
      ...work,
    }).map((anchor) => (open ? { ...anchor, signature: undefined, tree_key: undefined } : anchor));
    return this.call('/orders', { reservation, anchors });
  }

  /** Pays for the order, or with `action` does what a bank or the dashboard would. */
  async atCheckout(order, action = '') {
    const reply = await fetch(order.checkout_url + action, { method: 'POST', redirect: 'manual' });
    assert.ok(reply.status < 400, `${action}: ${reply.status} ${await reply.text()}`);
  }

  /** Orders and pays, and gives the records. */
  async register(token, titles, options) {
    const order = await this.order(token, titles, options);
    await this.atCheckout(order);
    await this.anchored(order.order_id);
    return Promise.all(order.anchors.map(({ ar_id }) => this.call(`/verify/${ar_id}`)));
  }

  /** Runs a CLI command against this stack. `onStderr` sees its progress. */
  cli(args, { input = '', onStderr } = {}) {
    return new Promise((resolve) => {
      const options = { env: { ...this.env, PROVTREE_API: this.url }, cwd: this.folder, timeout: TIMEOUT_MS };
      const child = execFile(BINARY, args, options, (error, stdout, stderr) =>
        resolve({ code: error ? error.code : 0, stdout, stderr }),
      );
      if (onStderr) child.stderr.on('data', onStderr);
      child.stdin.on('error', () => {}).end(input);
    });
  }
}
