// Watches an order until it is anchored.

/** @import { Receipt } from '../service/storage.js' */
/** @import { AnchorProgress, Order, Payment } from '../service/types.js' */
/** @import { View, Visit } from '../ui/routes.js' */
/** @import { Tone } from '../ui/words.js' */

import * as api from '../service/api.js';
import { service } from '../service/service.js';
import { blankDraft, receipts, savedDraft } from '../service/storage.js';
import { announce, fill, h } from '../ui/dom.js';
import { moment, money } from '../ui/format.js';
import { icon } from '../ui/icons.js';
import {
  actions,
  button,
  card,
  copyButton,
  facts,
  foreign,
  linkButton,
  note,
  pill,
  verdict,
  waiting,
} from '../ui/parts.js';
import { anchorHref, go, shareUrl, webUrl } from '../ui/routes.js';
import { typeLabel } from '../ui/words.js';

const FIRST_POLL_MS = 400;
const SLOWEST_POLL_MS = 5000;
const SETTLED = ['anchored', 'expired', 'refunded'];

/** @type {Record<AnchorProgress['status'], [Tone, string]>} */
const PROGRESS = {
  waiting: ['plain', 'Waiting'],
  queued: ['plain', 'Queued'],
  submitted: ['plain', 'Sent'],
  anchored: ['good', 'Anchored'],
  failed: ['bad', 'Failed'],
};

/** @type {Record<Payment, [Tone, string, string?]>} */
const PAYMENTS = {
  unpaid: ['plain', 'Not paid'],
  processing: ['plain', 'On its way'],
  received: ['good', 'Paid'],
  disputed: ['warn', 'Disputed', 'Your bank has yet to decide who keeps it. What is anchored stays anchored.'],
  charged_back: [
    'bad',
    'Taken back',
    'Your bank has returned it, so it is not refunded as well. What is anchored stays anchored.',
  ],
  partly_refunded: ['warn', 'Partly refunded'],
  refunded: ['warn', 'Refunded'],
};

/** @param {Order} order */
function stages({ status, amount }) {
  const reached = ['awaiting_payment', 'paid', 'submitted', 'anchored'].indexOf(status);
  if (reached < 0) return null;
  const items = ['Ordered', amount ? 'Paid' : 'Accepted', 'Sent', 'Anchored'].map((label, index) => {
    const state = index <= reached ? 'done' : index === reached + 1 && reached > 0 ? 'next' : null;
    return h(
      'li',
      { class: state, 'aria-current': index === reached && 'step' },
      index <= reached && icon('check'),
      label,
    );
  });
  return h('ol', { class: 'stages', 'aria-label': 'Progress' }, items);
}

/**
 * @param {Order} order
 * @param {boolean} cancelled
 * @param {Receipt | undefined} receipt
 */
function headline(order, cancelled, receipt) {
  const { status, anchors } = order;
  const draft = receipt?.draft;
  /** @param {string} label */
  const again = (label) => {
    if (!draft) return null;
    // What did reach the chain must not be paid for twice.
    const landed = new Set(anchors.filter((anchor) => anchor.status === 'anchored').map(({ ar_id }) => ar_id));
    const ids = Object.keys(receipt.titles);
    const files = draft.files.filter((_, index) => !landed.has(ids[index]));
    const parent = receipt.root && landed.has(receipt.root.id) ? receipt.root.id : draft.parent;
    return button(label, () => {
      savedDraft.write({ ...blankDraft(), ...draft, files, parent });
      go('#/register');
    });
  };
  const reason = order.reason && h('p', 'muted', 'Reason: ', foreign(order.reason));

  if (order.written_off && status !== 'anchored') {
    const text =
      'It could not finish, so nothing more will happen to it. Ask the operator about any money that is due.';
    return verdict('warn', 'alert', 'The operator has closed this order', h('p', '', text), reason);
  }
  if (status === 'awaiting_payment' && order.payment === 'processing') {
    const text =
      'Do not pay again. A bank can take up to 14 days, and the order then goes on even if you close the page.';
    return verdict('plain', 'clock', 'Your payment is on its way', h('p', '', text));
  }
  if (status === 'awaiting_payment') {
    const checkout = webUrl(order.checkout_url);
    const until = order.expires_at ? ` The order is kept until ${moment(order.expires_at)}.` : '';
    return verdict(
      'plain',
      'clock',
      cancelled ? 'Payment cancelled' : 'Waiting for payment',
      h(
        'p',
        '',
        cancelled ? 'You were not charged, and nothing is lost.' : 'If you have just paid, this moves on by itself.',
        until,
      ),
      actions(
        checkout && linkButton(`Pay ${money(order.amount, order)}`, checkout, { look: 'primary' }),
        cancelled && again('Edit as a new order'),
      ),
    );
  }
  if ((status === 'paid' || status === 'submitted') && order.on_hold) {
    return verdict(
      'warn',
      'clock',
      'This order is on hold',
      h('p', '', 'Its unsent anchors wait, because ', foreign(order.on_hold), '.'),
    );
  }
  if (status === 'paid' || status === 'submitted') {
    const advice = 'This usually takes a few seconds. It carries on even if you close the page.';
    return verdict('plain', 'clock', 'Writing to the chain', h('p', '', advice));
  }
  if (status === 'anchored') {
    const { ar_id, artifact_type } = anchors[0];
    /** @type {Record<string, string[]>} */
    const others = {
      SEAL: ['Sealed', 'Nothing more can be added to this tree.', 'View the tree'],
      ENTITY: ['Domain claimed', 'Every anchor in the tree now shows the domain.', 'View the claim'],
      RETRACTION: ['Retracted', 'The anchor is now shown as withdrawn.', 'View the retraction'],
    };
    const who = receipt?.private
      ? 'It is private. To let someone check it, open the anchor, load your key, and give them its salt.'
      : 'Anyone with the file or the link can now verify it.';
    const usual = ['Anchored', who, 'View the anchor'];
    const [heading, text, view] = others[artifact_type] ?? usual;
    const href = anchorHref(ar_id, service.config?.contract);
    const next = actions(
      linkButton(view, href, { look: 'primary' }),
      copyButton('Copy link', shareUrl(href), { glyph: 'link' }),
    );
    return verdict('good', 'check', heading, h('p', '', text), next);
  }
  if (status === 'expired') {
    const text = h('p', '', 'No payment arrived, so nothing was anchored.');
    return verdict('warn', 'clock', 'This order has expired', text, reason, actions(again('Order again')));
  }
  const refund = `${money(order.refund_amount, order)} ${status === 'refunded' ? 'has been' : 'is being'} paid back.`;
  const some = anchors.some((anchor) => anchor.status !== 'failed');
  return verdict(
    'bad',
    'alert',
    some ? 'Part of this order failed' : 'This order failed',
    h('p', '', order.refund_amount ? refund : 'Nothing is owed for what failed.'),
    reason,
    status === 'refunded' && actions(again('Order what failed again')),
  );
}

/** @param {Order} order */
function paymentFacts(order) {
  if (!order.payment) return null;
  const [tone, label, meaning] = PAYMENTS[order.payment];
  const tax = order.tax_amount > 0 && `, and ${money(order.tax_amount, order)} of tax`;
  return facts([
    ['Price', [money(order.amount, order), tax]],
    ['Payment', [pill(tone, null, label), meaning && h('p', 'hint', meaning)]],
  ]);
}

/**
 * @param {AnchorProgress} anchor
 * @param {Receipt | undefined} receipt
 */
function anchorRow({ ar_id, artifact_type, status, reason }, receipt) {
  const name = foreign(receipt?.titles[ar_id] || typeLabel(artifact_type));
  const [tone, label] = PROGRESS[status];
  const words = h(
    'div',
    'grow',
    status === 'anchored' ? h('a', { href: anchorHref(ar_id, service.config?.contract) }, name) : name,
    h('p', 'hint', h('span', 'mono', foreign(ar_id)), reason && [' · ', foreign(reason)]),
  );
  return h('li', '', words, pill(tone, null, label));
}

/**
 * The operator could have bound a key of its own to a new root, so the bound key is compared with ours.
 * @param {Order} order
 * @param {Receipt | undefined} receipt
 * @param {AbortSignal} signal
 */
async function keyCheck({ anchors, status }, receipt, signal) {
  if (!receipt) {
    const elsewhere = 'This browser has no record of placing the order. Open the anchor and load your key to check it.';
    return status === 'anchored' ? note('plain', 'key', elsewhere) : null;
  }
  const { root } = receipt;
  if (!root || !anchors.some((anchor) => anchor.ar_id === root.id && anchor.status === 'anchored')) return null;
  const { tree_key } = await api.treeInfo(root.id, { signal, contract: service.config?.contract });
  if (tree_key?.toLowerCase() === root.treeKey) {
    return note('good', 'proved', h('strong', '', 'The tree is bound to your key. '), 'Nobody else can add to it.');
  }
  const advice = 'The root was not anchored as you signed it. Do not build on it, and tell the operator.';
  return note('bad', 'alert', h('strong', '', 'The tree is not bound to your key. '), advice);
}

/**
 * @param {Visit} visit
 * @returns {Promise<View>}
 */
export async function orderView({ path: [id = '', outcome], signal }) {
  let order = await api.order(id, { signal }).catch((error) => {
    if (!api.hasStatus(error, 404)) throw error;
    return null;
  });
  if (!order) {
    const home = actions(linkButton('Verify a file', '#/', { look: 'primary' }));
    const why = h('p', '', 'An order that was never paid is forgotten after a time.');
    return { title: 'No such order', content: verdict('plain', 'search', 'There is no such order', why, home) };
  }
  const receipt = receipts.read().find(({ orderId }) => orderId === id);
  const [top, list] = [h('div'), h('div', 'stack')];
  const [binding, trouble] = [
    h('div', { role: 'status', class: 'problem' }),
    h('div', { role: 'status', class: 'problem' }),
  ];

  let shown = '';
  /** @param {Order} latest */
  function show(latest) {
    // Redrawing an order that has not changed would take the focus from its buttons.
    if (JSON.stringify(latest) === shown) return false;
    shown = JSON.stringify(latest);
    fill(top, headline(latest, outcome === 'cancelled', receipt));
    const rows = latest.anchors.map((anchor) => anchorRow(anchor, receipt));
    fill(list, stages(latest), h('ul', 'rows', rows), paymentFacts(latest));
    announce(top.querySelector('h1')?.textContent ?? '');
    return true;
  }

  async function watch() {
    for (let pause = FIRST_POLL_MS; !signal.aborted; pause = Math.min(pause * 1.25, SLOWEST_POLL_MS)) {
      try {
        order ??= await api.order(id, { signal });
        fill(trouble);
        if (show(order)) pause = FIRST_POLL_MS;
        fill(binding, await keyCheck(order, receipt, signal));
        if (order.written_off || (SETTLED.includes(order.status) && order.payment !== 'disputed')) return;
      } catch {
        fill(trouble, waiting('The service is not answering. Your order is safe; trying again…'));
      }
      order = null;
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  }
  watch();

  const reference = h('p', 'hint', 'Order ', h('span', 'mono', foreign(id)));
  return {
    title: 'Your order',
    content: h('div', 'page narrow', top, binding, trouble, card('Progress', list, reference)),
  };
}
