//! The store, ingest and the routes, over any chain. Nothing runs until a test says so.

use std::time::Duration;

use provtree_core::chain::{Node, read_registry};
use provtree_core::index::{Doubt, Head};
use provtree_core::store::{Item, Table};
use provtree_core::{Record, http};
use provtree_ingest::{IngestError, Until};
use provtree_local::{INDEX_TABLE, Store, Wiring};
use serde_json::Value;

use crate::{Api, Proxy, Service};

/// Longer than anything here takes on a busy machine. It only keeps a broken test from hanging.
pub(crate) const TIMEOUT: Duration = Duration::from_secs(120);

/// The first value that `probe` gives.
pub async fn until<T>(what: &str, mut probe: impl AsyncFnMut() -> Option<T>) -> T {
    let found = tokio::time::timeout(TIMEOUT, async {
        loop {
            match probe().await {
                Some(value) => return value,
                None => tokio::time::sleep(Duration::from_millis(10)).await,
            }
        }
    });
    found.await.unwrap_or_else(|_| panic!("gave up waiting for {what}"))
}

/// Prints the functions' logs when `PROVTREE_LOG` names a level.
pub fn log_if_asked() {
    if let Ok(level) = std::env::var("PROVTREE_LOG").unwrap_or("off".into()).parse::<tracing::Level>() {
        use tracing_subscriber::prelude::*;
        let ours = tracing_subscriber::filter::Targets::new().with_target("provtree", level);
        tracing_subscriber::registry().with(tracing_subscriber::fmt::layer()).with(ours).try_init().ok();
    }
}

pub struct Rig {
    /// It leads through the proxies.
    pub wiring: Wiring,
    pub api: Api,
    pub store: Proxy,
    pub rpc: Proxy,
    /// The chain itself, with no proxy between.
    pub node: Node,
    pub node_url: String,
    store_url: String,
    _embedded: Option<Store>,
}

impl Rig {
    pub async fn new(node_url: &str, wiring: Wiring) -> Self {
        let embedded = Store::start(None).await.unwrap();
        let rig = Self::over(&embedded.server.url, node_url, wiring).await;
        Self { _embedded: Some(embedded), ..rig }
    }

    /// Uses a store that already has the tables.
    pub async fn over(store_url: &str, node_url: &str, mut wiring: Wiring) -> Self {
        log_if_asked();
        let (store, rpc) =
            (Proxy::start(Service::Store, store_url).await, Proxy::start(Service::Node, node_url).await);
        (wiring.store_url, wiring.rpc_urls) = (store.url().into(), rpc.url().into());
        (wiring.ingest.poll, wiring.ingest.heartbeat) = (Duration::from_millis(10), Duration::ZERO);
        let api = Api::of(http::service(wiring.routes()), &wiring.admin_token);
        Self {
            wiring,
            api,
            store,
            rpc,
            node: Node::new(node_url).unwrap(),
            node_url: node_url.into(),
            store_url: store_url.into(),
            _embedded: None,
        }
    }

    /// The same wiring with no proxy in it.
    pub fn direct(&self) -> Wiring {
        Wiring { store_url: self.store_url.clone(), rpc_urls: self.node_url.clone(), ..self.wiring.clone() }
    }

    /// A table, with no proxy between.
    pub fn table(&self, name: &str) -> Table {
        self.direct().table(name)
    }

    pub async fn items(&self, table: &str) -> Vec<Item> {
        let (table, mut items, mut after) = (self.table(table), Vec::new(), None);
        loop {
            let found = table.scan(after.as_ref(), 1000).await.unwrap();
            items.extend(found.items);
            after = found.more;
            if after.is_none() {
                return items;
            }
        }
    }

    pub async fn head(&self) -> Option<Head> {
        self.table(INDEX_TABLE).load(&Head::key()).await.unwrap().map(|head| head.value)
    }

    /// One run of ingest in a new process, until the index is level or `time` is up.
    pub async fn try_ingest(&self, time: Duration) -> Result<(), IngestError> {
        self.wiring.ingest().run(time, Until::Level).await
    }

    pub async fn ingest(&self) {
        self.try_ingest(TIMEOUT).await.unwrap();
    }

    /// Runs ingest, with a second reading in every round, until `done`.
    pub async fn ingest_until(&self, what: &str, done: impl AsyncFn() -> bool) {
        let mut wiring = self.wiring.clone();
        wiring.ingest.sweep = Duration::ZERO;
        let ingest = wiring.ingest();
        tokio::select! {
            outcome = ingest.run(TIMEOUT * 2, Until::Deadline) => panic!("ingest ended: {outcome:?}"),
            () = until(what, async || done().await.then_some(())) => self.lapse(),
        }
    }

    /// Runs ingest as its schedule does, until no check is due. Only a doubt may fail it.
    pub async fn tick(&self) -> Option<Doubt> {
        let mut wiring = self.wiring.clone();
        wiring.ingest.awake = Duration::ZERO;
        let run =
            tokio::time::timeout(TIMEOUT, async { wiring.ingest().run(TIMEOUT * 2, Until::NextTick).await });
        match run.await.expect("ingest comes to rest") {
            Err(IngestError::InDoubt(doubt)) => Some(doubt),
            outcome => outcome.map(|()| None).unwrap(),
        }
    }

    /// Makes as many scheduled runs, ten minutes apart, as it takes for every block to have had every check.
    pub async fn settle_index(&self) -> Option<Doubt> {
        for _ in 0..2 {
            self.tick().await;
            self.wiring.clock.advance(self.wiring.ingest.rest_review.as_secs());
        }
        self.tick().await
    }

    /// Lets the leases of crashed runs lapse.
    pub fn lapse(&self) {
        self.wiring.clock.advance(self.wiring.ingest.lease.max(self.wiring.submit.lease).as_secs() + 1);
    }

    /// Every record, from the chain alone.
    pub async fn reconstruct(&self) -> Vec<Record> {
        read_registry(&self.node, &self.wiring.ingest.contracts, |_, _| {}).await.unwrap().records().collect()
    }

    /// The first difference between the published index and a fresh reading of the chain, finality aside.
    pub async fn difference(&self) -> Option<String> {
        let index = provtree_core::index::Index::new(self.table(INDEX_TABLE), self.wiring.clock.clone());
        let Ok(snapshot) = index.snapshot().await else { return Some("nothing is published".into()) };
        let (mut indexed, mut after) = (Vec::new(), None);
        loop {
            let Ok((nodes, more)) = snapshot.scan(after.as_ref()).await else {
                return Some("it is changing".into());
            };
            let Ok(records) = snapshot.records(&nodes).await else { return Some("it is changing".into()) };
            indexed.extend(records);
            after = more;
            if after.is_none() {
                break;
            }
        }
        indexed.sort_by_key(|record| (record.block, record.log_index));
        let chain = self.reconstruct().await;
        let plain = |record: Option<&Record>| {
            let mut json = serde_json::to_value(record).unwrap();
            json.as_object_mut().map(|record| record.remove("finality"));
            json
        };
        let mut pairs = (0..indexed.len().max(chain.len()))
            .map(|n| -> [Value; 2] { [indexed.get(n), chain.get(n)].map(plain) });
        pairs
            .find(|[a, b]| a != b)
            .map(|[index, chain]| format!("the index has {index:.600}, the chain {chain:.600}"))
    }

    pub async fn assert_index_equals_chain(&self) {
        assert_eq!(self.difference().await, None);
    }
}
