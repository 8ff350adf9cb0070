//! Sharing the orders that are due among the wallets.

use futures::future::{join_all, try_join_all};
use provtree_core::chain::tx::{ChainView, Fees};
use provtree_core::orders::{Queue, Waiting};

use crate::context::{Submit, SubmitError};
use crate::nodes::ChainState;
use crate::progress::Progress;
use crate::select::{put_off, sendable};
use crate::send::{Share, Unfit};
use crate::wallet::{TXS_PER_WRITE, Wallet};

/// A wallet that could not pay for this much gas, and for posting this many bytes, is given no work.
const TYPICAL: (u64, usize) = (1_000_000, 2000);

/// Where a round finds the orders that are due.
pub(crate) enum Outbox {
    /// They are known already.
    Listed(Vec<Waiting>),
    Read,
    /// There may be new ones. Missing one does no harm, since the outbox is read once the leases are given up.
    Peek,
}

/// What became of the outbox as a whole, and each wallet's own outcome.
pub(crate) type Dispatched = (Progress, Vec<Result<Progress, SubmitError>>);

impl Submit {
    /// Shares out the orders that are due among the wallets that have room.
    pub(crate) async fn dispatch(
        &self,
        wallets: &mut [Wallet],
        state: ChainState,
        outbox: Outbox,
        unfit: &mut Unfit,
    ) -> Result<Dispatched, SubmitError> {
        let fees = Fees::current(state.base_fee, state.tip, self.settings.policy.fee_cap);
        let mut shares: Vec<_> =
            wallets.iter().map(|wallet| Share { room: self.room(wallet), ..Share::default() }).collect();
        let (now, room) = (self.clock.millis(), shares.iter().map(|share| share.room).sum::<usize>());
        let (limit, left_over) = (room.max(8), Progress { outbox_due: true, ..Progress::default() });
        let waiting = match outbox {
            _ if room == 0 => return Ok((left_over, Vec::new())),
            Outbox::Listed(waiting) => waiting,
            Outbox::Read => self.orders.due(Queue::Outbox, now, limit).await?,
            Outbox::Peek => self.orders.peek(Queue::Outbox, now, limit).await?,
        };
        if waiting.is_empty() {
            return Ok(Dispatched::default());
        }
        if fees.max < state.base_fee {
            tracing::warn!(
                base_fee = state.base_fee,
                cap = fees.max,
                "orders wait for the base fee to fall below the cap"
            );
            return Ok((left_over, Vec::new()));
        }
        let ids: Vec<_> = waiting.iter().take(room + 8).map(|order| order.order_id.as_str()).collect();
        let (orders, balances, l1_fee) = futures::join!(
            self.orders.load_many(ids),
            try_join_all(wallets.iter().map(|wallet| self.balance(wallet.address))),
            self.l1_fees(&[TYPICAL.1])
        );
        let least = fees.cost(TYPICAL.0, l1_fee?[0]);
        for ((share, wallet), balance) in shares.iter_mut().zip(&*wallets).zip(balances?) {
            share.balance = balance.saturating_sub(wallet.committed_wei);
            if share.room > 0 && share.balance < least && wallet.committed_wei == 0 {
                tracing::warn!(wallet = %wallet.address, balance, "the wallet is too low to send; fund it");
                share.room = 0;
            }
        }

        let mut orders = self.keep_funded(orders?).await?;
        orders.sort_by_key(|loaded| loaded.order.due);
        // An order that is not among them may have failed just now, for want of funding.
        let refund_due = orders.len() < waiting.len().min(room + 8);
        let mut progress = Progress { outbox_due: waiting.len() >= limit, refund_due, ..Progress::default() };
        let mut stalled = Vec::new();
        for loaded in orders.into_iter().filter(|loaded| loaded.order.queue() == Some(Queue::Outbox)) {
            let order = &loaded.order;
            let fit = |wallet: &Wallet| !unfit.contains(&(wallet.address, order.id.clone()));
            let offers = shares.iter_mut().zip(&*wallets).filter(|(_, wallet)| fit(wallet));
            let offers: Vec<_> =
                offers.filter(|(_, wallet)| !sendable(order, wallet.address, 1).is_empty()).collect();
            if offers.is_empty() || order.domain.chain_id != self.settings.chain_id {
                stalled.push(loaded);
            } else if let Some((share, wallet)) =
                offers.into_iter().filter(|(share, _)| share.room > 0).max_by_key(|(share, _)| share.room)
            {
                let jobs = sendable(order, wallet.address, share.room);
                share.room -= jobs.len();
                share.orders.push((loaded, jobs));
            } else {
                progress.outbox_due = true;
            }
        }
        for mut loaded in stalled {
            put_off(&mut loaded.order, now);
            self.orders.save(&mut loaded).await?;
        }

        let sent =
            wallets.iter_mut().zip(shares).map(|(wallet, share)| self.send(wallet, state, fees, share));
        let outcomes = join_all(sent).await.into_iter().map(|outcome| {
            let (sent, refused) = outcome?;
            unfit.extend(refused);
            Ok(sent)
        });
        Ok((progress, outcomes.collect()))
    }

    fn room(&self, wallet: &Wallet) -> usize {
        let pooled = |chain: ChainView| wallet.lease.next_nonce.saturating_sub(chain.nonce);
        let room = wallet.chain.map_or(0, |chain| self.settings.in_flight.saturating_sub(pooled(chain)));
        (room as usize).min(TXS_PER_WRITE)
    }
}
