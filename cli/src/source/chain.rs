//! A chain and its contracts, as the command line names them.

use std::sync::{Mutex, MutexGuard, PoisonError};

use alloy_primitives::Address;
use anyhow::{Context, Result};
use provtree_core::chain::Node;
use provtree_core::config::{Deployment, Env};
use provtree_core::{ArId, Registry, secret, text};
use tokio::sync::MappedMutexGuard;

use super::reader::{Checked, Options, Reader};
use crate::output::exit::usage;
use crate::output::out;

#[derive(clap::Args)]
#[command(next_help_heading = "Chain")]
pub(crate) struct ChainArgs {
    /// A JSON-RPC node; repeat it to compare several [env: PROVTREE_RPC_URL]
    #[arg(long, value_name = "URL")]
    rpc_url: Vec<String>,
    /// The registry's contract, as ADDRESS or ADDRESS@BLOCK; repeat it for several
    #[arg(long, value_name = "ADDRESS", value_delimiter = ',')]
    contract: Vec<String>,
    /// The block that the contract was deployed in; one for all contracts, or one for each
    #[arg(long, value_name = "N", value_delimiter = ',', requires = "contract")]
    from_block: Vec<u64>,
    /// Prove every block that has the contract's logs, and its count of them; exit 6 if a node cannot
    #[arg(long)]
    require_proof: bool,
    /// Neither read nor write the cache of finalized logs
    #[arg(long)]
    no_cache: bool,
}

pub(crate) struct Chain {
    /// Separated by commas. They may hold keys.
    pub(crate) urls: String,
    pub(crate) contracts: Vec<Deployment>,
    options: Options,
    /// All questions share one reading, so that their answers fit together.
    reader: Box<tokio::sync::Mutex<Option<Reader>>>,
    notes: Box<Mutex<Notes>>,
}

/// What was checked. It goes to standard error when the command is done with the chain, however it ends: "there is
/// no such anchor" needs its warnings too.
#[derive(Default)]
struct Notes {
    checked: Option<Checked>,
    /// Whether the result has said it, so that only the warnings are left to print.
    told: bool,
}

impl Drop for Notes {
    fn drop(&mut self) {
        let Some(checked) = &self.checked else { return };
        if !self.told {
            out::note(format_args!("{checked}"));
        }
        checked
            .warnings
            .iter()
            .for_each(|warning| out::note(format_args!("warning: {}", text::printable(warning))));
    }
}

impl ChainArgs {
    /// The chain, if the flags name one.
    pub(crate) fn chain(&self) -> Result<Option<Chain>> {
        if self.contract.is_empty() {
            if self.require_proof {
                return Err(usage(
                    "--require-proof reads the chain: give --rpc-url, --contract and --from-block",
                ));
            }
            return if self.names_node() { Err(usage("--rpc-url needs --contract")) } else { Ok(None) };
        }
        if self.from_block.len() > 1 && self.from_block.len() != self.contract.len() {
            return Err(usage("give --from-block once, or once for each --contract"));
        }
        let contracts =
            self.contract.iter().zip(self.addresses()?).enumerate().map(|(index, (given, address))| {
                let block = match given.split_once('@') {
                    Some((_, block)) => text::trim(block).parse().ok(),
                    None => self.from_block.get(index).or(self.from_block.first()).copied(),
                };
                Ok(Deployment {
                    address,
                    from_block: block.ok_or_else(|| {
                        usage("give the block that the contract was deployed in, with --from-block")
                    })?,
                })
            });
        let contracts = contracts.collect::<Result<_>>()?;
        let cache = dirs::cache_dir().filter(|_| !self.no_cache).map(|cache| cache.join("provtree/logs"));
        let options = Options { require_proof: self.require_proof, cache };
        Ok(Some(Chain { options, ..Chain::new(urls(&self.rpc_url)?, contracts) }))
    }

    /// The contracts, whether or not their first blocks are given.
    pub(crate) fn addresses(&self) -> Result<Vec<Address>> {
        let given =
            self.contract.iter().map(|given| given.split_once('@').map_or(&**given, |(address, _)| address));
        given.map(|given| address(given).map_err(|why| usage(format!("--contract: {why}")))).collect()
    }

    /// Whether `--rpc-url` is given.
    pub(crate) fn names_node(&self) -> bool {
        !self.rpc_url.is_empty()
    }

    /// The nodes of the command line, or else of the environment, if it names any.
    pub(crate) fn nodes(&self) -> Result<Vec<Node>> {
        if !self.names_node() && Env::of_process().optional("PROVTREE_RPC_URL").is_none() {
            return Ok(Vec::new());
        }
        nodes(&urls(&self.rpc_url)?)
    }

    pub(crate) fn required(&self) -> Result<Chain> {
        self.chain()?
            .ok_or_else(|| usage("this reads the chain: give --rpc-url, --contract and --from-block"))
    }
}

impl Chain {
    /// A chain that is read with the default checks, and no cache.
    pub(crate) fn new(urls: String, contracts: Vec<Deployment>) -> Self {
        Self { urls, contracts, options: Options::default(), reader: Box::default(), notes: Box::default() }
    }

    pub(crate) fn nodes(&self) -> Result<Vec<Node>> {
        nodes(&self.urls)
    }

    fn new_reader(&self) -> Result<Reader> {
        Ok(Reader::new(self.nodes()?, &self.contracts, self.options.clone()))
    }

    /// The reader that all questions share.
    async fn reader(&self) -> Result<MappedMutexGuard<'_, Reader>> {
        let mut slot = self.reader.lock().await;
        let reader = slot.take().map_or_else(|| self.new_reader(), Ok)?;
        Ok(tokio::sync::MutexGuard::map(slot, |slot| slot.insert(reader)))
    }

    fn notes(&self) -> MutexGuard<'_, Notes> {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Puts a question to the registry. `ask` also names the ids that its answer rests on, the chief ones first.
    /// It is asked again if checking those changes the registry.
    pub(crate) async fn answer<T>(&self, ask: impl Fn(&Registry) -> (T, Vec<ArId>)) -> Result<T> {
        let mut reader = self.reader().await?;
        let answer = reader.answer(ask).await?;
        self.notes().checked = reader.checked();
        Ok(answer)
    }

    /// Says that the next answer will rest on this anchor, so that its block can be proven meanwhile.
    pub(crate) async fn expect(&self, id: &str) -> Result<()> {
        self.reader().await?.expected = Some(id.into());
        Ok(())
    }

    /// The id on which the nodes agree.
    pub(crate) async fn chain_id(&self) -> Result<u64> {
        self.answer(|_| ((), Vec::new())).await?;
        self.reader().await?.chain_id().context("the chain was not read")
    }

    /// The whole registry, read anew.
    pub(crate) async fn registry(&self) -> Result<Registry> {
        let (registry, outcome) = self.registry_as_found().await?;
        outcome.map(|()| registry)
    }

    /// All that could be read, and whether it passed the checks.
    pub(crate) async fn registry_as_found(&self) -> Result<(Registry, Result<()>)> {
        let mut reader = self.new_reader()?;
        let outcome = reader.check_all().await;
        self.notes().checked = reader.checked().filter(|_| outcome.is_ok());
        Ok((reader.into_registry(), outcome))
    }

    /// What has been checked so far, for a result that states it.
    pub(crate) fn checked(&self) -> Option<Checked> {
        let mut notes = self.notes();
        notes.told = true;
        notes.checked.clone()
    }

    /// Says nothing of the checks, since nobody has read the result.
    pub(crate) fn forget_notes(&self) {
        self.notes().checked = None;
    }
}

/// The RPC URLs of the command line, or else of the environment.
pub(crate) fn urls(given: &[String]) -> Result<String> {
    let urls = match given {
        [] => Env::of_process().optional("PROVTREE_RPC_URL").unwrap_or_default().to_owned(),
        given => given.join(","),
    };
    if secret::entries(&urls).next().is_none() {
        return Err(usage("name a node with --rpc-url or PROVTREE_RPC_URL"));
    }
    nodes(&urls)?;
    Ok(urls)
}

fn nodes(urls: &str) -> Result<Vec<Node>> {
    secret::entries(urls).map(|url| Node::new(url).map_err(usage)).collect()
}

/// An address in any case. One in mixed case must pass its checksum, which catches a mistyped digit.
pub(crate) fn address(given: &str) -> Result<Address, &'static str> {
    let address = Address::from(text::hex::<20>(given).ok_or("an address is 40 hex digits")?);
    let given = text::trim(given);
    let digits = text::without_prefix(given, "0x").unwrap_or(given);
    let mixed = digits.contains(char::is_uppercase) && digits.contains(char::is_lowercase);
    if mixed && digits.len() == 40 && address.to_checksum(None)[2..] != *digits {
        return Err("the address fails its checksum, so a digit may be mistyped");
    }
    Ok(address)
}
