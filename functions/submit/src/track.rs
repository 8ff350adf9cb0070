//! Watching a wallet's stored transactions until they are final.

use std::collections::BTreeMap;

use alloy_primitives::{Address, Bytes, address};
use provtree_core::chain::tx::{ChainView, Fees, Mined, Step, Tx};
use provtree_core::chain::{Tag, Unsigned};
use provtree_core::orders::{JobState, Order};
use provtree_core::store::{Expect, Writes};

use crate::context::{Submit, SubmitError};
use crate::nodes::ChainState;
use crate::progress::Progress;
use crate::select::bring_forward;
use crate::settings::millis;
use crate::settle::order_is_gone;
use crate::wallet::{TXS_PER_WRITE, WINDOW, Wallet};

/// Where a filler goes. Nobody has this address's key, so it has no code. The wallet itself may have some, by an
/// EIP-7702 delegation, and a transfer's gas would not run that.
const NO_CODE: Address = address!("000000000000000000000000000000000000dEaD");

impl Submit {
    /// Decides the next step of each transaction that may have one. With `finality`, the oldest are included.
    pub(crate) async fn observe(
        &self,
        wallet: &mut Wallet,
        state: ChainState,
        finality: bool,
    ) -> Result<Vec<(Tx, Step)>, SubmitError> {
        let (table, now) = (self.orders.table(), self.clock.millis());
        let nonce = self.nonce(wallet.address, Tag::Latest).await?;
        // A reorg shows as a nonce that has gone back.
        let from = wallet.lease.landed.min(nonce);
        let mut txs = wallet.txs(table, from).await?;
        if txs.len() == WINDOW && nonce > from {
            txs.extend(wallet.txs(table, nonce).await?);
        }
        if finality && from > 0 {
            txs.extend(wallet.txs(table, 0).await?);
        }
        let txs: BTreeMap<_, _> = txs.into_iter().map(|tx| (tx.nonce, tx)).collect();

        let ChainState { head, base_fee, tip, .. } = state;
        let (finalized, final_nonce) = (state.final_block(), self.final_nonce(wallet, &txs, state).await);
        let chain = ChainView { head, finalized, nonce, final_nonce, base_fee, tip };
        wallet.chain = Some(chain);
        wallet.committed_wei = txs.range(nonce..).map(|(_, tx)| tx.cost()).sum();
        if nonce < wallet.lease.next_nonce && !txs.contains_key(&nonce) {
            self.fill_gap(wallet, chain).await?;
        }

        let wanted = txs.values().filter(|tx| tx.wants_receipt(&chain));
        let hashes: Vec<_> = wanted.flat_map(|tx| tx.hashes.clone()).collect();
        let overdue = finality && txs.values().any(|tx| tx.is_overdue(now));
        let receipts = self.receipts(&hashes, state, overdue).await?;
        let steps = txs.into_values().map(|tx| {
            let receipt = receipts.iter().find(|receipt| tx.hashes.contains(&receipt.transaction_hash));
            let mined = receipt.map(|it| Mined {
                hash: it.transaction_hash,
                block: it.block_number,
                succeeded: it.status == 1,
            });
            let step = tx.step(mined, &chain, &self.settings.policy, now);
            (tx, step)
        });
        Ok(steps.collect())
    }

    /// How many of the wallet's nonces are used for good, as far as a missing receipt makes that matter.
    async fn final_nonce(&self, wallet: &Wallet, txs: &BTreeMap<u64, Tx>, state: ChainState) -> u64 {
        let (now, finalized) = (self.clock.millis(), state.final_block());
        let given_up = |since: u64| now.saturating_sub(since) >= self.settings.policy.missing_after;
        if finalized == 0 || !txs.values().any(|tx| tx.missing_since.is_some_and(given_up)) {
            return 0;
        }
        // A pruned node keeps seconds of state, and finality takes minutes.
        self.nonce(wallet.address, Tag::Number(finalized)).await.unwrap_or_else(|_| {
            let used = txs.values().filter(|tx| tx.used_by.is_some_and(|block| block <= finalized));
            used.map(|tx| tx.nonce + 1).max().unwrap_or(0)
        })
    }

    /// Uses up a nonce that none of ours has, which would hold back all later ones. It comes about when the key
    /// was used elsewhere and a reorg dropped that transaction. If the node is merely behind, this is never mined.
    async fn fill_gap(&self, wallet: &mut Wallet, chain: ChainView) -> Result<(), SubmitError> {
        let now = self.clock.millis();
        if wallet.offered.get(&chain.nonce).is_some_and(|at| now < at + millis(self.settings.rebroadcast)) {
            return Ok(());
        }
        wallet.offered.insert(chain.nonce, now);
        let fees = Fees::current(chain.base_fee, chain.tip, self.settings.policy.fee_cap);
        let (chain_id, nonce, to) = (self.settings.chain_id, chain.nonce, Some(NO_CODE));
        let raw = Unsigned { chain_id, nonce, to, value: 0, input: Bytes::new(), gas: 21_000, fees }
            .sign(&wallet.signer)
            .await?;
        let refusal = self.broadcast_widely(&[raw]).await?.remove(0).err().map(|error| error.to_string());
        tracing::warn!(wallet = %wallet.address, nonce, refusal, "filling a nonce that no stored transaction has");
        Ok(())
    }

    /// Stores what has changed, and then broadcasts.
    pub(crate) async fn track(
        &self,
        wallet: &mut Wallet,
        steps: Vec<(Tx, Step)>,
    ) -> Result<Progress, SubmitError> {
        let now = self.clock.millis();
        let (mut succeeded, mut changes, mut rest) = (Vec::new(), Vec::new(), Vec::new());
        for (tx, step) in steps {
            match step {
                Step::Settle(mined) if mined.succeeded => succeeded.push((tx, mined)),
                Step::Wait | Step::Broadcast => rest.push((tx, step)),
                _ => changes.push((tx, step)),
            }
        }
        let mut progress = self.settle(wallet, &succeeded).await?;
        progress.changed |= changes.iter().any(|(_, step)| !matches!(step, Step::Replace(_)));
        progress.settled |= changes.iter().any(|(_, step)| matches!(step, Step::Settle(_) | Step::Abandon));
        for chunk in changes.chunks_mut(TXS_PER_WRITE) {
            progress |= self.record(wallet, chunk).await?;
        }
        rest.append(&mut changes);
        rest.sort_by_key(|(tx, _)| tx.nonce);

        // This round saw every stored transaction within a window of where it started.
        let (before, used) = (wallet.lease.landed, wallet.chain.map_or(0, |chain| chain.nonce));
        // A missing receipt is asked for every round at first, and then left to the finality check.
        let awaited = rest
            .iter()
            .filter(|(tx, _)| tx.mined.is_none() && tx.missing_since.is_some() && !tx.is_overdue(now));
        let limits = [used, wallet.lease.next_nonce, before.saturating_add(WINDOW as u64)];
        wallet.lease.landed = awaited.map(|(tx, _)| tx.nonce).chain(limits).min().unwrap_or(before);
        progress.waiting = wallet.lease.landed < wallet.lease.next_nonce;
        if (progress.waiting || wallet.lease.landed != before) && wallet.lease_is_due(self) {
            wallet.commit(self, Writes::default()).await?;
        }

        let pause = millis(self.settings.rebroadcast);
        let due = rest.iter().filter(|(tx, step)| match step {
            Step::Replace(_) | Step::Unmine => true,
            Step::Broadcast => wallet.offered.get(&tx.nonce).is_none_or(|at| now >= at + pause),
            _ => false,
        });
        let due: Vec<_> = due.map(|(tx, _)| tx).take(self.settings.in_flight as usize).collect();
        if !due.is_empty() {
            self.offer_again(wallet, &due, now).await?;
        }
        Ok(progress)
    }

    async fn offer_again(&self, wallet: &mut Wallet, txs: &[&Tx], now: u64) -> Result<(), SubmitError> {
        let jobs: Vec<_> = txs.iter().map(|tx| (tx.order_id.as_str(), tx.job)).collect();
        let (mut whole, mut raws) = (Vec::new(), Vec::new());
        for (tx, call) in txs.iter().zip(self.orders.calls(&jobs).await?) {
            match call.and_then(|call| tx.signed_bytes(call.calldata().into())) {
                Some(raw) => {
                    whole.push(*tx);
                    raws.push(raw);
                }
                None => tracing::error!(
                    order_id = tx.order_id,
                    nonce = tx.nonce,
                    "its stored call is not the one signed"
                ),
            }
        }
        let replies = self.broadcast_widely(&raws).await?;
        wallet.note_offers(&whole, &replies, now);
        Ok(())
    }

    /// Applies steps other than a final success to their transactions and orders, in one write.
    async fn record(&self, wallet: &mut Wallet, changes: &mut [(Tx, Step)]) -> Result<Progress, SubmitError> {
        let (mut writes, now, address) = (Writes::default(), self.clock.millis(), wallet.address);
        let ids: Vec<_> = changes.iter().map(|(tx, _)| tx.order_id.as_str()).collect();
        let mut orders = self.orders.load_many(ids).await?;
        for (tx, step) in changes {
            let loaded = orders.iter_mut().find(|loaded| loaded.order.id == tx.order_id);
            let order = &mut loaded.ok_or_else(|| order_is_gone(&tx.order_id))?.order;
            // Another run may have settled it since it was read, which the fence does not show.
            if matches!(order.jobs[tx.job].state, JobState::Anchored { .. }) {
                *step = Step::Wait;
                wallet.stage_delete(&mut writes, tx.nonce);
                continue;
            }
            match *step {
                Step::Wait | Step::Broadcast => {}
                Step::Replace(fees) => {
                    if !self.replace(wallet, tx, order, fees).await? {
                        *step = Step::Broadcast;
                        continue;
                    }
                    order.advance(tx.job, JobState::Sent { wallet: address, tx: tx.hash() }, now);
                }
                Step::Record(mined) => {
                    tx.set_mined(Some(mined));
                    order.advance(tx.job, JobState::Mined { wallet: address, mined }, now);
                    bring_forward(order, tx.job, now);
                }
                Step::Unmine => {
                    tx.set_mined(None);
                    tx.signed_at = now;
                    order.advance(tx.job, JobState::Sent { wallet: address, tx: tx.hash() }, now);
                }
                Step::NoteMissing => tx.note_missing(wallet.chain.map_or(u64::MAX, |chain| chain.head), now),
                Step::Settle(_) => order.reverted(tx.job, now),
                // The precheck asks the contract, and so finds the anchor if the lost receipt was ours after all.
                Step::Abandon => order.advance(tx.job, JobState::Queued, now),
            }
            tracing::info!(order_id = tx.order_id, wallet = %address, nonce = tx.nonce, ?step, "transaction");
            match step {
                Step::Settle(_) | Step::Abandon => wallet.stage_delete(&mut writes, tx.nonce),
                _ => wallet.stage_put(&mut writes, tx, Expect::Anything),
            }
        }
        if !writes.is_empty() {
            orders.iter().for_each(|loaded| loaded.stage(&mut writes));
            wallet.commit(self, writes).await?;
        }
        let mut progress = Progress::default();
        orders.iter().for_each(|loaded| progress.note(&loaded.order, now));
        Ok(progress)
    }

    /// Signs a transaction again with higher fees, unless the wallet could not pay them.
    async fn replace(
        &self,
        wallet: &Wallet,
        tx: &mut Tx,
        order: &Order,
        fees: Fees,
    ) -> Result<bool, SubmitError> {
        if self.balance(wallet.address).await? < fees.cost(tx.gas, tx.l1_fee.into()) {
            return Ok(false);
        }
        let Some(call) = self.orders.calls(&[(&order.id, tx.job)]).await?.remove(0) else { return Ok(false) };
        tx.resign(wallet.sign(order, &call, tx.nonce, fees).await?, fees, self.clock.millis());
        Ok(true)
    }
}
