//! Sending one transaction at a time, and waiting for it.
//!
//! This serves the owner's commands. It stores nothing, so it must not be used for anything that was paid for.

use std::time::Duration;

use alloy_primitives::{Address, B256, Bytes, U64, U256, keccak256};
use futures::future::{join_all, select_ok};
use serde_json::json;
use tokio::time::{Instant, sleep, timeout};

use super::account::{Receipt, says};
use super::contract::Revert;
use super::sign::{Signer, SigningError, Unsigned};
use crate::chain::tx::Fees;
use crate::chain::{Node, RpcError, Tag};

/// A pool's words for a nonce that another transaction has.
const NONCE_TAKEN: [&str; 4] =
    ["nonce too low", "nonce is too low", "oldnonce", "replacement transaction underpriced"];
/// A pool's words for a transaction that it has judged and will not take.
const INVALID: [&str; 5] =
    ["insufficient funds", "intrinsic gas", "exceeds block gas limit", "invalid sender", "invalid chain"];
/// How many nonces a node's count may be short by.
const NONCES_BEHIND: u64 = 16;
/// The gas of a transfer to an address without code.
const TRANSFER_GAS: u64 = 21_000;
/// A node that is a block behind may estimate without a storage write or two.
const SPARE_GAS: u64 = 50_000;
const REBROADCAST: Duration = Duration::from_secs(2);

#[derive(Debug, thiserror::Error)]
pub enum SendError {
    /// Nothing was sent.
    #[error(transparent)]
    Rpc(#[from] RpcError),
    #[error(transparent)]
    Signing(#[from] SigningError),
    #[error("the contract refuses: {0}")]
    Refused(Revert),
    #[error("the wallet holds {balance} wei, which does not cover a fee of {fee} wei")]
    TooPoor { balance: u128, fee: u128 },
    #[error("transaction {hash} was turned down, and cost nothing: {why}")]
    Rejected { hash: B256, why: RpcError },
    #[error("transaction {0} reverted")]
    Reverted(B256),
    #[error("transaction {hash} was sent, but {why}; look it up before sending again")]
    Pending { hash: B256, why: String },
}

/// What to send.
#[derive(Clone, Debug)]
pub enum Request {
    Call(Address, Bytes),
    Deploy(Bytes),
    /// The wallet's whole balance, less the fee.
    Sweep(Address),
}

/// One wallet, and the nodes of one chain. Each question goes to the nodes in turn until one answers.
pub struct Sender<'a> {
    nodes: &'a [Node],
    signer: &'a Signer,
    wait: Duration,
    /// The nonce after the last that was used here. A node's count can be a block behind.
    least_nonce: u64,
}

impl<'a> Sender<'a> {
    /// `wait` is how long each transaction's receipt is waited for.
    pub fn new(nodes: &'a [Node], signer: &'a Signer, wait: Duration) -> Self {
        Self { nodes, signer, wait, least_nonce: 0 }
    }

    /// Sends, and waits for the receipt. `announce` is told of a transaction before any node is.
    pub async fn send(
        &mut self,
        request: &Request,
        mut announce: impl FnMut(B256, &Unsigned),
    ) -> Result<Receipt, SendError> {
        let mut unsigned = self.prepare(request).await?;
        let last_nonce = unsigned.nonce + NONCES_BEHIND;
        loop {
            let raw = unsigned.clone().sign(self.signer).await?;
            let hash = keccak256(&raw);
            announce(hash, &unsigned);
            match self.offer(&raw).await {
                Err(why) if says(&why, &NONCE_TAKEN) && unsigned.nonce < last_nonce => {
                    // A provider that relays to several nodes can say this of the very transaction that it took.
                    if self.is_unknown(hash).await {
                        unsigned.nonce += 1;
                        continue;
                    }
                }
                Err(why) => return Err(SendError::Rejected { hash, why }),
                Ok(()) => {}
            }
            self.least_nonce = unsigned.nonce + 1;
            let receipt = self.receipt(&raw).await?;
            return if receipt.status == 1 { Ok(receipt) } else { Err(SendError::Reverted(hash)) };
        }
    }

    async fn prepare(&self, request: &Request) -> Result<Unsigned, SendError> {
        let (nodes, from) = (self.nodes, self.signer.address());
        let (to, input, balance) = match request {
            Request::Call(to, input) => (Some(*to), input.clone(), None),
            Request::Deploy(code) => (None, code.clone(), None),
            Request::Sweep(to) => {
                (Some(*to), Bytes::new(), Some(Node::first(nodes, |node| node.balance(from)).await?))
            }
        };
        let params =
            json!([{"from": from, "to": to, "data": input, "value": U256::from(balance.unwrap_or(0))}]);
        let gas = Node::first(nodes, |node| node.call::<U64>("eth_estimateGas", params.clone())).await;
        let gas = match gas.map_err(|error| Revert::of(&error).map_or(error.into(), SendError::Refused))?.to()
        {
            TRANSFER_GAS => TRANSFER_GAS,
            gas => gas + gas / 5 + SPARE_GAS,
        };
        let (chain_id, nonce, head) = futures::try_join!(
            Node::first(nodes, Node::chain_id),
            self.nonce(),
            Node::first(nodes, Node::head)
        )?;
        let tip = Node::first(nodes, Node::tip).await.unwrap_or(0);
        let fees = Fees::current(head.base_fee_per_gas, tip, u64::MAX);
        let unsigned = Unsigned { chain_id, nonce, to, value: 0, input, gas, fees };
        let Some(balance) = balance else { return Ok(unsigned) };

        // With the tip as high as the cap, the fee is known beforehand, and no change is left behind.
        let fees = Fees { tip: fees.max, ..fees };
        let l1_fee = Node::first(nodes, |node| node.l1_fees(&[0])).await?.map_or(0, |fees| fees[0]);
        let fee = fees.cost(gas, l1_fee.saturating_mul(2));
        match balance.saturating_sub(fee) {
            0 => Err(SendError::TooPoor { balance, fee }),
            value => Ok(Unsigned { value, fees, ..unsigned }),
        }
    }

    /// The highest count that any node gives.
    async fn nonce(&self) -> Result<u64, RpcError> {
        let from = self.signer.address();
        let counts = join_all(self.nodes.iter().map(|node| node.nonce(from, Tag::Pending))).await;
        let highest = match counts.into_iter().flatten().max() {
            Some(count) => count,
            None => Node::first(self.nodes, |node| node.nonce(from, Tag::Latest)).await?,
        };
        Ok(highest.max(self.least_nonce))
    }

    /// Offers new bytes to the nodes in turn. It fails only if none of them can have taken the transaction.
    async fn offer(&self, raw: &Bytes) -> Result<(), RpcError> {
        let mut refusal = None;
        for node in self.nodes {
            match node.broadcast_once(raw).await {
                Err(why) if says(&why, &NONCE_TAKEN) => return Err(why),
                Err(why) if says(&why, &INVALID) => refusal = Some(why),
                // Whatever else a node says, it may have passed the bytes on. Waiting offers them to all.
                _ => return Ok(()),
            }
        }
        refusal.map_or(Ok(()), Err)
    }

    /// Whether a node says that it has never seen this transaction, and none says that it has.
    async fn is_unknown(&self, hash: B256) -> bool {
        let answered = async {
            loop {
                sleep(Duration::from_millis(500)).await;
                let ask = |node: &'a Node| {
                    node.call::<serde_json::Value>("eth_getTransactionByHash", json!([hash]))
                };
                let answers: Vec<_> =
                    join_all(self.nodes.iter().map(ask)).await.into_iter().flatten().collect();
                if !answers.is_empty() {
                    return answers.iter().all(serde_json::Value::is_null);
                }
            }
        };
        timeout(self.wait, answered).await.unwrap_or(false)
    }

    /// Asks each node for the receipt, and offers it the bytes again, until one has it. No error ends the wait:
    /// the transaction is out, and may be mined whatever a node says.
    async fn receipt(&self, raw: &Bytes) -> Result<Receipt, SendError> {
        let (hash, deadline) = (keccak256(raw), Instant::now() + self.wait);
        let watch = |node: &'a Node| {
            Box::pin(async move {
                let (mut pause, mut offered) = (Duration::from_millis(10), Instant::now());
                let mut why = "no node shows it in a block yet".to_owned();
                while Instant::now() < deadline {
                    match node.receipts(&[hash]).await.map(|mut receipts| receipts.pop()) {
                        Ok(Some(receipt)) => return Ok(receipt),
                        Ok(None) => {}
                        Err(error) => why = format!("its receipt cannot be had ({error})"),
                    }
                    if offered.elapsed() >= REBROADCAST {
                        offered = Instant::now();
                        if let Err(error) = node.broadcast(raw).await {
                            why = format!("no node shows it in a block yet ({error})");
                        }
                    }
                    sleep(pause).await;
                    pause = (pause * 2).min(Duration::from_secs(1));
                }
                Err(SendError::Pending { hash, why })
            })
        };
        Ok(select_ok(self.nodes.iter().map(watch)).await?.0)
    }
}

impl Node {
    /// The first answer that one of `nodes` gives. If none does, a revert is preferred to any other error.
    pub async fn first<'a, T, F: Future<Output = Result<T, RpcError>>>(
        nodes: &'a [Self],
        ask: impl Fn(&'a Self) -> F,
    ) -> Result<T, RpcError> {
        let rank = |error: &RpcError| (Revert::name(error).is_some(), error.is_revert());
        let mut failure: Option<RpcError> = None;
        for node in nodes {
            match ask(node).await {
                Ok(answer) => return Ok(answer),
                Err(error) => failure = failure.filter(|kept| rank(kept) >= rank(&error)).or(Some(error)),
            }
        }
        Err(failure.unwrap_or(RpcError::BadUrl))
    }
}

/// Sends one transaction through one node, and waits up to two minutes for it. `None` deploys `input`.
pub async fn send_and_wait(
    node: &Node,
    signer: &Signer,
    to: Option<Address>,
    input: Bytes,
) -> Result<Receipt, SendError> {
    let request = match to {
        Some(to) => Request::Call(to, input),
        None => Request::Deploy(input),
    };
    Sender::new(std::slice::from_ref(node), signer, Duration::from_secs(120)).send(&request, |_, _| {}).await
}
