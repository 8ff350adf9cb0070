//! The contract's code and owner, and the wallets' roles and balances.

use alloy_primitives::{Address, Bytes};
use provtree_core::abi::{self, Role};
use provtree_core::chain::tx::Fees;
use provtree_core::chain::{Node, RpcError, Tag, deploy_code, is_our_code};
use provtree_core::config::Deployment;
use serde_json::json;

use super::super::contract::{Contract, ether, role_names};
use super::parameters::Parameters;
use super::report::Report;

const GWEI: u128 = 1_000_000_000;
/// submit gives no work to a wallet that cannot pay for this much gas, and for posting this many bytes.
const LEAST_TO_SEND: (u64, usize) = (1_000_000, 2000);

/// The keys and addresses that could be found.
pub(super) struct Accounts {
    pub(super) owner: Option<Address>,
    pub(super) recovery: Option<Address>,
    pub(super) wallets: Vec<Address>,
}

pub(super) struct ChainChecks<'a> {
    pub(super) nodes: &'a [Node],
    pub(super) parameters: &'a Parameters,
    pub(super) accounts: &'a Accounts,
    pub(super) report: &'a mut Report,
}

impl ChainChecks<'_> {
    pub(super) async fn run(&mut self, contracts: &[Deployment]) -> Result<(), RpcError> {
        let mut ours = None;
        for (index, contract) in contracts.iter().enumerate() {
            let takes_anchors = index == 0 && self.parameters.is_full();
            if self.code(contract.address, takes_anchors).await? && takes_anchors {
                ours = Some(Contract { nodes: self.nodes.to_vec(), address: contract.address });
            }
        }
        if !self.parameters.is_full() {
            return Ok(());
        }
        let base_fee = Node::first(self.nodes, Node::head).await?.base_fee_per_gas;
        let tip = Node::first(self.nodes, Node::tip).await.unwrap_or(0);
        let cap =
            self.parameters.number("FeeCapWei").filter(|_| self.parameters.are_given()).unwrap_or(u64::MAX);
        if base_fee > cap {
            let detail =
                format!("the base fee, {base_fee} wei, is above FeeCapWei, so every order would wait");
            self.report.check("chain", "fees").fail(detail, "raise FeeCapWei, or wait for fees to fall");
        }
        match &ours {
            Some(contract) => self.ownership(contract).await?,
            None if contracts.is_empty() => self.deployment(Fees::current(base_fee, tip, u64::MAX)).await?,
            None => {}
        }
        for (index, wallet) in self.accounts.wallets.iter().enumerate() {
            let subject = format!("wallet {}", index + 1);
            if let Some(contract) = &ours {
                self.roles(&subject, contract, *wallet).await?;
            }
            self.balance(&subject, *wallet, Fees::current(base_fee, tip, cap)).await?;
        }
        Ok(())
    }

    async fn code_at(&self, address: Address) -> Result<Bytes, RpcError> {
        Node::first(self.nodes, |node| node.call("eth_getCode", json!([address, Tag::Latest]))).await
    }

    /// The most that a transaction can cost, and what the account holds.
    async fn cost(
        &self,
        from: Address,
        fees: Fees,
        (gas, length): (u64, usize),
    ) -> Result<(u128, u128), RpcError> {
        let lengths = [length];
        let l1_fee = Node::first(self.nodes, |node| node.l1_fees(&lengths)).await?.map_or(0, |fees| fees[0]);
        Ok((fees.cost(gas, l1_fee), Node::first(self.nodes, |node| node.balance(from)).await?))
    }

    /// Says whether the contract is ours.
    async fn code(&mut self, address: Address, takes_anchors: bool) -> Result<bool, RpcError> {
        let code = self.code_at(address).await?;
        let (check, is_ours) = (self.report.check("contract", "bytecode"), is_our_code(&code));
        if is_ours {
            check.ok(format!("{address} is provtree's contract"));
        } else if code.is_empty() {
            check.fail(
                format!("there is no contract at {address}"),
                "check the address, and that it is of this chain",
            );
        } else {
            let mend =
                "another registry can be followed, but new anchors need one from `provtree admin deploy`";
            check.fail_if(takes_anchors, format!("{address} is not provtree's contract"), mend);
        }
        Ok(is_ours)
    }

    /// Before the contract exists: whether the owner can pay for it.
    async fn deployment(&mut self, fees: Fees) -> Result<(), RpcError> {
        self.report.check("contract", "bytecode").skip("no contract was named");
        let Accounts { owner: Some(owner), recovery, wallets } = self.accounts else { return Ok(()) };
        self.keys_apart(*owner, *recovery);
        let code = deploy_code(recovery.unwrap_or(*owner), wallets);
        let params = json!([{"from": owner, "data": code}]);
        let gas = Node::first(self.nodes, |node| {
            node.call::<alloy_primitives::U64>("eth_estimateGas", params.clone())
        });
        let gas = gas.await?.to::<u64>();
        let (cost, balance) = self.cost(*owner, fees, (gas + gas / 4, code.len())).await?;
        let detail = format!("{owner} holds {}, and deploying takes up to {}", ether(balance), ether(cost));
        let check = self.report.check("owner", "balance");
        if balance < cost {
            check.fail(detail, format!("send ETH to {owner}"))
        } else {
            check.ok(detail)
        }
        Ok(())
    }

    async fn ownership(&mut self, contract: &Contract) -> Result<(), RpcError> {
        let (owner, recovery, candidate) = futures::try_join!(
            contract.view(abi::ownerCall),
            contract.view(abi::recoveryCall),
            contract.view(abi::recoveryCandidateCall),
        )?;
        let (check, detail) = (
            self.report.check("contract", "owner"),
            format!("the owner is {owner}, and recovery {recovery}"),
        );
        let differs = |given: Option<Address>, found| given.is_some_and(|given| given != found);
        if differs(self.accounts.owner, owner) || differs(self.accounts.recovery, recovery) {
            check.fail(
                format!("{detail}, not as given"),
                "check the contract's address; `provtree admin owner show` says more",
            );
        } else if !candidate.is_zero() {
            let mend = "unless you started it, run `provtree admin recovery cancel`";
            check.warn(format!("a recovery is under way, to make {candidate} the owner"), mend);
        } else {
            check.ok(detail);
        }
        self.keys_apart(owner, Some(recovery));
        Ok(())
    }

    fn keys_apart(&mut self, owner: Address, recovery: Option<Address>) {
        if recovery == Some(owner) {
            let mend = "use a recovery address whose key is kept elsewhere";
            self.report
                .check("owner", "keys")
                .warn("the owner is its own recovery address, so a lost key is final", mend);
        }
        if self.accounts.wallets.iter().any(|wallet| *wallet == owner || Some(*wallet) == recovery) {
            let detail = "the service's wallet is also the owner or the recovery address";
            self.report.check("owner", "keys").warn(detail, "give the service a key of its own");
        }
    }

    async fn roles(&mut self, subject: &str, contract: &Contract, wallet: Address) -> Result<(), RpcError> {
        let held = contract.roles(wallet).await?;
        let missing: Vec<_> = Role::ALL.into_iter().filter(|role| !held.contains(role)).collect();
        let (check, names) = (self.report.check(subject, "roles"), role_names(&missing));
        let (roles, address) = (names.replace(' ', ""), contract.address);
        let mend = format!("provtree admin operators add {wallet} --role {roles} --contract {address}");
        if missing.is_empty() {
            check.ok(format!("{wallet} has every role"));
        } else {
            // The public can order what these two allow. The others are for the operator's own hand.
            let matters = missing.iter().any(|role| matches!(role, Role::Standard | Role::Entity));
            check.fail_if(matters, format!("{wallet} lacks: {names}"), mend);
        }
        Ok(())
    }

    async fn balance(&mut self, subject: &str, wallet: Address, fees: Fees) -> Result<(), RpcError> {
        let (least, balance) = self.cost(wallet, fees, LEAST_TO_SEND).await?;
        let alarm = u128::from(self.parameters.number("LowWalletGwei").unwrap_or(0)) * GWEI;
        let (check, holds) =
            (self.report.check(subject, "balance"), format!("{wallet} holds {}", ether(balance)));
        let mend = format!("send ETH to {wallet}, until it holds more than {}", ether(least.max(alarm)));
        if balance < least {
            check.fail(format!("{holds}, too little to send an anchor"), mend);
        } else if balance < alarm {
            check.warn(format!("{holds}, so the alarm LowWallet goes off"), mend);
        } else {
            check.ok(holds);
        }
        if !self.code_at(wallet).await?.is_empty() {
            let detail = "it has code, such as an EIP-7702 delegation, so nodes pool few of its transactions";
            self.report.check(subject, "delegation").warn(detail, "use a key that has never been delegated");
        }
        Ok(())
    }
}
