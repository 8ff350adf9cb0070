// Waits when the service answers 429, and lets the page say so.

/** Well within the life of a reservation, which the waiting request may hold. */
const LONGEST_WAIT_SECONDS = 15 * 60;
/** A gateway's own throttle does not say for how long. */
const UNTOLD_SECONDS = [1, 2, 4, 8];

/** @type {Set<{ until: number, stop: () => void }>} */
const waits = new Set();
const changes = new EventTarget();

/** @param {(until: number) => void} listener gets the time at which the last wait ends, or 0 when none is left */
export function watchWaits(listener) {
  changes.addEventListener('change', () => listener(Math.max(0, ...[...waits].map(({ until }) => until))));
}

/** Fails every request that is waiting, so that none is sent once its sender has gone. */
export function stopWaiting() {
  for (const { stop } of waits) stop();
}

/**
 * @param {number} seconds
 * @param {AbortSignal | undefined} signal
 */
async function wait(seconds, signal) {
  signal?.throwIfAborted();
  const entry = { until: Date.now() + seconds * 1000, stop() {} };
  let timer = 0;
  try {
    await new Promise((resolve, reject) => {
      timer = setTimeout(resolve, seconds * 1000);
      entry.stop = () => reject(new Error('The service was limiting requests, and this one was not sent again.'));
      signal?.addEventListener('abort', entry.stop);
      waits.add(entry);
      changes.dispatchEvent(new Event('change'));
    });
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', entry.stop);
    waits.delete(entry);
    changes.dispatchEvent(new Event('change'));
  }
}

/**
 * Makes one request's way to wait, which throws once that would take too long.
 * @param {AbortSignal} [signal]
 * @returns {(retryAfter: string | null) => Promise<void>}
 */
export function throttleWaiter(signal) {
  let [waited, untold] = [0, 0];
  return async (retryAfter) => {
    const told = /^\d{1,9}$/.test(retryAfter ?? '');
    const seconds = told ? Math.max(1, Number(retryAfter)) : UNTOLD_SECONDS[untold++];
    if (!seconds) throw new Error('The service is too busy just now. Try again in a few minutes.');
    if ((waited += seconds) > LONGEST_WAIT_SECONDS) {
      const minutes = Math.ceil(seconds / 60);
      const when = minutes > 90 ? `${Math.ceil(minutes / 60)} hours` : `${minutes} minute${minutes > 1 ? 's' : ''}`;
      throw new Error(`The service limits how much one address may ask. Try again in ${when}.`);
    }
    await wait(seconds, signal);
  };
}
