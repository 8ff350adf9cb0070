//! The whole service over anvil, the embedded store and the local checkout, each behind a proxy.

use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use alloy_primitives::Bytes;
use axum::http::Method;
use provtree_core::api::{OrderAnchor, OrderReply, OrderRequest, OrderStatus, Reservation};
use provtree_core::chain::{Revert, SendError, send_and_wait};
use provtree_core::dns::Dns;
use provtree_core::orders::Orders;
use provtree_core::orders::{Order, Phase};
use provtree_core::{Domain, payments};
use provtree_local::{Anvil, AnvilOptions, Checkout, ORDERS_TABLE, Payment, Server, Wiring, operator};
use serde_json::{Value, json};
use tokio::sync::Mutex;

use crate::dns::DnsServer;
use crate::rig::TIMEOUT;
use crate::{Answer, Owner, Proxy, Rig, Service, until};

pub struct Setup {
    pub wallets: u8,
    pub anvil: AnvilOptions,
}

impl Default for Setup {
    /// One wallet, a block for each transaction, and finality two blocks later.
    fn default() -> Self {
        Self { wallets: 1, anvil: AnvilOptions { epoch: 1, ..AnvilOptions::default() } }
    }
}

pub struct World {
    pub rig: Rig,
    pub checkout: Checkout,
    pub stripe: Proxy,
    pub domain: Domain,
    pub anvil: Anvil,
    /// The only resolver that the service asks.
    pub dns: DnsServer,
}

impl Deref for World {
    type Target = Rig;

    fn deref(&self) -> &Rig {
        &self.rig
    }
}

impl World {
    pub async fn new() -> Self {
        Self::with(Setup::default()).await
    }

    pub async fn with(setup: Setup) -> Self {
        let anvil = Anvil::start(&setup.anvil).await.unwrap();
        let wallets: Vec<_> = (1..=setup.wallets).map(operator).collect();
        let contract =
            anvil.deploy(&wallets.iter().map(|wallet| wallet.address()).collect::<Vec<_>>()).await.unwrap();
        let domain = Domain { chain_id: anvil.node.chain_id().await.unwrap(), contract: contract.address };
        let dns = DnsServer::start();
        let mut wiring = Wiring {
            dns: Some(Dns::at(dns.address)),
            wallets,
            webhook_secret: "whsec_test".into(),
            admin_token: "admin_test".into(),
            public_url: "http://127.0.0.1".into(),
            ..Wiring::new(domain.chain_id, vec![contract])
        };
        let checkout = Checkout::start(Server::listen(0).await.unwrap(), None, wiring.clock.clone()).unwrap();
        let stripe = Proxy::start(Service::Stripe, checkout.url()).await;
        wiring.stripe_url = stripe.url().into();
        (wiring.submit.poll, wiring.submit.rebroadcast) =
            (Duration::from_millis(10), Duration::from_millis(200));
        let world = Self { rig: Rig::new(&anvil.url, wiring).await, checkout, stripe, domain, anvil, dns };
        world.ingest().await;
        world
    }

    /// A world that mines each transaction before it answers, so that none is sent again and broadcasts can be
    /// counted. anvil's own mining can strand one that arrives while its predecessor is being mined.
    pub async fn prompt() -> Self {
        let (world, turn) = (Self::new().await, Arc::new(Mutex::new(())));
        world.chain("evm_setAutomine", json!([false])).await;
        world.rpc.intercept(move |call| {
            let turn = turn.clone();
            async move {
                if call.op != "eth_sendRawTransaction" {
                    return call.forward().await;
                }
                let _turn = turn.lock().await;
                let reply = call.clone().forward().await;
                call.ask("evm_mine", json!([])).await;
                reply
            }
        });
        world
    }

    pub fn owner(&self) -> Owner {
        Owner::new(self.domain)
    }

    /// Calls anvil itself.
    pub async fn chain(&self, method: &str, params: Value) -> Value {
        self.node.call(method, params).await.unwrap()
    }

    pub async fn mine(&self, blocks: u64) {
        self.chain("anvil_mine", json!([blocks])).await;
    }

    /// Calls the contract from the operator's own wallet, past the service. Gives the error that it reverts with.
    pub async fn as_operator(&self, calldata: Vec<u8>) -> Result<(), String> {
        match send_and_wait(
            &self.node,
            &self.wiring.wallets[0],
            Some(self.domain.contract),
            Bytes::from(calldata),
        )
        .await
        {
            Err(SendError::Refused(Revert(name))) => Err(name),
            sent => sent.map(drop).map_err(|error| panic!("{error}")),
        }
    }

    pub async fn reserve(&self, count: usize) -> Reservation {
        serde_json::from_value(self.api.post("/reserve", &json!({"count": count})).await.expect(201)).unwrap()
    }

    pub async fn order(&self, request: &OrderRequest) -> OrderReply {
        serde_json::from_value(self.api.post("/orders", request).await.expect(201)).unwrap()
    }

    /// An unpaid order for a new tree, as one line of descent.
    pub async fn order_line(&self, owner: &Owner, count: usize) -> OrderReply {
        self.order(&owner.line(&self.reserve(count).await, None, "")).await
    }

    /// The order as its buyer sees it.
    pub async fn progress(&self, order: &OrderReply) -> OrderReply {
        serde_json::from_value(self.api.get(&format!("/orders/{}", order.order_id)).await.expect(200))
            .unwrap()
    }

    /// Changes the order's checkout, and gives the event without posting it.
    pub fn event(&self, order: &OrderReply, payment: Payment) -> Value {
        self.checkout.settle(order.checkout_session_id.as_deref().unwrap(), payment).unwrap()
    }

    pub async fn post_event(&self, event: &Value) -> Answer {
        let body = event.to_string().into_bytes();
        let signature = payments::sign(&self.wiring.webhook_secret, self.wiring.clock.seconds(), &body);
        self.api.send(Method::POST, "/webhooks/stripe", &[("stripe-signature", &signature)], body).await
    }

    pub async fn pay(&self, order: &OrderReply) {
        self.post_event(&self.event(order, Payment::Card)).await.expect(200);
    }

    /// One run of submit in a new process, which must end by itself.
    pub async fn submit(&self) {
        let run = tokio::time::timeout(TIMEOUT, async { self.wiring.submit().run(TIMEOUT * 2).await });
        run.await.expect("submit ends").unwrap();
    }

    /// Runs submit, again and again, until `done`. The last run crashes then.
    pub async fn submit_until(&self, what: &str, done: impl AsyncFn() -> bool) {
        let runs = async {
            loop {
                self.wiring.submit().run(TIMEOUT).await.ok();
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
        };
        tokio::select! {
            () = runs => {}
            () = until(what, async || done().await.then_some(())) => self.lapse(),
        }
    }

    /// Every stored order.
    pub async fn orders(&self) -> Vec<Order> {
        let (orders, mut all, mut after) = (Orders::new(self.table(ORDERS_TABLE)), Vec::new(), None);
        loop {
            let (page, more) = orders.scan(after.as_ref()).await.unwrap();
            all.extend(page);
            after = more;
            if after.is_none() {
                return all;
            }
        }
    }

    /// Runs submit, the chain and ingest until every paid order has ended for good.
    pub async fn settle(&self) {
        for _ in 0..40 {
            self.submit().await;
            self.mine(2).await;
            self.submit().await;
            if self
                .orders()
                .await
                .iter()
                .all(|order| !matches!(order.phase, Phase::Working | Phase::Refunding { .. }))
            {
                return self.ingest().await;
            }
            self.wiring.clock.advance(31);
        }
        panic!("orders do not end: {:#?}", self.orders().await);
    }

    /// Takes an order all the way, and gives its ids.
    pub async fn anchor(&self, request: &OrderRequest) -> Vec<String> {
        let order = self.order(request).await;
        if order.checkout_url.is_some() {
            self.pay(&order).await;
        }
        self.finish(&order).await
    }

    /// Anchors a new tree as one line of descent.
    pub async fn anchor_line(&self, owner: &Owner, count: usize) -> Vec<String> {
        self.anchor(&owner.line(&self.reserve(count).await, None, "")).await
    }

    /// Publishes a domain's record for the tree of `root`, and gives the ENTITY anchor that claims it.
    pub fn vouched_entity(&self, owner: &Owner, ar_id: &str, root: &str, domain: &str) -> OrderAnchor {
        self.dns.publish(domain, &[&owner.claim(root, domain).record().to_string()]);
        owner.entity_with(ar_id, root, domain, |_| {})
    }

    /// Posts a request that needs no payment, takes it all the way, and gives the first id of its order.
    pub async fn accept(&self, path: &str, body: &impl serde::Serialize) -> String {
        let order = serde_json::from_value(self.api.post(path, body).await.expect(202)).unwrap();
        self.finish(&order).await.remove(0)
    }

    /// Reviews and voids an anchor, and gives the VOID's id.
    pub async fn void(&self, target: &str) -> String {
        self.accept("/admin/review", &json!({"target_ar_id": target})).await;
        self.accept("/admin/void", &json!({"target_ar_id": target, "evidence": "copied"})).await
    }

    /// Settles, requires the order to be anchored, and gives its ids.
    pub async fn finish(&self, order: &OrderReply) -> Vec<String> {
        self.settle().await;
        let order = self.progress(order).await;
        assert_eq!(order.status, OrderStatus::Anchored, "{order:#?}");
        order.anchors.into_iter().map(|anchor| anchor.ar_id).collect()
    }
}
