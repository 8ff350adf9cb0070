//! `provtree dev`: starts every part, and keeps its state in one folder.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use alloy_primitives::{Address, hex};
use anyhow::{Context, Result, bail, ensure};
use provtree_core::chain::{Node, Signer};
use provtree_core::config::{Deployment, Env};
use provtree_core::dns::Dns;
use provtree_core::index::Head;
use provtree_core::{id, secret};
use provtree_web::Site;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio::task::JoinSet;

use crate::{Anvil, AnvilOptions, Checkout, INDEX_TABLE, Server, Service, Store, Wiring, npm, operator};

pub struct Options {
    /// 0 picks a free one.
    pub port: u16,
    pub data: PathBuf,
    /// A chain to follow instead of starting anvil.
    pub follow: Option<Follow>,
    /// Whether to install the page's libraries.
    pub page: bool,
}

pub struct Follow {
    /// Separated by commas.
    pub rpc_urls: String,
    pub contracts: Vec<Deployment>,
    /// Without one the service only verifies.
    pub operator: Option<Signer>,
}

/// What a program needs to use the stack.
#[derive(Clone, Debug, Serialize)]
pub struct Info {
    pub api_url: String,
    /// Of a followed node, only the scheme, host and port: the rest may hold a key.
    pub rpc_url: String,
    pub chain_id: u64,
    pub contract: Address,
    pub deploy_block: u64,
    pub operator: Option<Address>,
    pub webhook_secret: String,
    pub admin_token: String,
}

/// `dev.json` in the data folder.
#[derive(Serialize, Deserialize)]
struct Kept {
    format: u32,
    webhook_secret: String,
    admin_token: String,
    /// Kept so that the URLs of open checkouts go on working.
    checkout_port: u16,
    /// The chain that the folder's orders and index belong to.
    chain: Option<KeptChain>,
}

#[derive(Serialize, Deserialize)]
struct KeptChain {
    id: u64,
    /// The contract on our own anvil; `None` for a followed chain.
    own: Option<Deployment>,
}

impl Kept {
    const FORMAT: u32 = 1;

    fn load(file: &Path) -> Result<Self> {
        let token = |prefix| format!("{prefix}_{}", hex::encode(id::random::<24>()));
        if !file.exists() {
            let (webhook_secret, admin_token) = (token("whsec"), token("admin"));
            return Ok(Self {
                format: Self::FORMAT,
                webhook_secret,
                admin_token,
                checkout_port: 0,
                chain: None,
            });
        }
        let kept: Value =
            serde_json::from_str(&provtree_core::text::decode(&fs::read(file)?)).unwrap_or_default();
        ensure!(kept["format"] == Self::FORMAT, "{} is damaged, or is from a later release", file.display());
        serde_json::from_value(kept).with_context(|| format!("{} is damaged", file.display()))
    }

    fn save(&self, file: &Path) -> Result<()> {
        let draft = file.with_extension("new");
        let mut out = File::options().write(true).create(true).truncate(true).mode(0o600).open(&draft)?;
        out.write_all(&serde_json::to_vec_pretty(self)?)?;
        out.sync_all()?;
        Ok(fs::rename(draft, file)?)
    }
}

pub struct Stack {
    pub info: Info,
    anvil: Option<Anvil>,
    running: (Server, Service, Checkout, JoinSet<()>),
    _store: Store,
    _lock: File,
}

impl Stack {
    /// Returns once the index is level with the chain; for a followed chain, it waits only a few seconds.
    pub async fn start(options: Options) -> Result<Self> {
        Self::start_limited(options, 0).await
    }

    /// Like [`Self::start`], but each client may place only `client_limit` orders a day, unless that is 0.
    pub async fn start_limited(options: Options, client_limit: u64) -> Result<Self> {
        let (data, dns) = (&options.data, Dns::from_env(&Env::of_process())?);
        fs::create_dir_all(data).with_context(|| format!("cannot create {}", data.display()))?;
        let lock =
            File::create(data.join("lock")).with_context(|| format!("cannot write in {}", data.display()))?;
        ensure!(
            lock.try_lock().is_ok(),
            "another provtree dev is using {}; choose another with --data",
            data.display()
        );
        let (mut kept, api) = (Kept::load(&data.join("dev.json"))?, Server::listen(options.port).await?);

        let (site, chain) = tokio::join!(site(options.page), chain(data, options.follow, &mut kept));
        let (mut wiring, anvil) = chain?;
        let checkout_at = match Server::listen(kept.checkout_port).await {
            Ok(bound) => bound,
            Err(_) => Server::listen(0).await?,
        };
        kept.checkout_port = checkout_at.0.local_addr()?.port();
        kept.save(&data.join("dev.json"))?;

        let store = Store::start(Some(&data.join("store.sqlite"))).await?;
        let checkout =
            Checkout::start(checkout_at, Some(&data.join("checkout.jsonl")), wiring.clock.clone())?;
        checkout.post_to(&format!("{}/webhooks/stripe", api.1), &kept.webhook_secret);
        (wiring.store_url, wiring.stripe_url) = (store.server.url.clone(), checkout.url().into());
        (wiring.public_url, wiring.webhook_secret, wiring.admin_token) =
            (api.1.clone(), kept.webhook_secret, kept.admin_token);
        (wiring.client_limit, wiring.dns) = (client_limit, Some(dns));

        let started = wiring.clock.seconds();
        let service = Service::start(&wiring, site);
        let mut miner = JoinSet::new();
        if let Some(anvil) = &anvil {
            miner.spawn(finalise(anvil.node.clone()));
        }
        let first_url = secret::entries(&wiring.rpc_urls).next().unwrap_or_default();
        let info = Info {
            api_url: api.1.clone(),
            rpc_url: reqwest::Url::parse(first_url)?.origin().ascii_serialization(),
            chain_id: wiring.ingest.chain_id,
            contract: wiring.ingest.contracts[0].address,
            deploy_block: wiring.ingest.contracts[0].from_block,
            operator: wiring.wallets.first().map(|wallet| wallet.address()),
            webhook_secret: wiring.webhook_secret.clone(),
            admin_token: wiring.admin_token.clone(),
        };
        let api = Server::serve(api, service.router.clone());
        let seconds = if anvil.is_some() { 120 } else { 10 };
        let waited = tokio::time::timeout(Duration::from_secs(seconds), caught_up(&wiring, started)).await;
        if waited.is_err() {
            tracing::warn!("the index is still catching up; GET /health answers 200 once it has");
        }
        Ok(Self { info, anvil, running: (api, service, checkout, miner), _store: store, _lock: lock })
    }

    /// Stops every part, and waits until the chain is saved.
    pub async fn stop(self) {
        drop(self.running);
        if let Some(anvil) = self.anvil {
            anvil.stop().await;
        }
    }
}

async fn site(page: bool) -> Site {
    let install = async {
        anyhow::Ok(Site::new(npm::install("page-libraries", provtree_web::LIBRARIES).await?.join("@noble"))?)
    };
    let site = if page { install.await } else { Ok(Site::default()) };
    let site =
        site.inspect_err(|error| tracing::warn!("the page will not work: {error:#}")).unwrap_or_default();
    site.with_page_from(std::env::var_os("PROVTREE_PAGE_DIR").map(Into::into))
}

async fn chain(data: &Path, follow: Option<Follow>, kept: &mut Kept) -> Result<(Wiring, Option<Anvil>)> {
    let other_chain =
        || format!("{} holds another chain's data; choose another folder with --data", data.display());
    ensure!(kept.chain.as_ref().is_none_or(|chain| chain.own.is_some() == follow.is_none()), other_chain());
    let Some(follow) = follow else {
        let anvil =
            Anvil::start(&AnvilOptions { folder: Some(data.into()), block_time: None, epoch: 1 }).await?;
        let (id, wallet) = (anvil.node.chain_id().await?, operator(1));
        let contract = match kept.chain.as_ref().and_then(|chain| chain.own) {
            Some(contract) if anvil.node.has_code(contract.address).await? => contract,
            Some(_) => bail!("{} has lost its chain.json; choose another folder with --data", data.display()),
            None => anvil.deploy(&[wallet.address()]).await?,
        };
        kept.chain = Some(KeptChain { id, own: Some(contract) });
        let mut wiring =
            Wiring { rpc_urls: anvil.url.clone(), wallets: vec![wallet], ..Wiring::new(id, vec![contract]) };
        // anvil can strand a transaction that arrives while another is being mined. Replacing it frees it.
        wiring.submit.policy.replace_after = 1000;
        return Ok((wiring, Some(anvil)));
    };

    let mut answer = Err(provtree_core::chain::RpcError::BadUrl);
    for url in secret::entries(&follow.rpc_urls) {
        let node = Node::new(url)?;
        answer = node.chain_id().await.map(|id| (node, id));
        if answer.is_ok() {
            break;
        }
    }
    let (node, id) = answer?;
    ensure!(kept.chain.as_ref().is_none_or(|chain| chain.id == id), other_chain());
    ensure!(!follow.contracts.is_empty(), "name a contract to follow with --contract");
    for contract in &follow.contracts {
        ensure!(
            node.has_code(contract.address).await?,
            "there is no contract at {} on chain {id}",
            contract.address
        );
    }
    kept.chain = Some(KeptChain { id, own: None });
    let wallets = follow.operator.into_iter().collect();
    let mut wiring = Wiring { rpc_urls: follow.rpc_urls, wallets, ..Wiring::new(id, follow.contracts) };
    wiring.ingest.warns_of_old_head = true;
    Ok((wiring, None))
}

/// Waits until the index has caught up with the chain at or after the Unix time `since`.
async fn caught_up(wiring: &Wiring, since: u64) {
    let table = wiring.table(INDEX_TABLE);
    loop {
        let head = table.load::<Head>(&Head::key()).await.ok().flatten().map(|head| head.value);
        if head.is_some_and(|head| head.synced_at >= since && head.contracts == wiring.ingest.contracts) {
            return;
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

/// Mines the two empty blocks that make the last one final, once the chain has gone quiet. Mining at a steady
/// pace instead would grow the saved chain for as long as `dev` runs.
async fn finalise(node: Node) {
    let (mut seen, mut finalised) = (0, 0);
    loop {
        tokio::time::sleep(Duration::from_secs(1)).await;
        let Ok(head) = node.head().await else { continue };
        if head.number == seen
            && head.number != finalised
            && node.call::<Value>("anvil_mine", json!([2])).await.is_ok()
        {
            finalised = head.number + 2;
        }
        seen = head.number;
    }
}
