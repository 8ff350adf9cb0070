//! A signed transaction's life, as a pure state machine: what is stored, and what to do next.

use alloy_consensus::{SignableTransaction, TxEip1559, TxEnvelope};
use alloy_eips::{Decodable2718, Encodable2718};
use alloy_primitives::{B256, Bytes, keccak256};
use serde::{Deserialize, Serialize};

/// EIP-1559 fees, in wei for each unit of gas.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fees {
    pub max: u64,
    pub tip: u64,
}

impl Fees {
    /// Enough to outlast a doubling of the base fee, but no more than `cap`.
    pub fn current(base_fee: u64, tip: u64, cap: u64) -> Self {
        let tip = tip.max(1);
        let max = base_fee.saturating_mul(2).saturating_add(tip).min(cap);
        Self { max, tip: tip.min(max) }
    }

    /// Fees that a pool takes in place of these: both up by a tenth, rounded up, and at least `current`.
    /// `None` when that would pass `cap`.
    pub fn replacement(self, current: Self, cap: u64) -> Option<Self> {
        let raise = |fee: u64| fee.checked_add(fee.div_ceil(10).max(1));
        let tip = raise(self.tip)?.max(current.tip);
        let max = raise(self.max)?.max(current.max).max(tip);
        (max <= cap).then_some(Self { max, tip })
    }

    /// The most that a transaction can cost, in wei: what a pool wants its sender to hold.
    pub fn cost(self, gas: u64, l1_fee: u128) -> u128 {
        (u128::from(gas) * u128::from(self.max)).saturating_add(l1_fee)
    }
}

/// Where a transaction was mined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mined {
    pub hash: B256,
    pub block: u64,
    pub succeeded: bool,
}

/// One nonce of one wallet, stored before it is first broadcast and kept until it is final.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tx {
    pub nonce: u64,
    pub order_id: String,
    /// Which of the order's jobs it carries.
    pub job: usize,
    pub gas: u64,
    pub fees: Fees,
    /// The most that posting it to L1 cost when it was first signed, in wei.
    #[serde(default)]
    pub l1_fee: u64,
    /// The newest signed bytes, without their input: that is most of them, and is stored with the order. Earlier
    /// releases stored them whole. [`Self::signed_bytes`] reads both.
    pub raw: Bytes,
    /// Every version that was ever signed. Any of them may be the one that is mined.
    pub hashes: Vec<B256>,
    /// When the newest version was signed, in Unix milliseconds.
    pub signed_at: u64,
    pub mined: Option<Mined>,
    /// Since when the nonce has been used on chain with no receipt to show for it.
    pub missing_since: Option<u64>,
    /// A block by which that nonce had been used. It stands in for old state, which a pruned node lacks.
    #[serde(default)]
    pub used_by: Option<u64>,
}

/// What a node says now.
#[derive(Clone, Copy, Debug)]
pub struct ChainView {
    pub head: u64,
    pub finalized: u64,
    /// The wallet's nonce at the head, and at the finalized block.
    pub nonce: u64,
    pub final_nonce: u64,
    pub base_fee: u64,
    pub tip: u64,
}

/// The operator's settings for sending.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// The most to pay for a unit of gas, in wei.
    pub fee_cap: u64,
    /// Milliseconds for which the first transaction in line may wait before its fees are raised.
    pub replace_after: u64,
    /// Milliseconds for which a used nonce may lack a receipt before another sender is suspected.
    pub missing_after: u64,
}

/// The next thing to do with a transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Wait,
    /// It is not in a block: keep offering the stored bytes.
    Broadcast,
    /// Sign it again with these fees.
    Replace(Fees),
    /// It is in a block, or in another than before.
    Record(Mined),
    /// A reorg took it out of its block.
    Unmine,
    /// Its nonce is used, but no receipt shows.
    NoteMissing,
    /// Its block is final.
    Settle(Mined),
    /// Its nonce is finally used, and still no receipt shows. Only the contract can say whether it was ours.
    Abandon,
}

/// A signed transaction with another input under the same signature.
fn with_input(mut raw: &[u8], input: Bytes) -> Option<Bytes> {
    let TxEnvelope::Eip1559(signed) = TxEnvelope::decode_2718(&mut raw).ok()? else { return None };
    let (tx, signature, _) = signed.into_parts();
    Some(TxEip1559 { input, ..tx }.into_signed(signature).encoded_2718().into())
}

fn without_input(raw: Bytes) -> Bytes {
    with_input(&raw, Bytes::new()).unwrap_or(raw)
}

impl Tx {
    /// Milliseconds for which a receipt may trail its nonce on a healthy node.
    pub const RECEIPT_DELAY: u64 = 10_000;

    /// A transaction that has just been signed for the first time.
    pub fn new(nonce: u64, order_id: String, job: usize, gas: u64, fees: Fees, raw: Bytes, now: u64) -> Self {
        let hashes = vec![keccak256(&raw)];
        Self {
            nonce,
            order_id,
            job,
            gas,
            fees,
            l1_fee: 0,
            raw: without_input(raw),
            hashes,
            signed_at: now,
            mined: None,
            missing_since: None,
            used_by: None,
        }
    }

    /// The hash of the newest version.
    pub fn hash(&self) -> B256 {
        self.hashes.last().copied().unwrap_or_default()
    }

    /// The bytes to broadcast, given the data of the call that they carry. `None` if that is not what was signed.
    pub fn signed_bytes(&self, input: Bytes) -> Option<Bytes> {
        with_input(&self.raw, input).filter(|raw| keccak256(raw) == self.hash())
    }

    /// Takes newly signed bytes as the ones to broadcast.
    pub fn resign(&mut self, raw: Bytes, fees: Fees, now: u64) {
        self.hashes.push(keccak256(&raw));
        (self.raw, self.fees, self.signed_at) = (without_input(raw), fees, now);
    }

    /// The most that it can cost, in wei.
    pub fn cost(&self) -> u128 {
        self.fees.cost(self.gas, self.l1_fee.into())
    }

    /// Takes [`Step::NoteMissing`]. A round reads the head before the nonce, so only a later round's head is sure
    /// to be past the block that used the nonce.
    pub fn note_missing(&mut self, head: u64, now: u64) {
        match self.missing_since {
            None => self.missing_since = Some(now),
            Some(_) => self.used_by = Some(head),
        }
    }

    /// Takes [`Step::Record`], or with `None` [`Step::Unmine`].
    pub fn set_mined(&mut self, mined: Option<Mined>) {
        (self.mined, self.missing_since, self.used_by) = (mined, None, None);
    }

    /// Whether its receipt has been missing for longer than a healthy node takes.
    pub fn is_overdue(&self, now: u64) -> bool {
        self.missing_since.is_some_and(|since| now.saturating_sub(since) >= Self::RECEIPT_DELAY)
    }

    /// Whether [`Self::step`] needs to know of a receipt.
    pub fn wants_receipt(&self, chain: &ChainView) -> bool {
        match self.mined {
            Some(mined) => mined.block <= chain.finalized || self.nonce >= chain.nonce,
            None => self.nonce < chain.nonce,
        }
    }

    /// Decides, given the receipt of any of its hashes.
    pub fn step(&self, receipt: Option<Mined>, chain: &ChainView, policy: &Policy, now: u64) -> Step {
        match (receipt, self.mined) {
            (Some(mined), _) if mined.block <= chain.finalized => Step::Settle(mined),
            (Some(mined), known) if known != Some(mined) => Step::Record(mined),
            (Some(_), _) => Step::Wait,
            (None, Some(_)) if !self.wants_receipt(chain) => Step::Wait,
            // A node serves the new nonce before it has indexed the receipt. That is no failure.
            (None, _) if self.nonce < chain.nonce => match self.missing_since {
                None => Step::NoteMissing,
                Some(since)
                    if self.nonce < chain.final_nonce
                        && now.saturating_sub(since) >= policy.missing_after =>
                {
                    Step::Abandon
                }
                Some(_) if self.used_by.is_none() && self.is_overdue(now) => Step::NoteMissing,
                Some(_) => Step::Wait,
            },
            // A node that has not reached the block may only be behind. Offering the bytes again is harmless.
            (None, Some(mined)) if chain.head < mined.block => Step::Broadcast,
            (None, Some(_)) => Step::Unmine,
            (None, None) => {
                let priced_out = self.fees.max < chain.base_fee;
                let stuck =
                    self.nonce == chain.nonce && now.saturating_sub(self.signed_at) >= policy.replace_after;
                let current = Fees::current(chain.base_fee, chain.tip, policy.fee_cap);
                let raised =
                    self.fees.replacement(current, policy.fee_cap).filter(|fees| fees.max >= chain.base_fee);
                raised.filter(|_| priced_out || stuck).map_or(Step::Broadcast, Step::Replace)
            }
        }
    }
}
