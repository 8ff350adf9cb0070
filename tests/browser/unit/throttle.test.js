import assert from 'node:assert/strict';
import { test } from 'node:test';

import { throttleWaiter, stopWaiting, watchWaits } from '../../../web/page/service/throttle.js';

const ends = [];
watchWaits((until) => until && ends.push((until - Date.now()) / 1000));

/** The seconds waited for each of these headers, until the request is given up. */
async function waits(context, headers) {
  context.mock.timers.enable({ apis: ['setTimeout', 'Date'] });
  const waitOut = throttleWaiter();
  try {
    for (const header of headers) {
      const waiting = waitOut(header);
      context.mock.timers.runAll();
      await waiting;
    }
    return ends.splice(0);
  } catch (error) {
    return [...ends.splice(0), error.message];
  }
}

test('a request waits as long as it is told to, up to a quarter of an hour in all', async (context) => {
  const refusal = 'The service limits how much one address may ask. Try again in 8 minutes.';
  assert.deepEqual(await waits(context, ['0', '432', '432', '432']), [1, 432, 432, refusal]);
});

test('untold, it backs off a few times', async (context) => {
  const refusal = 'The service is too busy just now. Try again in a few minutes.';
  assert.deepEqual(await waits(context, [null, 'soon', null, null, null]), [1, 2, 4, 8, refusal]);
});

test('a wait can be given up', async () => {
  const waiting = throttleWaiter()('600');
  stopWaiting();
  await assert.rejects(waiting, /not sent again/);
});
